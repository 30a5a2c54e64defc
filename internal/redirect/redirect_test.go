package redirect_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/regent-auth/regent/internal/redirect"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

type djangoCase struct {
	Next, Host   string
	RequireHTTPS bool `json:"require_https"`
	Allowed      bool `json:"allowed_newer"`
}

func TestAgreesWithDjango(t *testing.T) {
	cases := dbtest.ReadJSON[[]djangoCase](t, "redirects.json")
	if len(cases) == 0 {
		t.Fatal("no cases")
	}
	for _, c := range cases {
		if _, ok := redirect.Safe(c.Next, c.Host, c.RequireHTTPS); ok != c.Allowed {
			t.Errorf("Safe(%.60q, %q, %t) = %t", c.Next, c.Host, c.RequireHTTPS, ok)
		}
	}
}

func TestLocation(t *testing.T) {
	for next, want := range map[string]string{
		" /a b?q=é&r=%2F#top ":           "/a%20b?q=%C3%A9&r=%2F#top",
		"/a\r\nSet-Cookie: x":            "/aSet-Cookie:%20x",
		`/a/../\other.example`:           "/a/../%5Cother.example",
		"https:1029415385":               "",
		"/\xff":                          "",
		"/" + strings.Repeat("a", 1<<20): "",
	} {
		if got, _ := redirect.Safe(next, "site.example", false); got != want {
			t.Errorf("Safe(%.60q) = %q, want %q", next, got, want)
		}
	}
}

// FuzzSafe resolves each accepted location with net/url, an independent parser.
func FuzzSafe(f *testing.F) {
	for _, c := range dbtest.ReadJSON[[]djangoCase](f, "redirects.json") {
		f.Add(c.Next)
	}
	page := &url.URL{Scheme: "https", Host: "risto.example", Path: "/accounts/login/"}
	f.Fuzz(func(t *testing.T, next string) {
		location, ok := redirect.Safe(next, page.Host, true)
		if !ok {
			return
		}
		// What is left has none of the characters that parsers disagree on.
		if strings.ContainsFunc(location, func(r rune) bool { return r <= ' ' || r > '~' || r == '\\' }) || strings.HasPrefix(location, "///") {
			t.Fatalf("%q gave %q", next, location)
		}
		target, err := page.Parse(strings.ReplaceAll(location, "%", "%25"))
		if err != nil {
			// net/url refuses a colon in a first segment that cannot be a scheme. Browsers read a path.
			if first := location[0] | 0x20; first < 'a' || first > 'z' || strings.Contains(err.Error(), "first path segment") {
				return
			}
			t.Fatalf("%q gave %q: %v", next, location, err)
		}
		if target.Scheme != page.Scheme || target.Host != page.Host {
			t.Fatalf("%q leads to %s", next, target)
		}
	})
}
