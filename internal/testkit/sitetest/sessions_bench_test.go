package sitetest_test

import (
	"context"
	"testing"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

// BenchmarkEndAll shows the cost of finding a user's sessions among 10,000 on a
// database that Django owns.
func BenchmarkEndAll(b *testing.B) {
	auth, err := regent.New(b.Context(), regent.Config{DB: dbtest.LoadSite(b, dbtest.SQLite(b)), SecretKey: testKey})
	check := func(err error) {
		b.Helper()
		if err != nil {
			b.Fatal(err)
		}
	}
	check(err)
	check(auth.Migrate(b.Context()))
	other, err := auth.Store().Users().ByUsername(b.Context(), "dezego")
	check(err)
	check(auth.Store().InTx(b.Context(), func(ctx context.Context) error {
		for range 10_000 {
			check(auth.Login(ctx, new(authn.Session), other, authn.SiteDefault))
		}
		return nil
	}))
	for b.Loop() {
		check(auth.Sessions().EndAll(b.Context(), &authn.User{ID: 21}, nil))
	}
}
