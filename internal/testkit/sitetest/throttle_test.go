package sitetest_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"testing"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

func withLimits(limits regent.ThrottleConfig) func(*regent.Config) {
	return func(c *regent.Config) { c.Throttle = limits }
}

func TestTheAttackerIsSlowedAndTheOwnerIsNot(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		other := f.instance(func(c *regent.Config) { c.DB = dbtest.Reopen(t, f.db) })
		f.addUser("kim")
		for _, spelling := range []string{"kim", "KIM", " kim ", "ｋim", "Kim"} {
			f.is(f.try("203.0.113.9", spelling, "guess"), authn.ErrRefused)
			f.wait(time.Minute)
		}
		work := other.Passwords().Hasher().Stats().Work
		throttled, ok := errors.AsType[*authn.ThrottledError](other.try("203.0.113.9", "kim", goodPassword))
		if !ok || throttled.RetryAfter != 10*time.Minute || other.Passwords().Hasher().Stats().Work != work {
			t.Fatalf("got %v; want to wait ten minutes, with nothing hashed", throttled)
		}
		for range 7 {
			f.ok(f.try("192.0.2.1", "kim", goodPassword))
		}
		f.is(f.try("203.0.113.9", "kim", "guess"), authn.ErrThrottled)
		f.wait(throttled.RetryAfter)
		f.ok(f.try("203.0.113.9", "kim", goodPassword))
	})
}

func TestAnAttackFromManyAddressesGetsOneTryFromEach(t *testing.T) {
	eachFixture(t, func(_ *testing.T, f *fixture) {
		f.addUser("kim")
		for i := range 8 {
			f.is(f.try(fmt.Sprint("203.0.113.", i), "kim", "guess"), authn.ErrRefused)
		}
		f.is(f.try("203.0.113.7", "kim", "guess"), authn.ErrThrottled)
		f.is(f.try("2001:db8:1:1::1", "kim", "guess"), authn.ErrRefused)
		f.is(f.try("2001:db8:1:2::1", "kim", "guess"), authn.ErrThrottled)
		f.ok(f.try("2001:db8:2::1", "kim", goodPassword))
		f.ok(f.try("192.0.2.1", "kim", goodPassword))
		f.ok(f.try("192.0.2.1", "kim", goodPassword))
	}, withLimits(regent.ThrottleConfig{PerName: 4}))
}

func TestOneAddressCannotSprayNames(t *testing.T) {
	t.Parallel()
	f := newFixture(t, dbtest.SQLite(t), withLimits(regent.ThrottleConfig{PerAddress: 3}))
	f.addUser("mallory")
	for i := range 3 {
		// Signing in to one's own account wipes nothing, and a /64 is one address.
		f.ok(f.try("2001:db8::1", "mallory", goodPassword))
		f.is(f.try(fmt.Sprint("2001:db8::", i+2), fmt.Sprint("user", i), "guess"), authn.ErrRefused)
	}
	f.is(f.try("2001:db8::ffff:1", "another", "guess"), authn.ErrThrottled)
	f.is(f.try("2001:db8:0:1::1", "another", "guess"), authn.ErrRefused)
	f.is(f.instance(withLimits(regent.ThrottleConfig{Disabled: true, PerAddress: 1})).try("2001:db8::1", "another", "guess"), authn.ErrRefused)
}

func TestAttemptsAtOnceCannotOutrunTheThrottle(t *testing.T) {
	eachFixture(t, func(_ *testing.T, f *fixture) {
		f.addUser("kim")
		for range 2 { // With new rows, then with expired ones.
			f.expectOutcomes(atOnce(24, func(int) error { return f.try("203.0.113.9", "kim", "guess") }), 5, authn.ErrRefused, authn.ErrThrottled)
			f.wait(time.Hour)
		}
	})
}

func TestAnOutageIsNoFailureButAJudgedGuessIs(t *testing.T) {
	t.Parallel()
	down := errors.New("the directory is down")
	directory := script("directory", func(authn.Credentials) (authn.Identity, error) { return authn.Identity{}, down })
	f := newFixture(t, dbtest.SQLite(t), withBackends(directory, authn.ModelBackend{}))
	for range 7 {
		f.is(f.try("192.0.2.1", "kim", "guess"), down)
	}
	f = f.instance(withBackends(authn.ModelBackend{}, directory))
	for range 5 {
		f.is(f.try("192.0.2.1", "kim", "guess"), down)
	}
	f.is(f.try("192.0.2.1", "kim", "guess"), authn.ErrThrottled)
}

func TestOtherSecretsAreThrottledApart(t *testing.T) {
	t.Parallel()
	f := newFixture(t, dbtest.SQLite(t), withLimits(regent.ThrottleConfig{PerNameAndAddress: 1}))
	ctx, kim, wrong := f.from("192.0.2.1"), f.addUser("kim"), errors.New("wrong code")
	f.ok(f.Throttle(ctx, "invitation", "kim", func() error { return nil }))
	f.is(f.Throttle(ctx, "invitation", "kim", func() error { return wrong }), wrong)
	f.is(f.Throttle(ctx, "invitation", "kim", func() error { return nil }), authn.ErrThrottled)
	if ok, err := f.CheckPassword(ctx, kim, "guess"); ok || err != nil {
		t.Errorf("got %t, %v", ok, err)
	}
	_, err := f.CheckPassword(ctx, kim, goodPassword)
	f.is(err, authn.ErrThrottled)
	f.ok(f.try("192.0.2.1", "kim", goodPassword))
}

func TestRollingBackDoesNotEraseAFailure(t *testing.T) {
	t.Parallel()
	f := newFixture(t, dbtest.MySQL(t), withLimits(regent.ThrottleConfig{PerNameAndAddress: 1}))
	for _, want := range []error{authn.ErrRefused, authn.ErrThrottled} {
		f.is(f.Store().InTx(f.from("192.0.2.1"), func(ctx context.Context) error {
			_, err := f.Authenticate(ctx, typed("kim", "guess"))
			return err
		}), want)
	}
}

func TestTheClientBehindProxies(t *testing.T) {
	t.Parallel()
	f := newFixture(t, dbtest.SQLite(t), func(c *regent.Config) {
		c.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("127.0.0.1/32")}
	})
	for _, c := range []struct {
		peer      string
		forwarded []string
		want      string
		proxied   bool
	}{
		{"203.0.113.9:1", []string{"192.0.2.1"}, "203.0.113.9", false},
		{"10.0.0.1:1", nil, "10.0.0.1", true},
		{"10.0.0.1:1", []string{"192.0.2.1, 203.0.113.9"}, "203.0.113.9", true},
		{"10.0.0.1:1", []string{"192.0.2.1", "203.0.113.9:44 , 10.0.0.2"}, "203.0.113.9", true},
		{"10.0.0.1:1", []string{"192.0.2.1, unknown"}, "10.0.0.1", true},
		{"[::ffff:10.0.0.1]:1", []string{"[2001:db8::1]:44"}, "2001:db8::1", true},
		{"unix", []string{"192.0.2.1"}, "192.0.2.1", true},
		{"", []string{"192.0.2.1"}, "invalid IP", false},
	} {
		r := f.request()
		r.RemoteAddr, r.Header["X-Forwarded-For"] = c.peer, c.forwarded
		if c.peer == "unix" {
			r = r.WithContext(context.WithValue(r.Context(), http.LocalAddrContextKey, &net.UnixAddr{}))
		}
		if got := authn.ClientFrom(f.WithClient(r)); got.Addr.String() != c.want || got.Proxied != c.proxied {
			t.Errorf("%s for %q: got %+v, want %s", c.peer, c.forwarded, got, c.want)
		}
	}
}
