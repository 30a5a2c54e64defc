package accounts_test

import (
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/smtptest"
	"github.com/regent-auth/regent/internal/testkit/webtest"
	"github.com/regent-auth/regent/web/accounts"
)

// files takes names and contents in pairs.
func files(pairs ...string) fs.FS {
	fsys := fstest.MapFS{}
	for i := 0; i < len(pairs); i += 2 {
		fsys[pairs[i]] = &fstest.MapFile{Data: []byte(pairs[i+1])}
	}
	return fsys
}

func TestTemplatesAreReplacedOneByOne(t *testing.T) {
	o := with()
	o.Accounts.ContentSecurityPolicy = "default-src 'self'"
	o.Accounts.Templates = files(
		"login.html", `{{define "content"}}Welcome to {{.SiteName}}{{template "form" .}}{{end}}`,
		"profile.html", `{{.Visitor.User.Email}} {{.Visitor.HasPerm "news.add_story"}}`,
		"sessions.html", `half a page {{$page := .}}{{$page.Misspelt}}`,
		"mail/password_reset_subject.txt", "{{.SiteName}}\nBcc: {{.User.Email}}\n",
		"mail/password_reset.html", `<a href="{{.Link}}">{{.User.FirstName}}</a>`,
	)
	eachWithMail(t, o, func(t *testing.T, s *webtest.Site, server *smtptest.Server) {
		s.Client().Login("ann", "wrong").Want(200, "Welcome to The Lantern", refused, `name="password"`).Says("Content-Security-Policy", "default-src 'self'")
		ann := s.SignIn("ann")
		ann.Get(profile).Want(200, "ann@example.org false").Lacks("<html")
		ann.Get("/accounts/password_change/").Want(200, "Change your password")
		ann.Get("/accounts/sessions/").Want(503).Lacks("half a page")
		if log := s.Log(); !strings.Contains(log, "sessions.html:1") || !strings.Contains(log, "Misspelt") {
			t.Errorf("the log does not name the mistake: %s", log)
		}

		s.Exec("UPDATE auth_user SET first_name = '<Ann>'")
		requestReset(ann, "ann@example.org")
		mail := server.Next(t)
		if mail.Subject != "The Lantern Bcc: ann@example.org" || len(mail.To) != 1 ||
			strings.TrimSpace(mail.HTML) != `<a href="`+linkPattern.FindString(mail.Text)+`">&lt;Ann&gt;</a>` {
			t.Errorf("mail = %+v", mail)
		}
	})
}

func TestPagesCanMove(t *testing.T) {
	o := webtest.Options{Accounts: accounts.Config{
		Prefix: "/accounts/staff/", AfterLogout: "/bye",
		Redirects: nethttp.Redirects{LoginURL: "/accounts/staff/login/", NextField: "back", DefaultPage: "/desk"},
	}}
	webtest.Each(t, o, func(_ *testing.T, s *webtest.Site) {
		c := s.Client()
		c.Get("/accounts/staff/sessions/").LeadsTo("/accounts/staff/login/?back=/accounts/staff/sessions/")
		c.Get("/accounts/staff/login/?back=/who").Want(200, `action="/accounts/staff/login/"`, `name="back" value="/who"`)
		c.Post("/accounts/staff/login/", "username", "ann", "password", password).LeadsTo("/desk")
		c.Post("/accounts/staff/logout/").LeadsTo("/bye")
	})
}

func TestChecksOnPasswordForms(t *testing.T) {
	no := func(field string) error { return accounts.Errors{field: {"Ask the help desk."}} }
	o := with()
	o.Accounts.Checks = accounts.Checks{
		PasswordChange: func(*http.Request, accounts.PasswordChangeForm) error { return no("new_password1") },
		PasswordReset:  func(*http.Request, accounts.PasswordResetForm) error { return no("captcha") },
		SetPassword:    func(*http.Request, accounts.SetPasswordForm) error { return no("") },
	}
	eachWithMail(t, o, func(t *testing.T, s *webtest.Site, _ *smtptest.Server) {
		c := s.SignIn("ann")
		link, err := s.Auth.Resets().Link(t.Context(), s.Ann)
		s.Must(err)
		for _, path := range []string{"/accounts/password_change/", c.Get("/accounts/reset/" + link.UID + "/" + link.Token + "/").Header.Get("Location")} {
			c.Post(path, "old_password", password, "new_password1", fresh, "new_password2", fresh).Want(200, "Ask the help desk.")
		}
		requestReset(c, "ann@example.org").Want(200, "Ask the help desk.")
		s.SignIn("ann")
	})
}

func TestMistakesFailAtStartUp(t *testing.T) {
	t.Parallel()
	auth := webtest.Start(t, webtest.NetHTTP, with(backends(staffID))).Auth
	for want, cfg := range map[string]accounts.Config{
		"a slash at each end":           {Prefix: "/accounts"},
		"AfterLogout":                   {AfterLogout: "bye"},
		"Redirects":                     {Redirects: nethttp.Redirects{DefaultPage: "desk"}},
		"needs an authn.ModelBackend":   {SignUp: true},
		`cannot be named "is_staff"`:    {SignUpFields: []authn.Field{{Name: "is_staff"}}},
		"signin.html replaces nothing":  {Templates: files("signin.html", "")},
		"reset.txt replaces nothing":    {Templates: files("mail/reset.txt", "")},
		`SignUpFields[0]: "frist_name"`: {SignUpFields: []authn.Field{{Name: "frist_name"}}},
		"no field Provider":             {Templates: files("login.html", `{{define "content"}}{{if .Errors}}{{.Provider}}{{end}}{{end}}`)},
		"no field Lable":                {Templates: files("signup.html", `{{range .Fields}}{{.Lable}}{{end}}`)},
		"no field Forms":                {Templates: files("signup.html", `{{with .Next}}{{len $.Forms}}{{end}}`)},
		"no field Mail":                 {Templates: files("profile.html", `{{with .Visitor.User}}{{.Mail}}{{end}}`)},
		"layout.html:1:2: in .Titel":    {Templates: files("layout.html", `{{.Titel}}`)},
		"use fs.Sub":                    {Templates: files("templates/login.html", "")},
		"login.html:1":                  {Templates: files("login.html", "{{end}}")},
		"can't evaluate field URL":      {Templates: files("mail/password_reset.txt", "{{.URL}}")},
	} {
		if _, err := accounts.NewWithConfig(auth, cfg); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("error = %v, want %s", err, want)
		}
	}
}

func TestSoundTemplatesRaiseNoAlarm(t *testing.T) {
	o := with()
	o.Accounts.Templates = files(
		"layout.html", `{{if eq .Title "Sign in"}}{{len .Forms}} form{{end}}{{template "content" .}}`,
		"_own.html", `{{define "unused"}}{{.Anything}}{{end}}{{define "loop"}}{{if false}}{{template "loop" .}}{{end}}{{end}}`,
		"profile.html", `{{template "loop" .}}{{range $i, $f := .Fields}}{{$f.Name}}{{else}}{{.Title}}{{end}}
			{{with .Next}}{{else with .Visitor}}{{(.User).LastLogin.UTC.Year | printf "%T"}}{{end}}{{$ = .Visitor}}{{$.User.Email}}`,
	)
	webtest.Each(t, o, func(_ *testing.T, s *webtest.Site) {
		s.Client().Get("/accounts/login/").Want(200, "1 form")
		s.SignIn("ann").Get(profile).Want(200, "Your account", "int", "ann@example.org")
	})
}

func TestAnotherNameForNextKeepsTheDestination(t *testing.T) {
	webtest.Each(t, webtest.Options{Accounts: accounts.Config{Redirects: nethttp.Redirects{NextField: "onward"}}}, func(t *testing.T, s *webtest.Site) {
		site := nethttp.New(s.Auth)
		guarded := site.With(nethttp.Redirects{NextField: "back", DefaultPage: "/desk"}).LoginRequired()(http.NotFoundHandler())
		answer := httptest.NewRecorder()
		site.Middleware(guarded).ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/who", nil))
		login := answer.Header().Get("Location")
		if login != "/accounts/login/?back=/who&next=/who" {
			t.Fatalf("the guard leads to %s", login)
		}
		s.Client().Get(login).Want(200, `name="onward" value="/who"`)
		s.Client().Post(login, "username", "ann", "password", password).LeadsTo("/who")
	})
}
