package regent_test

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn/mail"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/dburl"
)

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
