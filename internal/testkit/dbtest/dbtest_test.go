package dbtest_test

import (
	"testing"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

func TestSiteLoadsIntoEachDatabase(t *testing.T) {
	dbtest.EachSite(t, func(t *testing.T, db *bun.DB) {
		other := dbtest.Reopen(t, db)
		counter := dbtest.CountQueries(other)
		for table, want := range map[string]int64{"auth_user": 40, "auth_group": 6, "news_story": 60, "news_attachment": 10} {
			var got int64
			if err := other.NewRaw("SELECT COUNT(*) FROM ?", bun.Ident(table)).Scan(t.Context(), &got); err != nil || got != want {
				t.Errorf("%s has %d rows, %v; want %d", table, got, err, want)
			}
		}
		if got := counter.Count(); got != 4 {
			t.Errorf("counted %d queries, want 4", got)
		}
		if _, err := db.ExecContext(t.Context(), "INSERT INTO auth_group (name) VALUES ('new')"); err != nil {
			t.Errorf("the key sequence is behind the rows: %v", err)
		}
		if _, err := db.ExecContext(t.Context(), "INSERT INTO auth_user_groups (user_id, group_id) VALUES (999, 1)"); err == nil {
			t.Error("foreign keys are not enforced")
		}
	})
}

func TestServerKeepsItsDataOverARestart(t *testing.T) {
	server, db := dbtest.StartMySQL(t)
	dbtest.LoadSite(t, db)
	server.Stop()
	if err := db.PingContext(t.Context()); err == nil {
		t.Fatal("a stopped server answered")
	}
	server.Start(t)
	var users int
	if err := db.NewRaw("SELECT COUNT(*) FROM auth_user").Scan(t.Context(), &users); err != nil || users != 40 {
		t.Fatalf("got %d users, %v; want 40", users, err)
	}
}

func TestAUsedPostgresDatabaseKeepsNothing(t *testing.T) {
	const traces = `SELECT (SELECT COUNT(*) FROM pg_tables WHERE tablename = 'used')
		+ (SELECT COUNT(*) FROM pg_namespace WHERE nspname = 'used')
		+ (SELECT COUNT(*) FROM pg_settings WHERE source = 'database')`
	for range 2 {
		t.Run("use", func(t *testing.T) {
			db := dbtest.Postgres(t)
			var name string
			var found int
			if err := db.NewRaw(traces+", current_database()").Scan(t.Context(), &found, &name); err != nil || found != 0 {
				t.Fatalf("found %d traces of another test, %v", found, err)
			}
			const use = "CREATE TABLE used (); CREATE SCHEMA used; ALTER DATABASE ? SET timezone = 'Asia/Tokyo'"
			if _, err := db.ExecContext(t.Context(), use, bun.Ident(name)); err != nil {
				t.Fatal(err)
			}
		})
	}
}
