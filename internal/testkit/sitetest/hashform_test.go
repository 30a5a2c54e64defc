package sitetest_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

func TestTheStoreTakesHashesAndRefusesPlainPasswords(t *testing.T) {
	t.Parallel()
	f := newFixture(t, dbtest.SQLite(t))
	ctx, users, kim := t.Context(), f.Store().Users(), f.addUser("kim")
	created := 0
	routes := map[string]func(value string) error{
		"SetPassword": func(value string) error { return users.SetPassword(ctx, kim.ID, value) },
		"Create": func(value string) error {
			created++
			return users.Create(ctx, &authn.User{Username: fmt.Sprint("user", created), Password: value})
		},
		"Modify": func(value string) error {
			_, err := users.Modify(ctx, kim.ID, func(u *authn.User) error { u.Password = value; return nil })
			return err
		},
	}
	hex, bcrypt := strings.Repeat("0a", 16), "$2b$12$"+strings.Repeat("a", 53)
	hashes := []string{
		kim.Password, "", "!", password.Unusable(), hex, "md5$$" + hex, "md5$a salt$" + hex, "sha1$$" + hex + "00000000",
		"crypt$$ab1Hv2Lg7ltQo", "bcrypt$" + bcrypt, "bcrypt_sha256$" + bcrypt, "pbkdf2_sha1$1$salt$AAAA", "scrypt$16384$salt$8$1$AAAA",
		"pbkdf2_wrapped_md5$1000$salt$AAAA", "custom$salt$digest", "sha256$$" + hex, "peppered$" + hex,
		bcrypt, "$P$B" + hex, "{SSHA}" + hex, "pbkdf2:sha256:600000$salt$" + hex, hex + hex,
	}
	plain := []string{
		"hunter2hunter2", goodPassword, strings.Repeat("z", 32), "pa$$word", "hunter2$hunter2", "$ecret", "ca$h$", "it costs $5 or $6", "{braces}",
	}
	for route, write := range routes {
		for _, value := range hashes {
			if err := write(value); err != nil {
				t.Errorf("%s of %q: %v", route, value, err)
			}
		}
		for _, value := range plain {
			refusal, ok := errors.AsType[*store.FieldError](write(value))
			if !ok || refusal.Field != "password" || !strings.Contains(refusal.Error(), "Auth.SetPassword") || strings.Contains(refusal.Error(), value) {
				t.Errorf("%s of %q gave %v", route, value, refusal)
			}
		}
	}

	// What an earlier program stored does not stop other changes.
	_, err := f.db.ExecContext(ctx, "UPDATE auth_user SET password = 'plain'")
	f.ok(err)
	f.modify(kim, func(u *authn.User) { u.IsActive = false })
}
