package oidc_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

func TestAProviderCannotClaimALocalAccount(t *testing.T) {
	p, ctx := startProvider(t), t.Context()
	auth, err := regent.New(ctx, regent.Config{
		DB:        dbtest.SQLite(t),
		SecretKey: strings.Repeat("k", 32),
		Backends:  []authn.Backend{authn.ModelBackend{}, newBackend(t, p.config())},
	})
	must(t, err)
	must(t, auth.Migrate(ctx))
	boss, err := auth.CreateUser(ctx, regent.NewUser{Username: "boss", Email: "boss@example.org"})
	must(t, err)
	signIn := func(verified bool) (*authn.User, error) {
		session, err := auth.Sessions().Load(ctx, "")
		must(t, err)
		address, err := auth.Backends().Begin(ctx, session, "oidc", "https://news.example.org/return/")
		must(t, err)
		who := person{token: claims{"preferred_username": "boss", "email": boss.Email, "email_verified": verified}}
		return auth.Backends().Finish(ctx, session, "oidc", p.authorize(t, address, who))
	}

	if user, err := signIn(true); !errors.Is(err, authn.ErrEmailTaken) {
		t.Errorf("with the address verified: %v, %v", user, err)
	}
	first, err := signIn(false)
	must(t, err)
	if first.ID == boss.ID || first.Username == boss.Username || first.Email != "" {
		t.Errorf("with the address unverified: %d, %s, %q", first.ID, first, first.Email)
	}
	if again, err := signIn(false); err != nil || again.ID != first.ID {
		t.Errorf("a second time: %v, %v", again, err)
	}
}
