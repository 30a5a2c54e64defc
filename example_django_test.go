package regent_test

import (
	"context"
	"os"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	regentecho "github.com/regent-auth/regent/adapters/echo"
	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/store"
)

// A Django 5.2 site with its own user model, backend, cookie and time zone.
func ExampleDjangoConfig() {
	var db *bun.DB // the site's database
	ctx := context.Background()
	oslo, err := time.LoadLocation("Europe/Oslo")
	if err != nil {
		panic(err)
	}

	auth, err := regent.New(ctx, regent.Config{
		DB:        db,
		SecretKey: os.Getenv("SECRET_KEY"),
		Storage:   store.Config{UserModel: "accounts.Member", UserDefaults: map[string]any{"karma": 10}},
		Django:    regent.DjangoConfig{BackendPaths: []string{"accounts.backends.MemberBackend"}, TimeZone: oslo},
		Passwords: regent.PasswordConfig{Hashing: password.Config{Iterations: 1_000_000}},
	})
	if err != nil {
		panic(err)
	}
	guard, err := regentecho.NewWithConfig(auth, nethttp.Config{Cookie: nethttp.Cookie{Name: "herald"}})
	if err != nil {
		panic(err)
	}
	_ = guard
}
