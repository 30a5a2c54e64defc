package reset_test

import (
	"context"
	"fmt"
	"log"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/reset"
)

func Example() {
	ctx := context.Background()
	tokens, err := reset.NewTokens(reset.Config{SecretKey: "the site's secret key"})
	if err != nil {
		log.Fatal(err)
	}
	user := &authn.User{ID: 21, Email: "kim@example.org", Password: "the old hash"}
	token, err := tokens.Make(ctx, user)
	if err != nil {
		log.Fatal(err)
	}

	fmt.Println(reset.EncodeUID(user.ID))
	fmt.Println(tokens.Check(ctx, user, token))
	user.Password = "the new hash"
	fmt.Println(tokens.Check(ctx, user, token))
	// Output:
	// MjE
	// true <nil>
	// false <nil>
}
