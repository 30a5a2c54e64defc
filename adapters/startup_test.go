package adapters_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/labstack/echo/v4"

	regentecho "github.com/regent-auth/regent/adapters/echo"
	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/internal/testkit/webtest"
)

func panicOf(f func()) (message string) {
	defer func() { message = fmt.Sprint(recover()) }()
	f()
	return ""
}

func TestAMisconfiguredGuardFailsAtStartUp(t *testing.T) {
	t.Parallel()
	auth := webtest.Start(t, webtest.NetHTTP, webtest.Options{}).Auth
	n, e := nethttp.New(auth), regentecho.New(auth)
	nLoad := func(*http.Request) (*webtest.Story, error) { return nil, nil }
	eLoad := func(echo.Context) (*webtest.Story, error) { return nil, nil }
	for want, both := range map[string][2]func(){
		`"news.add_storey"`: {
			func() { n.PermissionRequired("news.add_story", "news.add_storey") },
			func() { e.PermissionRequired("news.add_story", "news.add_storey") },
		},
		"needs a permission": {func() { n.PermissionRequired() }, func() { e.PermissionRequired() }},
		"needs a test":       {func() { n.UserPassesTest(nil) }, func() { e.UserPassesTest(nil) }},
		"needs the Auth":     {func() { nethttp.New(nil) }, func() { regentecho.New(nil) }},
		`"news.edit_story"`: {
			func() { nethttp.ObjectPermissionRequired(n, "news.edit_story", nLoad) },
			func() { regentecho.ObjectPermissionRequired(e, "news.edit_story", eLoad) },
		},
		"but the guard loads webtest.Story": {
			func() { nethttp.ObjectPermissionRequired(n, "auth.change_group", nLoad) },
			func() { regentecho.ObjectPermissionRequired(e, "auth.change_group", eLoad) },
		},
		"neither a path": {
			func() { n.With(nethttp.Redirects{LoginURL: "login"}) },
			func() { e.With(nethttp.Redirects{DefaultPage: "javascript:x"}) },
		},
	} {
		for _, f := range both {
			if got := panicOf(f); !strings.Contains(got, want) {
				t.Errorf("panic = %s, want %s", got, want)
			}
		}
	}

	for want, cfg := range map[string]nethttp.Config{
		"Cookie.Name":        {Cookie: nethttp.Cookie{Name: "a b"}},
		"Cookie.Domain":      {Cookie: nethttp.Cookie{Domain: "https://news.example"}},
		"start with a slash": {Cookie: nethttp.Cookie{Path: "app"}},
		"no Domain or Path":  {Cookie: nethttp.Cookie{Name: "__Host-id", Domain: "news.example"}},
		"PlainHTTP":          {Cookie: nethttp.Cookie{SameSite: http.SameSiteNoneMode}, PlainHTTP: true},
		"neither a path":     {Redirects: nethttp.Redirects{DefaultPage: "//other.example"}},
	} {
		_, nErr := nethttp.NewWithConfig(auth, cfg)
		_, eErr := regentecho.NewWithConfig(auth, cfg)
		for _, err := range []error{nErr, eErr} {
			if !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("error = %v, want %s", err, want)
			}
		}
	}
}
