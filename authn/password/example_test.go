package password_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strings"

	"github.com/regent-auth/regent/authn/password"
)

func Example() {
	ctx := context.Background()
	hasher, err := password.New(password.Config{})
	if err != nil {
		log.Fatal(err)
	}

	const fromDjango = "md5$zcUzOavsLYsIGqaY2TBEFr$bb78a53931cc3acd110e3cbd731f98d3"
	ok, err := hasher.Verify(ctx, "Amber_stasta175", fromDjango)
	fmt.Println(ok, err, hasher.NeedsRehash(fromDjango))

	encoded, err := hasher.Hash(ctx, "Amber_stasta175")
	fmt.Println(password.Algorithm(encoded), err)
	// Output:
	// true <nil> true
	// argon2 <nil>
}

type noSiteName struct{}

func (noSiteName) Help() string { return "Leave the newsroom's name out." }

func (noSiteName) Validate(_ context.Context, raw string, _ password.Owner) error {
	if strings.Contains(strings.ToLower(raw), "planet") {
		return password.Violation{Code: "password_has_site_name", Message: "This password names the newsroom."}
	}
	return nil
}

func ExampleValidator() {
	ctx := context.Background()
	validators := append(password.DefaultValidators(), noSiteName{})

	err := validators.Validate(ctx, "Planet7", password.Owner{Username: "lois"})
	if violations, ok := errors.AsType[password.Violations](err); ok {
		for _, v := range violations {
			fmt.Println(v.Code, v.Message)
		}
	}
	// Output:
	// password_too_short This password is too short. Use at least 8 characters.
	// password_has_site_name This password names the newsroom.
}
