// The tests in this folder hold both adapters to the same answers.
package adapters_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/internal/testkit/webtest"
	"github.com/regent-auth/regent/store"
)

const nobody = "AnonymousUser"

func TestAnonymousBrowsersGoToSignInAndProgramsGet401(t *testing.T) {
	webtest.Each(t, webtest.Options{}, func(_ *testing.T, s *webtest.Site) {
		for _, headers := range [][]string{nil, {"Accept", "*/*"}, {"Accept", "text/html,*/*;q=0.8", "Sec-Fetch-Mode", "cors"}} {
			c := s.Client(headers...)
			c.Get("/admin/x?a=1&b=%2F").LeadsTo("/accounts/login/?next=/admin/x%3Fa%3D1%26b%3D%252F").Says("Cache-Control", "no-store")
			c.Get("/add").LeadsTo("/accounts/login/?next=/add")
			c.Get("/refuse").LeadsTo("/accounts/login/?next=/refuse")
			c.Get("/api/me").Want(401, `"message":"Sign in to continue."`)
		}
		for _, headers := range [][]string{
			{"Accept", "application/json, text/plain, */*"},
			{"Content-Type", "application/json"},
			{"Sec-Fetch-Mode", "cors"},
			{"X-Requested-With", "XMLHttpRequest"},
			{"Authorization", "Basic eDp5"},
		} {
			s.Client(headers...).Get("/admin/").Want(401, `"message"`).Says("WWW-Authenticate", "Bearer")
		}
		s.Client().Get("/admin/" + strings.Repeat("x", 3000)).LeadsTo("/accounts/login/")
		s.Client().Get("/gate?to=/basket/").LeadsTo("/accounts/login/?next=/basket/")
		s.SignIn("ann").Get("/api/me").Want(200, "ann")
	})
}

func TestRedirectsAreSetForTheSiteAndForOneGuard(t *testing.T) {
	site := nethttp.Redirects{LoginURL: "http://id.localhost/in", NextField: "to", DefaultPage: "/desk/"}
	webtest.Each(t, webtest.Options{HTTP: nethttp.Config{Redirects: site}}, func(_ *testing.T, s *webtest.Site) {
		s.Client().Get("/add").LeadsTo("http://id.localhost/in?to=" + strings.ReplaceAll(s.URL, ":", "%3A") + "/add")
		s.Client().Get("/staff").LeadsTo("/staff/login/?back=/staff&theme=dark")
		s.Client().Login("ann", webtest.Password, "to", "/add").LeadsTo("/add")
		s.Client().Login("ann", webtest.Password, "next", "/add").LeadsTo("/desk/")
	})
}

func TestPermissionRequiredWantsEveryPermissionAtEachRequest(t *testing.T) {
	webtest.Each(t, webtest.Options{}, func(t *testing.T, s *webtest.Site) {
		ann, perms, holder := s.SignIn("ann"), s.Auth.Store().Permissions(), store.ForUser(s.Ann.ID)
		ann.Get("/refuse").Want(403)
		s.Must(perms.Add(t.Context(), holder, "news.add_story"))
		ann.Get("/add").Want(403, "You do not have permission")
		s.Must(perms.Add(t.Context(), holder, "news.view_story"))

		queries := dbtest.CountQueries(s.DB)
		ann.Get("/add").Want(200, "ann")
		if n := queries.Count(); n != 1 {
			t.Errorf("a guarded request made %d queries, want 1", n)
		}
		s.Must(perms.Remove(t.Context(), holder, "news.add_story"))
		ann.Get("/add").Want(403)
	})
}

func TestUserPassesTest(t *testing.T) {
	webtest.Each(t, webtest.Options{}, func(_ *testing.T, s *webtest.Site) {
		ann := s.SignIn("ann")
		ann.Get("/staff").Want(403)
		s.Exec("UPDATE auth_user SET is_staff = TRUE")
		ann.Get("/staff").Want(200, "ann")
		s.SignIn("bob").Get("/staff").Want(503).Lacks("bob") // The test says true, with an error.
	})
}

func TestObjectGuard(t *testing.T) {
	webtest.Each(t, webtest.Options{}, func(t *testing.T, s *webtest.Site) {
		anonymous, ann, bob := s.Client(), s.SignIn("ann"), s.SignIn("bob")
		for _, tt := range []struct {
			path                string
			anonymous, ann, bob int
		}{
			{"/stories/1", 200, 200, 200},
			{"/stories/1/edit", 302, 200, 403},
			{"/stories/2", 302, 200, 404},
			{"/stories/2/edit", 302, 200, 404},
			{"/stories/9", 302, 404, 404},
			{"/stories/9/edit", 302, 404, 404},
		} {
			s.Loads.Store(0)
			anonymous.Get(tt.path).Want(tt.anonymous)
			ann.Get(tt.path).Want(tt.ann)
			bob.Get(tt.path).Want(tt.bob)
			if n := s.Loads.Load(); n != 3 {
				t.Errorf("three requests for %s loaded the story %d times", tt.path, n)
			}
		}
		ann.Get("/stories/2/edit").Want(200, "Budget")
		s.Must(s.Auth.Store().Grants().Add(t.Context(), store.ForUser(s.Bob.ID), "news.change_story", &webtest.Story{ID: 2}))
		bob.Get("/stories/2/edit").Want(200, "Budget")

		s.Exec("UPDATE stories SET title = 'Embargoed' WHERE id = 1")
		ann.Get("/stories/1/edit").Want(404).Lacks("embargo", "rego")
	})
}

func TestAHiddenObjectLooksMissing(t *testing.T) {
	webtest.Each(t, webtest.Options{}, func(t *testing.T, s *webtest.Site) {
		for _, c := range []*webtest.Client{s.Client("Accept", "application/json"), s.SignIn("bob")} {
			hidden, missing := c.Get("/stories/2"), c.Get("/stories/9")
			missing.Want(hidden.Status, hidden.Body)
			for name := range hidden.Header {
				if name != "Date" {
					missing.Says(name, strings.Join(hidden.Header[name], ", "))
				}
			}
			if len(hidden.Header) != len(missing.Header) {
				t.Errorf("headers %v and %v", hidden.Header, missing.Header)
			}
		}
	})
}

func TestAFailureIs503AndSignsNobodyOut(t *testing.T) {
	webtest.Each(t, webtest.Options{}, func(t *testing.T, s *webtest.Site) {
		bob := s.SignIn("bob")
		for _, table := range []string{"django_session", "auth_user", "stories", "guardian_userobjectpermission"} {
			mend := s.Break(table)
			bob.Get("/stories/2").Want(503).Says("Set-Cookie", "").Lacks("Budget", table)
			mend()
			bob.Is("bob")
			if !strings.Contains(s.Log(), table) {
				t.Errorf("the log does not name %s:\n%s", table, s.Log())
			}
		}
	})
}

func TestWithoutTheMiddlewareNobodyGetsIn(t *testing.T) {
	webtest.Each(t, webtest.Options{}, func(t *testing.T, s *webtest.Site) {
		ann := s.SignIn("ann")
		ann.Get("/bare/guard").Want(500)
		ann.Get("/bare/accounts/login/").Want(500)
		if n := strings.Count(s.Log(), "Guard.Middleware"); n != 2 {
			t.Errorf("the log names the cause %d times:\n%s", n, s.Log())
		}
	})
}

func TestOddPathsNeverReachGuardedContent(t *testing.T) {
	webtest.Each(t, webtest.Options{}, func(t *testing.T, s *webtest.Site) {
		for _, path := range []string{"/admin%2Fx", "//admin/", "/static/%2E%2E/admin/", "/who/../admin/", "/%61dmin/"} {
			if r := s.Client().Get(path); r.Status == http.StatusOK {
				t.Errorf("%s gave %q", path, r.Body)
			}
		}
	})
}

func TestBearerTokens(t *testing.T) {
	o := webtest.Options{Auth: func(_ *webtest.Site, c *regent.Config) {
		c.Backends = []authn.Backend{authn.ModelBackend{}, authn.TokenBackend{}}
	}}
	webtest.Each(t, o, func(t *testing.T, s *webtest.Site) {
		secret, token, err := s.Auth.Tokens().Issue(t.Context(), s.Ann, "script", time.Hour)
		s.Must(err)
		c := s.Client("Authorization", "Bearer "+secret)
		c.Get("/stories/2").Want(200, "Budget").Says("Set-Cookie", "").Says("Cache-Control", "private")
		c.Post("/accounts/sessions/", "end", "all").Want(403, "not with a token")
		s.Must(s.Auth.Tokens().Revoke(t.Context(), s.Ann, token.ID))
		c.Get("/stories/1").Want(401).Says("WWW-Authenticate", "Bearer").Says("Vary", "Cookie, Authorization")
	})
}
