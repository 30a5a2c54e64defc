package regent

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/session"
	"github.com/regent-auth/regent/store"
)

// Auth is one site's authentication and authorization. It is safe for
// concurrent use, and needs no closing: its only goroutines send reset mail (see
// [Auth.WaitForMail]). Give a method a context from [store.WithTx] to run it in
// your own transaction.
type Auth struct {
	// config has its defaults filled in. Behind a pointer, its keys stay out of
	// what fmt prints of a value that refers to the Auth.
	config    *Config
	store     *store.Store
	users     authn.UserStore
	passwords *password.Hasher
	codec     *session.Codec
	backends  []backend
	// contributors are the backends that have a say in checks.
	contributors []backend
	engine       *authz.Engine
	outbox       outbox
	// warnedOfNoAddress keeps the throttle from repeating its warning.
	warnedOfNoAddress atomic.Bool
	hook
}

// New checks config and wires a site. It works on an empty database, so that
// [Auth.Migrate] can follow.
func New(ctx context.Context, config Config) (*Auth, error) {
	config, err := config.complete()
	if err != nil {
		return nil, err
	}
	if len(config.SecretKey) < 32 {
		config.Logger.WarnContext(ctx, "regent: Config.SecretKey is shorter than 32 characters, and may be guessed")
	}
	lifetime := session.Lifetime{
		Age: config.Sessions.Age, EndsWithBrowser: config.Sessions.EndWithBrowser,
		Zone: cmp.Or(config.Storage.TimeZone, config.Django.TimeZone),
	}
	a := &Auth{config: &config, codec: session.NewCodec(config.SecretKey, config.SecretKeyFallbacks, lifetime)}
	hidden.Set(a, internals{a})
	rules, err := config.Authz()
	if err != nil {
		return nil, err
	}
	if err := a.openStore(ctx, rules.Models); err != nil {
		return nil, err
	}
	rules.Source = a.store.Source()
	if a.engine, err = authz.New(ctx, rules); err != nil {
		return nil, err
	}
	for _, warning := range a.engine.Warnings() {
		config.Logger.WarnContext(ctx, "regent: a rule is likely mistaken", "problem", warning)
	}
	if a.passwords, err = a.newHasher(ctx); err != nil {
		return nil, err
	}
	if err := a.bindSecondFactor(); err != nil {
		return nil, err
	}
	err = a.bindBackends(authn.Services{
		Users:     a.users,
		Passwords: a.passwords,
		Rehash:    !a.store.DjangoOwned() || config.Django.Rehash,
		Token:     a.Tokens().find,
	})
	if err != nil {
		return nil, err
	}
	if err := a.checkUserConfig(ctx); err != nil {
		return nil, err
	}
	return a, nil
}

func (a *Auth) openStore(ctx context.Context, models []authz.Model) (err error) {
	storage := a.config.Storage
	if storage.Models != nil || storage.Profile != (authz.Model{}) || storage.Now != nil || storage.UserSaved != nil {
		return errors.New("regent: leave Models, Profile, Now and UserSaved out of Config.Storage; Config has its own fields for them")
	}
	storage.Models, storage.Profile, storage.Now, storage.UserSaved = models, a.config.Users.Profile, a.config.Now, a.userSaved
	if a.store, err = store.Open(ctx, a.config.DB, storage); err != nil {
		return err
	}
	if a.users = a.config.Users.Store; a.users == nil {
		a.users = hidden.Of(a.store).UserStore()
		hidden.Of(a.store).Accounts().CheckNamesWith(a.checkLoginNames)
	}
	return nil
}

// now is as precise as the databases are.
func (a *Auth) now() time.Time { return a.config.Now().UTC().Truncate(time.Microsecond) }

// Store returns the store, through which users, groups, permissions and grants
// are managed.
func (a *Auth) Store() *store.Store { return a.store }

// Migrate creates the tables, content types and permissions that are missing.
// It is safe to repeat, and to run from several instances at once. The
// application's own tables, the profile's among them, are its own to create.
func (a *Auth) Migrate(ctx context.Context) error { return a.store.Migrate(ctx) }

// ClearExpired removes expired sessions, tokens and throttle counts, and returns
// how many. Nothing else removes them, so run it daily.
func (a *Auth) ClearExpired(ctx context.Context) (int64, error) {
	var total int64
	for _, remove := range []func(context.Context) (int64, error){
		hidden.Of(a.store).Sessions().DeleteExpired,
		hidden.Of(a.store).Tokens().DeleteExpired,
		hidden.Of(a.store).Throttle().DeleteExpired,
	} {
		n, err := remove(ctx)
		if total += n; err != nil {
			return total, err
		}
	}
	return total, hidden.Of(a.store).Logins().DeleteEnded(ctx)
}
