package accounts_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing/fstest"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/sqlitedialect"
	_ "modernc.org/sqlite"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/web/accounts"
)

func Example() {
	auth := newAuth()
	templates := fstest.MapFS{"signup.html": {Data: []byte(`{{.SiteName}}: {{range .Errors}}{{.}}{{end}}`)}}

	pages, err := accounts.NewWithConfig(auth, accounts.Config{
		SignUp:    true,
		Templates: templates,
		Checks: accounts.Checks{SignUp: func(_ *http.Request, form accounts.SignUpForm) error {
			if !strings.HasSuffix(form.Email, "@example.org") {
				return accounts.Errors{"": {"Sign up with your work address."}}
			}
			return nil
		}},
	})
	check(err)
	mux := http.NewServeMux()
	mux.Handle("/accounts/", pages)
	site := nethttp.New(auth).Middleware(mux)

	for _, email := range []string{"kim@home.example", "kim@example.org"} {
		form := "username=kim&password1=correct+horse&password2=correct+horse&email=" + email
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/accounts/signup/", strings.NewReader(form))
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		site.ServeHTTP(w, r)
		fmt.Println(w.Code, w.Header().Get("Location")+w.Body.String())
	}
	// Output:
	// 200 The Lantern: Sign up with your work address.
	// 302 /accounts/profile/
}

func ExampleSignUpForm() {
	ctx, auth := context.Background(), newAuth()

	form := accounts.SignUpForm{Username: "kim", Password1: "correct horse", Password2: "correct house"}
	if errs, ok := errors.AsType[accounts.Errors](form.Validate(ctx, auth)); ok {
		fmt.Println(errs["password2"])
	}
	// Output: [The two passwords are not the same.]
}

func newAuth() *regent.Auth {
	ctx := context.Background()
	conn, err := sql.Open("sqlite", ":memory:")
	check(err)
	conn.SetMaxOpenConns(1)
	auth, err := regent.New(ctx, regent.Config{
		DB:        bun.NewDB(conn, sqlitedialect.New()),
		SecretKey: "a long random key, kept out of the source",
		SiteName:  "The Lantern",
	})
	check(err)
	check(auth.Migrate(ctx))
	return auth
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
