package dbtest

import (
	"context"
	"testing"
	"time"

	"github.com/regent-auth/regent/internal/migrate"
	"github.com/regent-auth/regent/internal/sqldb"
)

// Migrated returns an SQLite database with Regent's tables, whose clock is now.
func Migrated(t testing.TB, now func() time.Time) *sqldb.DB {
	t.Helper()
	db, err := sqldb.Open(t.Context(), SQLite(t), time.UTC, now)
	if err != nil {
		t.Fatal(err)
	}
	names := migrate.Names{Users: "auth_user", UserGroups: "auth_user_groups", UserPermissions: "auth_user_user_permissions", UsernameColumn: "username"}
	schema, err := migrate.Open(t.Context(), db, names)
	if err == nil {
		err = schema.Migrate(t.Context(), func(context.Context) error { return nil })
	}
	if err != nil {
		t.Fatal(err)
	}
	return db
}
