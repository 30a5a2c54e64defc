package regent_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/sqlitedialect"
	_ "modernc.org/sqlite"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/store"
)

// exampleSite returns a migrated site in memory, with cheap password hashes.
func exampleSite(config regent.Config) *regent.Auth {
	pool, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		log.Fatal(err)
	}
	pool.SetMaxOpenConns(1)
	config.DB, config.SecretKey = bun.NewDB(pool, sqlitedialect.New()), "fifty random characters from the environment"
	config.Passwords.Hashing = password.InsecureTestConfig()
	auth, err := regent.New(context.Background(), config)
	if err == nil {
		err = auth.Migrate(context.Background())
	}
	if err != nil {
		log.Fatal(err)
	}
	return auth
}

func signInWith(ctx context.Context, auth *regent.Auth, session *authn.Session, name, secret string) string {
	user, err := auth.Authenticate(ctx, authn.Credentials{"username": name, "password": secret})
	if err == nil {
		err = auth.Login(ctx, session, user, authn.SiteDefault)
	}
	switch {
	case err == nil:
		return "Welcome, " + user.Username + "."
	case errors.Is(err, authn.ErrSecondFactor):
		return "Enter your code."
	case errors.Is(err, authn.ErrRefused):
		return "Wrong name or password."
	case errors.Is(err, authn.ErrThrottled):
		return "Too many attempts."
	default:
		return "Please try again later."
	}
}

func ExampleAuth_Login() {
	ctx, auth := context.Background(), exampleSite(regent.Config{})
	if _, err := auth.CreateUser(ctx, regent.NewUser{Username: "kim", Password: "a long passphrase"}); err != nil {
		log.Fatal(err)
	}
	session := new(authn.Session)
	fmt.Println(signInWith(ctx, auth, session, "kim", "a guess"))
	fmt.Println(signInWith(ctx, auth, session, "kim", "a long passphrase"))

	// A later request brings the key in its cookie.
	later, err := auth.Sessions().Load(ctx, session.Key())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(auth.Sessions().User(ctx, later))
	// Output:
	// Wrong name or password.
	// Welcome, kim.
	// kim <nil>
}

type StaffProfile struct {
	ID     int64 `bun:",pk,autoincrement"`
	UserID int64 `bun:",unique"`
	Desk   string
}

func ExampleProfileOf() {
	ctx, auth := context.Background(), exampleSite(regent.Config{
		Users: regent.UserConfig{
			Profile:        store.ModelOf[StaffProfile]("news"),
			RequiredFields: []authn.Field{{Name: "desk", Label: "Desk"}},
		},
	})
	if _, err := auth.Store().DB(ctx).NewCreateTable().Model((*StaffProfile)(nil)).Exec(ctx); err != nil {
		log.Fatal(err)
	}
	user, err := auth.CreateUser(ctx, regent.NewUser{Username: "kim", Extra: map[string]string{"desk": "Sport"}})
	if err != nil {
		log.Fatal(err)
	}
	profile, err := regent.ProfileOf[StaffProfile](ctx, auth, user)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(profile.Desk)
	// Output: Sport
}

func Example_fixedLogin() {
	ctx := context.Background()
	hasher, err := password.New(password.Config{})
	if err != nil {
		log.Fatal(err)
	}
	hash, err := hasher.Hash(ctx, "the operator's password")
	if err != nil {
		log.Fatal(err)
	}
	auth := exampleSite(regent.Config{Backends: []authn.Backend{authn.FixedBackend{Username: "operator", PasswordHash: hash}}})
	fmt.Println(signInWith(ctx, auth, new(authn.Session), "operator", "the operator's password"))
	// Output: Welcome, operator.
}
