package totp_test

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/totp"
	"github.com/regent-auth/regent/internal/dburl"
)

func Example() {
	check := func(err error) {
		if err != nil {
			panic(err)
		}
	}
	ctx, secretKey := context.Background(), "a long random key, kept out of the source"
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer func() { _ = os.RemoveAll(dir) }()
	db, err := dburl.Open(ctx, "sqlite:"+dir+"/site.db")
	check(err)
	defer func() { _ = db.Close() }()

	auth, err := regent.New(ctx, regent.Config{
		DB:           db,
		SecretKey:    secretKey,
		SecondFactor: totp.New(totp.Config{Issuer: "Newsroom"}),
	})
	check(err)
	check(auth.Migrate(ctx))
	user, err := auth.CreateUser(ctx, regent.NewUser{Username: "kim"})
	check(err)

	// The account pages take these steps for you.
	factor := auth.SecondFactor().(authn.Enroller)
	enrolment, err := factor.Begin(ctx, user) // Show enrolment.QRCode.
	check(err)
	recoveryCodes, err := factor.Confirm(ctx, user, appCode(enrolment.Secret, time.Now()))
	check(err)

	fmt.Println(factor.Verify(ctx, user, recoveryCodes[0]))
	fmt.Println(factor.Verify(ctx, user, recoveryCodes[0]))
	// Output:
	// true <nil>
	// false <nil>
}
