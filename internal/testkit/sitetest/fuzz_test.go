package sitetest_test

import (
	"errors"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

func fuzzedSite(f *testing.F) *regent.Auth {
	f.Helper()
	auth, err := regent.New(f.Context(), regent.Config{
		DB: dbtest.SQLite(f), SecretKey: testKey, Backends: []authn.Backend{authn.TokenBackend{}},
		TrustedProxies: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")},
	})
	if err == nil {
		err = auth.Migrate(f.Context())
	}
	if err != nil {
		f.Fatal(err)
	}
	return auth
}

// FuzzForwardedFor requires that nothing a visitor writes changes their address.
func FuzzForwardedFor(f *testing.F) {
	auth := fuzzedSite(f)
	for _, seed := range []string{"", ",", "10.0.0.9", "198.51.100.1, 10.0.0.9", "[::ffff:10.0.0.9]:80,", "fe80::1%eth0", "unknown"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, forged string) {
		from := func(peer string, headers ...string) netip.Addr {
			return authn.ClientFrom(auth.WithClient(&http.Request{RemoteAddr: peer, Header: http.Header{"X-Forwarded-For": headers}})).Addr
		}
		for _, got := range []netip.Addr{
			from("192.0.2.7:1", forged), from("10.0.0.1:1", forged+", 192.0.2.7"), from("10.0.0.1:1", forged, "192.0.2.7, 10.0.0.2"),
		} {
			if got.String() != "192.0.2.7" {
				t.Errorf("%q made the address %v", forged, got)
			}
		}
		if got := from("10.0.0.1:1", forged); !got.IsValid() || got.Is4In6() || got.Zone() != "" {
			t.Errorf("%q passed on by a proxy gave %v", forged, got)
		}
	})
}

// FuzzCredentialsOfARequest requires that only a token's own secret finds its
// user, and that no header or cookie is a failure.
func FuzzCredentialsOfARequest(f *testing.F) {
	auth := fuzzedSite(f)
	kim, err := auth.CreateUser(f.Context(), regent.NewUser{Username: "kim"})
	if err != nil {
		f.Fatal(err)
	}
	secret, _, err := auth.Tokens().Issue(f.Context(), kim, "", 24*time.Hour)
	if err != nil {
		f.Fatal(err)
	}
	// A star stands for the secret, which differs in each run.
	for _, seed := range []string{"", "Bearer *", "bEARER   *", "Bearer * ", "Bearer *\x00", "Basic *", "Bearer regent_", "abcdefghijklmnopqrstuvwxyz012345"} {
		f.Add(seed, seed)
	}
	f.Fuzz(func(t *testing.T, header, cookie string) {
		r := &http.Request{Header: http.Header{"Authorization": {strings.Replace(header, "*", secret, 1)}}}
		_, user, err := auth.Sessions().Identify(r, cookie)
		if err != nil && !errors.Is(err, authn.ErrRefused) {
			t.Fatalf("%q and %q: %v", header, cookie, err)
		}
		scheme, spaced := strings.CutSuffix(header, " *")
		if want := spaced && strings.EqualFold(strings.TrimRight(scheme, " "), "Bearer"); user.IsAuthenticated() != want {
			t.Errorf("%q and %q found %v", header, cookie, user)
		}
	})
}
