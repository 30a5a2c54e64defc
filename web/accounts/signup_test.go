package accounts_test

import (
	"net/http"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/webtest"
	"github.com/regent-auth/regent/store"
	"github.com/regent-auth/regent/web/accounts"
)

func signUp(c *webtest.Client, name string, fields ...string) webtest.Response {
	return c.Post("/accounts/signup/", append(fields, "username", name, "password1", password, "password2", password)...)
}

func TestSignUp(t *testing.T) {
	webtest.Each(t, webtest.Options{Accounts: accounts.Config{SignUp: true}}, func(t *testing.T, s *webtest.Site) {
		c := s.Client()
		c.Get("/accounts/login/?next=/who").Want(200, `href="/accounts/signup/?next=/who"`)
		for name, why := range map[string]string{
			"ANN": "is taken", "AnonymousUser": "reserved", "-": "reserved", "": "is required", "a b": "only letters",
			"a\x00": "only letters", "a\xff": "only letters", strings.Repeat("a", 151): "150", strings.Repeat("a", 1<<20): "too long",
		} {
			signUp(c, name, "email", "kept@example.org").Want(200, why, `value="kept@example.org"`).Lacks(password)
		}
		signUp(c, "cat", "email", "cat").Want(200, "Enter an e-mail address")
		c.Post("/accounts/signup/", "username", "catherine", "password1", "catherine1", "password2", "catherine1").Want(200, `class="error"`)
		c.Is(nobody)

		signUp(c, "ｃａｔ", "email", "Cat@EXAMPLE.org", "next", "/who", "is_superuser", "on", "first_name", "Unasked").LeadsTo("/who")
		c.Is("cat")
		cat, err := s.Auth.Store().Users().ByUsername(t.Context(), "cat")
		s.Must(err)
		if cat.Email != "Cat@example.org" || cat.IsSuperuser || cat.IsStaff || cat.FirstName != "" {
			t.Errorf("user = %+v", *cat)
		}
		wantOneWinner(t, func() webtest.Response { return signUp(s.Client(), "dan") }, "is taken")
	})
}

func TestSignUpCanBeExtended(t *testing.T) {
	o := with(backends(authn.ModelBackend{By: []string{"email"}}))
	o.Accounts = accounts.Config{
		SignUp:       true,
		SignUpFields: []authn.Field{{Name: "first_name", Label: "First name"}},
		Checks: accounts.Checks{SignUp: func(_ *http.Request, form accounts.SignUpForm) error {
			if !strings.HasSuffix(form.Email, "@example.org") {
				return accounts.Errors{"email": {"Use your work address."}, "terms": {"Accept the terms."}}
			}
			return nil
		}},
	}
	webtest.Each(t, o, func(_ *testing.T, s *webtest.Site) {
		c := s.Client()
		signUp(c, "cat", "email", "cat@example.org").Want(200, "is required")
		signUp(c, "cat", "first_name", "Cat").Want(200, "is required")
		signUp(c, "cat", "first_name", "Cat", "email", "cat@home.example").Want(200, "Use your work address.", "Accept the terms.")
		signUp(c, "cat", "first_name", "Cat", "email", "ann@example.org").Want(200, "Another account has this e-mail address.")
		signUp(c, "cat", "first_name", strings.Repeat("C", 151), "email", "cat@example.org").Want(200, "150")
		signUp(c, "cat", "first_name", "Cat", "email", "cat@example.org").LeadsTo(profile)
		c.Get(profile).Want(200, "<dd>Cat</dd>")
	})
}

func TestSignUpIsThrottled(t *testing.T) {
	o := with(func(_ *webtest.Site, c *regent.Config) { c.Throttle.PerAddress = 2 })
	o.Accounts.SignUp = true
	webtest.Each(t, o, func(t *testing.T, s *webtest.Site) {
		signUp(s.Client(), "a b").Want(200, "only letters")
		signUp(s.Client(), "ann").Want(200, "is taken")
		signUp(s.Client(), "cat").LeadsTo(profile)
		before := s.Auth.Passwords().Hasher().Stats().Work
		signUp(s.Client(), "dan").Want(429, "Too many attempts", `value="dan"`).Says("Retry-After", "900")
		if s.Auth.Passwords().Hasher().Stats().Work != before {
			t.Error("a throttled sign-up cost a hash")
		}
		s.SignIn("cat").Is("cat")
		s.Wait(15 * time.Minute)
		signUp(s.Client(), "dan").LeadsTo(profile)
	})
}

type Member struct {
	ID     int64 `bun:",pk,autoincrement"`
	UserID int64 `bun:",unique"`
	Floor  int64 `authz:"-"`
}

func TestAnOptionalNumberAtSignUp(t *testing.T) {
	o := with(func(s *webtest.Site, c *regent.Config) {
		c.Users.Profile = store.ModelOf[Member]("club")
		s.Exec("CREATE TABLE ? (id integer PRIMARY KEY, user_id integer, floor integer)", s.DB.Table(reflect.TypeFor[Member]()).SQLName)
	})
	o.Accounts = accounts.Config{SignUp: true, SignUpFields: []authn.Field{{Name: "floor", Label: "Floor", Optional: true}}}
	webtest.Each(t, o, func(_ *testing.T, s *webtest.Site) {
		signUp(s.Client(), "cat", "floor", "third").Want(200, "Floor (optional)", "It must be a whole number.").Lacks("int64")
		signUp(s.Client(), "cat", "floor", strings.Repeat("9", 20)).Want(200, "The number is too large.")
		signUp(s.Client(), "cat", "floor", "3").LeadsTo(profile)
		signUp(s.Client(), "dan").LeadsTo(profile)
	})
}
