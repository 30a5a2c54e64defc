package nethttp

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/regent-auth/regent/internal/redirect"
)

// Redirects says where browsers go to sign in, and afterwards.
type Redirects struct {
	// LoginURL is the sign-in page. The default is "/accounts/login/".
	LoginURL string
	// NextField names the parameter that carries the page to come back to. The
	// default is "next".
	NextField string
	// DefaultPage is where a user goes after signing in, when no safe page was
	// asked for. The default is "/accounts/profile/".
	DefaultPage string
}

var defaultRedirects = Redirects{LoginURL: "/accounts/login/", NextField: "next", DefaultPage: "/accounts/profile/"}

func (r Redirects) or(base Redirects) Redirects {
	return Redirects{cmp.Or(r.LoginURL, base.LoginURL), cmp.Or(r.NextField, base.NextField), cmp.Or(r.DefaultPage, base.DefaultPage)}
}

func (r Redirects) loginPage() string {
	page, _, _ := strings.Cut(r.LoginURL, "?")
	return page
}

func (r Redirects) check() error {
	for _, address := range []string{r.LoginURL, r.DefaultPage} {
		if !redirect.Absolute(address) {
			return fmt.Errorf("regent: Redirects holds %q, which is neither a path from the root nor an http(s) URL", address)
		}
	}
	return nil
}

// Redirects returns g's addresses, with the defaults filled in.
func (g *Guard) Redirects() Redirects { return g.config.Redirects }

// Next returns the page that r asks to go on to, in its form or else its query,
// if that page is on this site. Otherwise it returns the default page and false.
func (g *Guard) Next(r *http.Request) (address string, asked bool) {
	if address, ok := redirect.Safe(r.FormValue(g.config.Redirects.NextField), r.Host, g.Secure(r)); ok {
		return address, true
	}
	return g.config.Redirects.DefaultPage, false
}

// RedirectToLogin sends the browser to the sign-in page, and from there to next.
// An empty next means the page that r asked for.
func (g *Guard) RedirectToLogin(w http.ResponseWriter, r *http.Request, next string) {
	login, _ := url.Parse(g.config.Redirects.LoginURL) // Checked when g was made.
	if next == "" {
		next = requestedURI(r)
	}
	if login.Host != "" && login.Host != r.Host && strings.HasPrefix(next, "/") {
		scheme := "http://"
		if g.Secure(r) {
			scheme = "https://"
		}
		next = scheme + r.Host + next
	}
	query := login.Query()
	// The sign-in page would ignore a longer one, and a proxy might refuse it.
	if len(next) <= redirect.MaxLength {
		query.Set(g.config.Redirects.NextField, next)
		// The site's own sign-in page knows only the site's name for the field.
		if site := GuardOf(r); site != nil && site.config.Redirects.loginPage() == g.config.Redirects.loginPage() {
			query.Set(site.config.Redirects.NextField, next)
		}
	}
	login.RawQuery = strings.ReplaceAll(query.Encode(), "%2F", "/")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Location", login.String())
	w.WriteHeader(http.StatusFound)
}

// requestedURI returns the path and query that the browser sent, before any
// prefix was stripped.
func requestedURI(r *http.Request) string {
	if strings.HasPrefix(r.RequestURI, "/") {
		return r.RequestURI
	}
	return r.URL.RequestURI()
}
