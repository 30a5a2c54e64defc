package regent_test

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/dburl"
	"github.com/regent-auth/regent/store"
)

// A Django 5.2 site with its own user model, backend and time zone.
func ExampleDjangoConfig() {
	ctx, secretKey := context.Background(), "the SECRET_KEY of the site, kept out of the source"
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	db, err := dburl.Open(ctx, "sqlite:"+dir+"/site.db")
	if err != nil {
		panic(err)
	}
	defer func() { _ = db.Close() }()
	oslo, err := time.LoadLocation("Europe/Oslo")
	if err != nil {
		panic(err)
	}

	auth, err := regent.New(ctx, regent.Config{
		DB:        db,
		SecretKey: secretKey,
		Storage:   store.Config{UserModel: "accounts.Member", UserDefaults: map[string]any{"karma": 10}},
		Django:    regent.DjangoConfig{BackendPaths: []string{"accounts.backends.MemberBackend"}, TimeZone: oslo},
		Passwords: regent.PasswordConfig{Hashing: password.Config{Iterations: 1_000_000}},
	})
	if err != nil {
		panic(err)
	}
	fmt.Println(auth.Store().UserModel().Permissions())
	// Output: [accounts.add_member accounts.change_member accounts.delete_member accounts.view_member]
}
