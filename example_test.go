package regent_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log"
	"os"
	"testing/fstest"
	"time"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/sqlitedialect"
	_ "modernc.org/sqlite"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/mail"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/dburl"
	"github.com/regent-auth/regent/store"
)

type Story struct {
	ID       int64 `bun:",pk,autoincrement"`
	Title    string
	AuthorID int64
}

// exampleNewsroom has three stories, of which its user wrote the first two.
func exampleNewsroom(ctx context.Context) (*regent.Auth, *authn.User) {
	auth := exampleSite(regent.Config{
		Models: []authz.Model{
			store.ModelOf[Story]("news").WithPermission("publish_story", "Can publish story"),
		},
		Policies: fstest.MapFS{"story.rego": {Data: []byte(`
package rules.news.story

allow if {
	input.action in {"view", "change"}
	input.obj.author_id == input.user.id
}`)}},
	})
	user, err := auth.CreateUser(ctx, regent.NewUser{Username: "wren"})
	if err != nil {
		log.Fatal(err)
	}
	db, stories := auth.Store().DB(ctx), []Story{{1, "Tides", user.ID}, {2, "Ferries", user.ID}, {3, "Gulls", 99}}
	if _, err := db.NewCreateTable().Model(&stories).Exec(ctx); err != nil {
		log.Fatal(err)
	}
	if _, err := db.NewInsert().Model(&stories).Exec(ctx); err != nil {
		log.Fatal(err)
	}
	return auth, user
}

func Example() {
	ctx := context.Background()
	auth, user := exampleNewsroom(ctx)
	story := Story{ID: 3, Title: "Gulls", AuthorID: 99}
	fmt.Println(auth.HasObjectPerm(ctx, user, "news.change_story", &story))

	if err := auth.Store().Grants().Add(ctx, store.ForUser(user.ID), "news.change_story", &story); err != nil {
		log.Fatal(err)
	}
	fmt.Println(auth.HasObjectPerm(ctx, user, "news.change_story", &story))
	// Output:
	// false <nil>
	// true <nil>
}

func ExampleAuth_Filter() {
	ctx := context.Background()
	auth, user := exampleNewsroom(ctx)
	db := auth.Store().DB(ctx)

	var stories []Story
	q, err := auth.Filter(ctx, user, "news.view_story", db.NewSelect().Model(&stories).Order("title").Limit(50))
	if err != nil {
		log.Fatal(err)
	}
	total, err := q.ScanAndCount(ctx)

	fmt.Println(stories[0].Title, stories[1].Title, total, err)
	// Output: Ferries Tides 2 <nil>
}

// Embargo keeps a permission from everybody but superusers while it is on.
type Embargo struct {
	authn.BackendInfo
	On func() bool
}

func (e Embargo) Vetoes(_ context.Context, _ *authn.User, perm string) (bool, error) {
	return perm == "auth.add_user" && e.On(), nil
}

func Example_vetoingBackend() {
	ctx := context.Background()
	auth := exampleSite(regent.Config{
		Backends: []authn.Backend{authn.ModelBackend{}, Embargo{authn.BackendInfo{ID: "embargo"}, func() bool { return true }}},
		Policies: fstest.MapFS{"all.rego": {Data: []byte("package rules\n\nallow_anyone := true")}},
	})
	fmt.Println(auth.HasPerm(ctx, nil, "auth.add_group"))
	fmt.Println(auth.HasPerm(ctx, nil, "auth.add_user"))
	// Output:
	// true <nil>
	// false <nil>
}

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

func ExampleResets() {
	ctx, secretKey := context.Background(), "a long random key, kept out of the source"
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

	auth, err := regent.New(ctx, regent.Config{
		DB:        db,
		SecretKey: secretKey,
		SiteURL:   "https://news.example.org",
		Mail:      mail.Console(os.Stderr), // In production, mail.NewSMTP.
		MailFrom:  "Newsroom <desk@example.org>",
		Passwords: regent.PasswordConfig{
			Validators:   append(password.DefaultValidators(), password.MinLength(12)),
			ResetTimeout: time.Hour,
		},
	})
	if err != nil {
		panic(err)
	}
	if err := auth.Migrate(ctx); err != nil {
		panic(err)
	}
	if _, err := auth.CreateUser(ctx, regent.NewUser{Username: "kim", Email: "kim@example.org", Password: "forgotten"}); err != nil {
		panic(err)
	}

	var uid, token string // These reach your handler in the link's path.
	err = auth.Resets().Request(ctx, regent.ResetRequest{
		Email: "kim@example.org",
		Compose: func(link regent.ResetLink) (mail.Message, error) {
			uid, token = link.UID, link.Token
			text := fmt.Sprintf("Open %s/accounts/reset/%s/%s/", link.SiteURL, link.UID, link.Token)
			return mail.Message{Subject: "Your password at " + link.SiteName, Text: text}, nil
		},
	})
	fmt.Println(err, auth.WaitForMail(ctx))

	fmt.Println(auth.Resets().Finish(ctx, uid, token, "purple monkey dishwasher"))
	_, err = auth.Resets().Finish(ctx, uid, token, "purple monkey dishwasher")
	fmt.Println(err)
	// Output:
	// <nil> <nil>
	// kim <nil>
	// regent: the reset link is not valid; ask for a new one
}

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
