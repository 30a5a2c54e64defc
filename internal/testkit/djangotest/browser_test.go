package djangotest_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"
)

// A side is Django or Regent, as a visitor meets it.
type side struct{ name, url string }

// A browser has one set of cookies for both sides, since those ignore ports.
type browser struct {
	t      testing.TB
	sides  []side
	client *http.Client
}

// csrfToken is the cookie and the field that Django's forms compare.
var csrfToken = strings.Repeat("a", 64)

func newBrowser(t testing.TB, sides ...side) browser {
	jar, err := cookiejar.New(nil)
	must(t, err)
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	b := browser{t, sides, &http.Client{Jar: jar, CheckRedirect: stay}}
	b.setCookie("csrftoken", csrfToken)
	return b
}

var loopback = &url.URL{Scheme: "http", Host: "127.0.0.1", Path: "/"}

func (b browser) setCookie(name, value string) {
	b.client.Jar.SetCookies(loopback, []*http.Cookie{{Name: name, Value: value}})
}

func (b browser) cookie(name string) string {
	for _, c := range b.client.Jar.Cookies(loopback) {
		if c.Name == name {
			return c.Value
		}
	}
	return ""
}

type response struct {
	t              testing.TB
	request        string
	status         int
	location, body string
}

func (b browser) do(method string, on side, path string, form url.Values) response {
	b.t.Helper()
	r, err := http.NewRequestWithContext(b.t.Context(), method, on.url+path, strings.NewReader(form.Encode()))
	must(b.t, err)
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	got, err := b.client.Do(r)
	must(b.t, err)
	defer got.Body.Close()
	body, err := io.ReadAll(got.Body)
	must(b.t, err)
	return response{b.t, on.name + ": " + method + " " + path, got.StatusCode, got.Header.Get("Location"), string(body)}
}

func (b browser) get(on side, path string) response {
	b.t.Helper()
	return b.do(http.MethodGet, on, path, nil)
}

// post sends a form whose fields are given in pairs.
func (b browser) post(on side, path string, fields ...string) response {
	b.t.Helper()
	form := url.Values{"csrfmiddlewaretoken": {b.cookie("csrftoken")}}
	for i := 0; i < len(fields); i += 2 {
		form.Set(fields[i], fields[i+1])
	}
	return b.do(http.MethodPost, on, path, form)
}

func (r response) want(status int) response {
	r.t.Helper()
	if r.status != status {
		r.t.Fatalf("%s: status %d, want %d\n%s", r.request, r.status, status, r.body[max(0, len(r.body)-1500):])
	}
	return r
}

func (b browser) signIn(on side, username, password string) browser {
	b.t.Helper()
	b.post(on, "/accounts/login/", "username", username, "password", password).want(http.StatusFound)
	return b
}

const nobody = ""

// isOn ends the test unless one side takes the visitor for that user.
func (b browser) isOn(on side, username string) {
	b.t.Helper()
	var me struct{ Username string }
	if got := b.get(on, "/api/me"); got.status != http.StatusUnauthorized {
		must(b.t, json.Unmarshal([]byte(got.want(http.StatusOK).body), &me))
	}
	if me.Username != username {
		b.t.Fatalf("%s takes the visitor for %q, want %q", on.name, me.Username, username)
	}
}

// is asks every side.
func (b browser) is(username string) {
	b.t.Helper()
	for _, on := range b.sides {
		b.isOn(on, username)
	}
}

// gets wants one status of a page from every side.
func (b browser) gets(path string, status int) {
	b.t.Helper()
	for _, on := range b.sides {
		b.get(on, path).want(status)
	}
}
