package store_test

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

func (n newsroom) tables() []string {
	return n.column(n.per(
		"SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%' ORDER BY 1",
		"SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE() ORDER BY 1",
		"SELECT tablename FROM pg_tables WHERE schemaname = 'public' ORDER BY 1"))
}

// shape lists the database's columns and indexes, each after its table's name.
func (n newsroom) shape() []string {
	return n.column(n.per(
		"SELECT tbl_name || ' ' || COALESCE(sql, name) FROM sqlite_master ORDER BY 1",
		`SELECT CONCAT_WS(' ', table_name, column_name, column_type) FROM information_schema.columns WHERE table_schema = DATABASE()
		UNION SELECT CONCAT_WS(' ', table_name, index_name, column_name) FROM information_schema.statistics WHERE table_schema = DATABASE() ORDER BY 1`,
		`SELECT CONCAT_WS(' ', table_name, column_name, data_type) FROM information_schema.columns WHERE table_schema = 'public'
		UNION SELECT tablename || ' ' || indexdef FROM pg_indexes WHERE schemaname = 'public' ORDER BY 1`))
}

func (n newsroom) snapshot() string {
	return strings.Join(slices.Concat(n.shape(), n.column("SELECT name FROM regent_migration ORDER BY 1"),
		n.column("SELECT codename FROM auth_permission ORDER BY 1"), n.column("SELECT model FROM django_content_type ORDER BY 1")), "\n")
}

func (n newsroom) dropAll() {
	conn := must(n.db.Conn(n.ctx))
	defer func() { n.ok(conn.Close()) }()
	must(conn.ExecContext(n.ctx, n.per("PRAGMA foreign_keys = 0", "SET foreign_key_checks = 0", "SELECT 1")))
	for _, table := range n.tables() {
		must(conn.ExecContext(n.ctx, "DROP TABLE "+table+n.per("", "", " CASCADE")))
	}
	must(conn.ExecContext(n.ctx, n.per("PRAGMA foreign_keys = 1", "SET foreign_key_checks = 1", "SELECT 1")))
}

func TestMigrateIsSafeToRepeat(t *testing.T) {
	onEach(t, func(t *testing.T, db *bun.DB) {
		n := opened(t, db, store.Config{})
		n.prints([]any{n.tables(), n.DjangoOwned(), must(n.Source().Permissions(n.ctx))}, "[[] false []]")
		n.says(errOf(n.Users().ByID(n.ctx, 1)), "run migrate")
		missing := must(n.MissingTables(n.ctx))

		n.ok(n.Migrate(n.ctx))
		n.prints(slices.Sorted(slices.Values(n.tables())), "["+strings.Join(slices.Sorted(slices.Values(missing)), " ")+"]")
		n.prints(must(n.MissingTables(n.ctx)), "[]")
		n.user("kim")
		want, counter := n.snapshot(), dbtest.CountQueries(db)
		changes := regexp.MustCompile(`^(ALTER|DROP|CREATE (INDEX|TABLE [^I])|INSERT INTO (auth|django))`)
		for _, query := range counter.During(func() { n.ok(n.Migrate(n.ctx)) }) {
			if changes.MatchString(query) {
				t.Errorf("a second migration ran %s", query)
			}
		}
		n.prints(n.snapshot()+n.rows("auth_user"), want+"1")

		n.ok(n.Migrate(n.ctx, tagModel.WithPermission("merge_tag", "Can merge tag")))
		n.prints(n.column("SELECT name FROM auth_permission WHERE codename LIKE '%tag' ORDER BY codename"),
			"[Can add tag Can change tag Can delete tag Can merge tag Can view tag]")
		n.says(n.Migrate(n.ctx, authz.Model{}), "ModelOf")
	})
}

func TestMigrateIsSafeToInterrupt(t *testing.T) {
	dbtest.Long(t)
	onEach(t, func(t *testing.T, db *bun.DB) {
		n := migrated(t, db, store.Config{})
		want := n.snapshot()
		n.dropAll()
		nth := 1
		for ; n.interrupted(nth, func(ctx context.Context, s *store.Store) error { return s.Migrate(ctx) }); nth++ {
			// Where all was undone, the next round is the retry.
			if len(n.tables()) <= 1 && !n.on("mysql") {
				continue
			}
			if migrated(t, db, store.Config{}).snapshot() != want {
				t.Fatalf("interrupted at write %d and run again, the schema differs", nth)
			}
			n.dropAll()
		}
		n.prints([]bool{nth > 15, n.snapshot() == want}, "[true true]")
	})
}

func TestMigrateFromSeveralInstancesAtOnce(t *testing.T) {
	onEach(t, func(t *testing.T, db *bun.DB) {
		var instances []newsroom
		for range 4 {
			instances = append(instances, opened(t, dbtest.Reopen(t, db), store.Config{}))
		}
		n := instances[0]
		n.ok(errors.Join(together(4, func(i int) error { return instances[i].Migrate(n.ctx) })...))
		n.prints([]any{must(n.MissingTables(n.ctx)), n.rows("auth_permission"), n.rows("django_content_type")}, "[[] 25 6]")
	})
}

func TestMigrateHoldsAllOfUnicodeOnALatin1Database(t *testing.T) {
	t.Parallel()
	db := dbtest.MySQL(t)
	must(db.ExecContext(t.Context(), "ALTER DATABASE CHARACTER SET latin1"))
	n := migrated(t, dbtest.Reopen(t, db), store.Config{})
	n.user("𠮷田")
	n.prints(must(n.Users().ByUsername(n.ctx, "𠮷田")), "𠮷田")
	n.is(errOf(n.Users().ByUsername(n.ctx, "𠀋田")), authn.ErrNotFound)
}

func TestOpenRefusesAWrongConfig(t *testing.T) {
	t.Parallel()
	n := migrated(t, dbtest.SQLite(t), store.Config{})
	n.exec("CREATE TABLE by_uuid (id char(32) PRIMARY KEY, username text, password text)")
	for want, config := range map[string]store.Config{
		"cannot name a table": {UserTable: `users"; --`},
		"no password column":  {UserTable: "auth_group"},
		"integer column":      {UserTable: "by_uuid"},
		"USERNAME_FIELD":      {UsernameColumn: "login"},
		"ModelOf":             {Models: []authz.Model{{}}},
	} {
		n.says(errOf(store.Open(n.ctx, n.db, config)), want)
	}
	n.says(errOf(store.Open(n.ctx, nil, store.Config{})), "nil")
}
