package store_test

import (
	"testing"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/tables"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

func TestARequestsQueriesArePreparedWhereTheServerAllows(t *testing.T) {
	t.Parallel()
	_, db := dbtest.StartMySQL(t) // The limit below is the whole server's.
	ctx := t.Context()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	s, err := store.Open(ctx, db, store.Config{})
	check(err)
	check(s.Migrate(ctx))
	kim := &authn.User{Username: "kim", IsActive: true}
	check(s.Users().Create(ctx, kim))
	check(tables.New(hidden.Of(s).DB).Sessions.Create(ctx, "thekey", "data", time.Now().Add(time.Hour)))

	queries := dbtest.CountQueries(db)
	request := func(wantPrepared int) {
		t.Helper()
		executed := func() (n int) {
			var name string
			check(db.DB.QueryRowContext(ctx, "SHOW GLOBAL STATUS LIKE 'Com_stmt_execute'").Scan(&name, &n))
			return n
		}
		before := executed()
		seen := queries.During(func() {
			data, _, err := tables.New(hidden.Of(s).DB).Sessions.Get(ctx, "thekey")
			check(err)
			user, err := hidden.Of(s).Accounts.WithFacts(ctx, kim.ID)
			check(err)
			if data != "data" || user.Username != "kim" || !user.IsActive || !user.DateJoined.Equal(kim.DateJoined) {
				t.Errorf("read %q and %+v", data, user)
			}
		})
		if prepared := executed() - before; len(seen) != 2 || prepared != wantPrepared {
			t.Errorf("%d were prepared, want %d; the hooks saw %q", prepared, wantPrepared, seen)
		}
	}
	request(2)
	_, err = db.ExecContext(ctx, "SET GLOBAL max_prepared_stmt_count = 0")
	check(err)
	db.SetMaxIdleConns(0) // New connections must prepare again.
	request(0)
}
