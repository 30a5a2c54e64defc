package sitetest_test

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

func TestNewNamesTheMistake(t *testing.T) {
	t.Parallel()
	db := dbtest.SQLite(t)
	for want, edit := range map[string]func(*regent.Config){
		"Config.DB":                   func(c *regent.Config) { c.DB = nil },
		"Config.SecretKey ":           func(c *regent.Config) { c.SecretKey = "" },
		"Config.SecretKeyFallbacks":   func(c *regent.Config) { c.SecretKeyFallbacks = []string{""} },
		"Config.Sessions.Age":         func(c *regent.Config) { c.Sessions.Age = 3600 },
		"Config.Throttle.Window":      func(c *regent.Config) { c.Throttle.Window = -time.Hour },
		"negative limit":              func(c *regent.Config) { c.Throttle.PerName = -1 },
		"Config.TrustedProxies[0]":    func(c *regent.Config) { c.TrustedProxies = []netip.Prefix{{}} },
		"Config.Passwords.Hashing":    func(c *regent.Config) { c.Passwords.Hashing.Algorithm = "md5" },
		"RequiredFields[0]":           func(c *regent.Config) { c.Users.RequiredFields = []authn.Field{{Name: "password"}} },
		"Config.Storage":              func(c *regent.Config) { c.Storage.Now = time.Now },
		"Backends[0]: it is nil":      withBackends(nil),
		"Backends[1]: an earlier":     withBackends(authn.ModelBackend{}, authn.ModelBackend{}),
		`its ID "a/b"`:                withBackends(script("a/b", nil)),
		"is not a FormBackend":        withBackends(authn.BackendInfo{ID: "bare"}),
		"needs Config.TrustedProxies": withBackends(authn.RemoteUserBackend{Header: "X-User"}),
		`found by "badge"`:            withBackends(authn.ModelBackend{By: []string{"badge"}}),
		"needs a Header":              withBackends(authn.RemoteUserBackend{}),
		"PasswordHash must be":        withBackends(authn.FixedBackend{Username: "root", PasswordHash: "in the clear"}),
	} {
		config := regent.Config{DB: db, SecretKey: testKey}
		edit(&config)
		if _, err := regent.New(t.Context(), config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestTheChainPassesAcceptsAndStops(t *testing.T) {
	t.Parallel()
	down := errors.New("the directory is down")
	var asked []string
	first := script("first", func(c authn.Credentials) (authn.Identity, error) {
		asked = append(asked, c.String())
		return map[string]authn.Identity{"guest": {Subject: "7"}, "ghost": {User: &authn.User{ID: 999}}}[c["username"]],
			map[string]error{"kim": authn.ErrPass, "nobody": authn.ErrPass, "banned": authn.ErrRefused, "unlucky": down}[c["username"]]
	})
	f := newFixture(t, dbtest.SQLite(t), withBackends(first, authn.ModelBackend{}))
	for _, name := range []string{"kim", "banned", "unlucky", "vague"} {
		f.addUser(name)
	}
	for name, want := range map[string]struct {
		backend string
		err     error
	}{
		"kim": {"model", nil}, "guest": {"first", nil}, "unlucky": {"", down},
		"banned": {"", authn.ErrRefused}, "nobody": {"", authn.ErrRefused}, "ghost": {"", authn.ErrRefused},
	} {
		c := typed(name, goodPassword)
		c["csrf"] = "not the backend's"
		user, err := f.Authenticate(t.Context(), c)
		if !errors.Is(err, want.err) || errors.Is(err, authn.ErrRefused) != errors.Is(want.err, authn.ErrRefused) || err == nil && user.Backend != want.backend {
			t.Errorf("%s: got %+v, %v; want %+v", name, user, err, want)
		}
	}
	if err := f.try("", "vague", goodPassword); err == nil || errors.Is(err, authn.ErrRefused) {
		t.Errorf("an empty identity with no error must fail, not %v", err)
	}
	_, err := f.Authenticate(t.Context(), authn.Credentials{"username": "kim"})
	f.is(err, authn.ErrRefused)
	if got := slices.Compact(slices.Clone(asked)); len(asked) != 7 || !slices.Equal(got, []string{"credentials(password, username)"}) {
		t.Errorf("the backend must get all of its own fields and no others: %q", asked)
	}
}

func TestEveryRefusalLooksAndCostsTheSame(t *testing.T) {
	t.Parallel()
	f := newFixture(t, dbtest.SQLite(t), func(c *regent.Config) { c.Passwords.Hashing.Algorithm = password.PBKDF2 })
	f.addUser("known")
	f.modify(f.addUser("inactive"), func(u *authn.User) { u.IsActive = false })
	f.ok(f.Store().Users().SetPassword(t.Context(), f.addUser("unusable").ID, password.Unusable()))
	f.ok(f.Store().Users().SetPassword(t.Context(), f.addUser("cheap").ID, "md5$salt$"+strings.Repeat("0", 32)))
	f.ok(f.Store().Users().SetPassword(t.Context(), f.addUser("absurd").ID, "pbkdf2_sha256$2000000000$salt$"+strings.Repeat("A", 43)+"="))
	for name, raw := range map[string]string{
		"known": "wrong", "unknown": goodPassword, "": "", "inactive": goodPassword, "unusable": goodPassword, "cheap": "wrong", "absurd": "wrong",
	} {
		before := f.Passwords().Hasher().Stats().Work
		err := f.try("", name, raw)
		if work := f.Passwords().Hasher().Stats().Work - before; err == nil || err.Error() != authn.ErrRefused.Error() || work != 1000 {
			t.Errorf("%q: %v after %d iterations; want the plain refusal after 1000", name, err, work)
		}
	}
}

func TestHostileCredentialsReachNeitherHasherNorSQL(t *testing.T) {
	t.Parallel()
	f := newFixture(t, dbtest.SQLite(t))
	f.addUser("admin")
	queries, before := dbtest.CountQueries(f.db), f.Passwords().Hasher().Stats().Work
	huge := strings.Repeat("x", 1<<20)
	for _, c := range [][2]string{{huge, "p"}, {"admin", huge}, {"ad\x00min", goodPassword}, {"admin\xff", goodPassword}} {
		f.is(f.try("192.0.2.1", c[0], c[1]), authn.ErrRefused)
	}
	f.expectUser("", "abcdefgh\x00")
	f.expectUser("", huge)
	if queries.Count() != 0 || f.Passwords().Hasher().Stats().Work != before {
		t.Errorf("work was done: %q", queries.Queries())
	}
}

func TestAccentsCountAndCaseDoesNot(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		_, err := f.CreateUser(t.Context(), regent.NewUser{Username: "Jürgen", Password: goodPassword})
		f.ok(err)
		for _, name := range []string{"Jürgen", " JÜRGEN ", "Ju\u0308rgen", "Ｊürgen"} {
			f.ok(f.try("", name, goodPassword))
		}
		f.is(f.try("", "Jurgen", goodPassword), authn.ErrRefused)
	})
}

func TestSigningInByEmail(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		f.addUser("kim")
		f.ok(f.try("", "kim", goodPassword))
		f.ok(f.try("", "KIM@example.org", goodPassword))
		f.is(f.try("", "kım@example.org", goodPassword), authn.ErrRefused)

		// Neither may take the address that kim signs in by.
		_, err := f.CreateUser(ctx, regent.NewUser{Username: "other", Email: "Kim@example.org"})
		f.is(err, authn.ErrEmailTaken)
		_, err = f.CreateUser(ctx, regent.NewUser{Username: "kim@example.org"})
		f.is(err, authn.ErrUsernameTaken)

		f.expectOutcomes(atOnce(4, func(i int) error {
			_, err := f.CreateUser(ctx, regent.NewUser{Username: "racer" + string(rune('a'+i)), Email: "racer@example.org"})
			return err
		}), 1, nil, authn.ErrEmailTaken)

		// A program that signs users in by name alone may give the address to another.
		f.instance().modify(f.addUser("lee"), func(u *authn.User) { u.Email = "kim@example.org" })
		f.is(f.try("", "kim@example.org", goodPassword), authn.ErrRefused)
	}, withBackends(authn.ModelBackend{By: []string{"username", "email"}}))
}

func TestOldHashesAreUpgradedEvenInARace(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		old := f.instance(func(c *regent.Config) { c.Passwords.Hashing.Algorithm = password.PBKDF2 }).addUser("kim")
		sessions := make([]authn.Session, 4)
		f.expectOutcomes(atOnce(4, func(i int) error {
			user, err := f.Authenticate(t.Context(), typed("kim", goodPassword))
			if err != nil {
				return err
			}
			return f.Login(t.Context(), &sessions[i], user, authn.SiteDefault)
		}), 4, nil, nil)
		for i := range sessions {
			f.expectUser("kim", sessions[i].Key())
		}
		if got := password.Algorithm(f.storedHash(old.ID)); got != password.Argon2 {
			t.Errorf("the hash is %s", got)
		}
	})
}

func TestAPasswordChangedDuringSignInRefusesIt(t *testing.T) {
	t.Parallel()
	var f *fixture
	var kim *authn.User
	f = newFixture(t, dbtest.SQLite(t), withBackends(script("slow", func(authn.Credentials) (authn.Identity, error) {
		checked := *kim
		return authn.Identity{User: &checked}, f.SetPassword(t.Context(), nil, kim, "changed meanwhile")
	})))
	kim = f.addUser("kim")
	f.is(f.try("", "kim", goodPassword), authn.ErrRefused)
}

func TestAdmittingInactiveUsers(t *testing.T) {
	t.Parallel()
	f := newFixture(t, dbtest.SQLite(t), withBackends(authn.ModelBackend{BackendInfo: authn.BackendInfo{AdmitInactive: true}}))
	kim := f.addUser("kim")
	f.modify(kim, func(u *authn.User) { u.IsActive = false })
	_, user, err := f.Sessions().Identify(f.request(), f.signIn("kim").Key())
	if err != nil || user == nil || user.Facts.User().IsActive {
		t.Fatalf("got %v, %v; want kim, inactive", user, err)
	}
	f.is(f.instance().Login(t.Context(), new(authn.Session), kim, authn.SiteDefault), authn.ErrRefused)
}

func TestFixedLogin(t *testing.T) {
	t.Parallel()
	f := newFixture(t, dbtest.SQLite(t))
	hash, err := f.Passwords().Hasher().Hash(t.Context(), goodPassword)
	f.ok(err)
	fixed := authn.FixedBackend{Username: "root", PasswordHash: hash, IsSuperuser: true}
	f = f.instance(withBackends(authn.ModelBackend{}, fixed))
	f.is(f.try("", "root", "wrong"), authn.ErrRefused)
	f.is(f.try("", "other", goodPassword), authn.ErrRefused)
	key := f.signIn("root").Key()
	if _, user, err := f.Sessions().Identify(f.request(), key); err != nil || !user.IsSuperuser || user.Backend != "fixed" {
		t.Fatalf("got %+v, %v", user, err)
	}
	f.instance().expectUser("", key) // The backend is no longer listed.

	fixed.PasswordHash, err = f.Passwords().Hasher().Hash(t.Context(), "a new password")
	f.ok(err)
	f.instance(withBackends(fixed)).expectUser("", key)
	f.expectRows("django_session", 0)
}

func TestHooks(t *testing.T) {
	t.Parallel()
	var events []string
	f := newFixture(t, dbtest.SQLite(t), func(c *regent.Config) {
		c.Throttle.PerNameAndAddress = 1
		c.Hooks = authn.Hooks{
			SignedIn: func(ctx context.Context, user *authn.User, s *authn.Session) {
				events = append(events, "in "+user.Username+" "+authn.ClientFrom(ctx).Addr.String())
				_ = s.Set("greeted", true)
			},
			SignedOut: func(_ context.Context, user *authn.User) { events = append(events, "out "+user.Username) },
			SignInFailed: func(_ context.Context, name string, reason error) {
				events = append(events, map[bool]string{false: "refused ", true: "throttled "}[errors.Is(reason, authn.ErrThrottled)]+name)
			},
			UserSaved: func(_ context.Context, user *authn.User, created bool) error {
				events = append(events, map[bool]string{false: "saved ", true: "created "}[created]+user.Username)
				return nil
			},
		}
	})
	f.modify(f.addUser("kim"), func(u *authn.User) { u.FirstName = "Kim" })
	s := f.signIn("kim")
	if !slices.Equal(f.load(s.Key()).Names(), []string{"greeted"}) {
		t.Error("the hook's value was not saved")
	}
	f.ok(f.Logout(t.Context(), s))
	f.ok(f.Logout(t.Context(), s))
	f.is(f.try("", "kim", "wrong"), authn.ErrRefused)
	f.is(f.try("", "kim", "wrong"), authn.ErrThrottled)
	if want := []string{"created kim", "saved kim", "in kim 192.0.2.1", "out kim", "refused kim", "throttled kim"}; !slices.Equal(events, want) {
		t.Errorf("got %q, want %q", events, want)
	}
}
