package sitetest_test

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

const (
	testKey      = "a-secret-key-that-only-the-tests-use"
	goodPassword = "correct horse battery"
)

// A fixture is a migrated site whose clock stands still until it is moved.
type fixture struct {
	*regent.Auth
	t       *testing.T
	db      *bun.DB
	elapsed *atomic.Int64
}

func newFixture(t *testing.T, db *bun.DB, edits ...func(*regent.Config)) *fixture {
	t.Helper()
	f := &fixture{t: t, db: db, elapsed: new(atomic.Int64)}
	f = f.instance(edits...)
	f.ok(f.Migrate(t.Context()))
	return f
}

// eachFixture runs test on a new site in each kind of database.
func eachFixture(t *testing.T, test func(t *testing.T, f *fixture), edits ...func(*regent.Config)) {
	t.Helper()
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) { test(t, newFixture(t, db, edits...)) })
}

// instance starts the site again, on the same database and clock.
func (f *fixture) instance(edits ...func(*regent.Config)) *fixture {
	f.t.Helper()
	start := time.Date(2024, 3, 3, 1, 44, 54, 0, time.UTC)
	config := regent.Config{
		DB: f.db, SecretKey: testKey,
		Passwords: regent.PasswordConfig{Hashing: password.InsecureTestConfig()},
		Now:       func() time.Time { return start.Add(time.Duration(f.elapsed.Load())) },
		Logger:    slog.New(slog.DiscardHandler),
	}
	for _, edit := range edits {
		edit(&config)
	}
	auth, err := regent.New(f.t.Context(), config)
	f.ok(err)
	return &fixture{auth, f.t, f.db, f.elapsed}
}

func withBackends(backends ...authn.Backend) func(*regent.Config) {
	return func(c *regent.Config) { c.Backends = backends }
}

func (f *fixture) wait(d time.Duration) { f.elapsed.Add(int64(d)) }

func (f *fixture) ok(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) is(err, want error) {
	f.t.Helper()
	if !errors.Is(err, want) {
		f.t.Fatalf("got the error %v, want %v", err, want)
	}
}

func (f *fixture) addUser(name string) *authn.User {
	f.t.Helper()
	user, err := f.CreateUser(f.t.Context(), regent.NewUser{Username: name, Email: name + "@example.org", Password: goodPassword})
	f.ok(err)
	return user
}

func (f *fixture) modify(user *authn.User, change func(*authn.User)) {
	f.t.Helper()
	change(user)
	f.ok(f.Store().Users().Update(f.t.Context(), user))
}

func typed(name, raw string) authn.Credentials {
	return authn.Credentials{"username": name, "password": raw}
}

// try authenticates from an address, or from none.
func (f *fixture) try(address, name, raw string) error {
	_, err := f.Authenticate(f.from(address), typed(name, raw))
	return err
}

func (f *fixture) from(address string) context.Context {
	addr, _ := netip.ParseAddr(address)
	return authn.WithClient(f.t.Context(), authn.Client{Addr: addr, UserAgent: "Browser/1"})
}

// signIn returns a new session of the user with this name and goodPassword.
func (f *fixture) signIn(name string) *authn.Session {
	f.t.Helper()
	s := new(authn.Session)
	f.ok(f.login(s, name, authn.SiteDefault))
	return s
}

func (f *fixture) login(s *authn.Session, name string, p authn.Persistence) error {
	f.t.Helper()
	ctx := f.from("192.0.2.1")
	user, err := f.Authenticate(ctx, typed(name, goodPassword))
	f.ok(err)
	return f.Login(ctx, s, user, p)
}

func (f *fixture) load(key string) *authn.Session {
	f.t.Helper()
	s, err := f.Sessions().Load(f.t.Context(), key)
	f.ok(err)
	return s
}

// request comes from 192.0.2.1, with headers given as pairs.
func (f *fixture) request(headers ...string) *http.Request {
	r := httptest.NewRequestWithContext(f.t.Context(), http.MethodGet, "/", nil)
	for i := 0; i < len(headers); i += 2 {
		r.Header.Add(headers[i], headers[i+1])
	}
	return r
}

// expectUser checks who a request with this cookie and these headers is; "" is nobody.
func (f *fixture) expectUser(want, key string, headers ...string) *authn.Session {
	f.t.Helper()
	s, user, err := f.Sessions().Identify(f.request(headers...), key)
	f.ok(err)
	if got := nameOf(user); got != want {
		f.t.Fatalf("the request is from %q, want %q", got, want)
	}
	return s
}

func nameOf(user *authn.User) string {
	if user == nil {
		return ""
	}
	return user.Username
}

func (f *fixture) expectRows(table string, want int) {
	f.t.Helper()
	got, err := f.db.NewSelect().Table(table).Count(f.t.Context())
	f.ok(err)
	if int(got) != want {
		f.t.Fatalf("%s has %d rows, want %d", table, got, want)
	}
}

// atOnce runs n calls together and returns their errors.
func atOnce(n int, call func(i int) error) []error {
	errs := make([]error, n)
	start := make(chan struct{})
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() {
			<-start
			errs[i] = call(i)
		})
	}
	close(start)
	wg.Wait()
	return errs
}

// expectOutcomes checks that exactly n of errs are want, and all others are rest.
func (f *fixture) expectOutcomes(errs []error, n int, want, rest error) {
	f.t.Helper()
	got := 0
	for _, err := range errs {
		if errors.Is(err, want) {
			got++
		} else {
			f.is(err, rest)
		}
	}
	if got != n {
		f.t.Fatalf("%d of %d calls gave %v, want %d", got, len(errs), want, n)
	}
}

// A scripted form backend gives whatever answer a test has set.
type scripted struct {
	authn.BackendInfo
	answer func(authn.Credentials) (authn.Identity, error)
}

func script(id string, answer func(authn.Credentials) (authn.Identity, error)) scripted {
	return scripted{authn.BackendInfo{ID: id}, answer}
}

func (scripted) Fields() []authn.Field {
	return []authn.Field{{Name: "username"}, {Name: "password", Secret: true}}
}

func (b scripted) Authenticate(_ context.Context, c authn.Credentials) (authn.Identity, error) {
	return b.answer(c)
}
