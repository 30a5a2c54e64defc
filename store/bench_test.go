package store_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/tables"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

// crowd adds 100,000 users to the Django site, whose indexes are Django's own.
func crowd(b *testing.B, db *bun.DB) newsroom {
	b.Helper()
	n := migrated(b, dbtest.LoadSite(b, db), store.Config{})
	for batch := range 20 {
		var rows [][]any
		for i := batch * 5000; i < (batch+1)*5000; i++ {
			name := fmt.Sprintf("%c%c%cuser%d", 'a'+i%26, 'a'+i/26%26, 'a'+i/676%26, i)
			rows = append(rows, []any{name, name + "@example.org", "", "", "!", true, false, false, "2030-01-01 00:00:00"})
		}
		n.exec("INSERT INTO auth_user (username, email, first_name, last_name, password, is_active, is_staff, is_superuser, date_joined) VALUES ?",
			bun.List(tuples(rows)))
	}
	n.exec(n.per("ANALYZE", "ANALYZE TABLE auth_user", "ANALYZE"))
	return n
}

// BenchmarkRead sets each read of a request or a sign-in beside the cheapest
// query that touches a user: one row by its key.
func BenchmarkRead(b *testing.B) {
	for _, kind := range []struct {
		name string
		open func(testing.TB) *bun.DB
	}{{"sqlite", dbtest.SQLite}, {"mysql", dbtest.MySQL}, {"postgres", dbtest.Postgres}} {
		b.Run(kind.name, func(b *testing.B) {
			n := crowd(b, kind.open(b))
			users, all := n.Users(), must(n.Permissions().All(n.ctx))
			holding := func(name string, count int) *authn.User {
				u := n.user(name)
				group := store.ForGroup(n.group(name, u).ID)
				for i, p := range all[:count] {
					n.ok(n.Permissions().Add(n.ctx, []store.Holder{group, group, store.ForUser(u.ID)}[i%3], p.String()))
				}
				return u
			}
			few, many := holding("few", 6), holding("many", 50)
			n.ok(tables.New(hidden.Of(n).DB).Sessions.Create(n.ctx, "key", "data", noon.Add(time.Hour)))
			query := authz.GrantQuery{App: "news", Model: "story", UserIDs: []int64{9}, Keys: []string{"8"}}
			for _, c := range []struct {
				name string
				read func() error
			}{
				{"ByID", func() error { return errOf(users.ByID(n.ctx, few.ID)) }},
				{"WithFacts6", func() error { return errOf(hidden.Of(n).Accounts.WithFacts(n.ctx, few.ID)) }},
				{"WithFacts50", func() error { return errOf(hidden.Of(n).Accounts.WithFacts(n.ctx, many.ID)) }},
				{"Session", func() error { return errOf(n.sessionData("key")) }},
				{"Grants", func() error { return errOf(n.Source().Grants(n.ctx, query)) }},
				{"ByUsername", func() error { return errOf(users.ByUsername(n.ctx, "BAAuser1")) }},
				{"ByEmail", func() error { return errOf(users.ByEmail(n.ctx, "BAAuser1@example.org")) }},
			} {
				b.Run(c.name, func(b *testing.B) {
					b.ReportAllocs()
					for b.Loop() {
						if err := c.read(); err != nil {
							b.Fatal(err)
						}
					}
				})
			}
		})
	}
}
