package oidc_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/oidc"
)

func Example() {
	provider := discovery("https://id.example.org") // A stand-in on loopback.
	defer provider.Close()
	ctx, issuer, clientSecret := context.Background(), provider.URL, "from your secret store"

	sso, err := oidc.New(ctx, oidc.Config{
		Info:         authn.BackendInfo{ID: "staff", Name: "Staff account"},
		Issuer:       issuer,
		ClientID:     "newsroom",
		ClientSecret: clientSecret,
		Admit:        func(c oidc.Claims) bool { return strings.HasSuffix(c.Email, "@example.org") },
		Groups:       map[string]string{"news-desk": "Editors"},
	})
	if err != nil {
		log.Fatal(err)
	}

	address, _, err := sso.Begin(ctx, authn.Trip{ReturnURL: "https://news.example.org/return/", State: "random"})
	address, _, _ = strings.Cut(address, "?")
	fmt.Println(sso.Info().Name, address, err)
	// Output: Staff account https://id.example.org/authorize <nil>
}
