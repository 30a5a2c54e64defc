package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"slices"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/authz"
)

var ledger = table{
	name:    "regent_migration",
	columns: []column{{"name", varchar(100)}, {"applied", timestamp}}, primaryKey: []string{"name"},
}

// Migrate creates the missing tables, and the content types and permissions of
// [Config.Models] and of any further models. It is safe to repeat, to interrupt
// and to run from two instances at once. It never alters a table of Django's or
// the application's, and where Django owns the database it creates only
// regent_* tables.
func (s *Store) Migrate(ctx context.Context, models ...authz.Model) error {
	if s.inTx(ctx) {
		return errors.New("regent: Migrate cannot join a transaction, since MySQL would commit it")
	}
	if err := validateModels(models); err != nil {
		return err
	}
	var permissions []authz.Permission
	for _, m := range slices.Concat(s.config.Models, models) {
		permissions = append(permissions, m.Permissions()...)
	}
	if err := checkPermissions(permissions); err != nil {
		return err
	}
	var after *layout
	err := s.alone(ctx, func(ctx context.Context) (err error) {
		if err := s.createTables(ctx); err != nil {
			return err
		}
		if err := s.handOverToDjango(ctx); err != nil {
			return err
		}
		if after, err = s.inspect(ctx); err != nil {
			return err
		}
		return s.Permissions().Create(ctx, permissions...)
	})
	if err == nil {
		s.found.Store(after)
	}
	return err
}

// MissingTables names the tables that the store needs and the database lacks.
func (s *Store) MissingTables(ctx context.Context) ([]string, error) {
	l, err := s.inspect(ctx)
	if err != nil {
		return nil, err
	}
	var missing []string
	for _, m := range s.steps(l) {
		for _, t := range m.tables {
			if !l.tables[t.name] {
				missing = append(missing, t.name)
			}
		}
	}
	return missing, nil
}

func (s *Store) steps(l *layout) []migration {
	initial := migration{name: "initial", tables: slices.Concat([]table{ledger}, s.authTables(l), optionalTables(l))}
	return append([]migration{initial}, migrations...)
}

// createTables goes by the catalogue, not by the ledger, because MySQL cannot
// create a table and record it in one transaction.
func (s *Store) createTables(ctx context.Context) error {
	l, err := s.inspect(ctx)
	if err != nil {
		return err
	}
	for _, t := range s.authTables(l) {
		if l.djangoOwned && !l.tables[t.name] {
			return fmt.Errorf("regent: Django owns this database, which has no table %s: run Django's migrate or, "+
				"if the site has its own AUTH_USER_MODEL, name its table in the configuration", t.name)
		}
	}
	for _, m := range s.steps(l) {
		for _, t := range m.tables {
			if !l.tables[t.name] {
				if err := s.createTable(ctx, t); err != nil {
					return err
				}
			}
		}
		_, err := s.exec(ctx, `INSERT INTO regent_migration (name, applied) SELECT ?0, ?1 FROM (SELECT 1) one
			WHERE NOT EXISTS (SELECT 1 FROM regent_migration WHERE name = ?0)`, m.name, s.timeArg(s.now()))
		if err != nil {
			return err
		}
	}
	return nil
}

// alone runs f while no other instance migrates; in one transaction, where the
// database can undo the creation of a table.
func (s *Store) alone(ctx context.Context, f func(context.Context) error) error {
	if s.dialect == dialect.PG {
		return s.InTx(ctx, func(ctx context.Context) error {
			if err := s.lock(ctx, "migrate"); err != nil {
				return err
			}
			return f(ctx)
		})
	}
	if s.dialect == dialect.MySQL {
		return s.aloneOnMySQL(ctx, f)
	}
	// Only a write waits for SQLite's lock, and the first needs a table to write to.
	if _, err := s.exec(ctx, "CREATE TABLE IF NOT EXISTS regent_migration (name varchar(100) NOT NULL PRIMARY KEY, applied datetime NOT NULL)"); err != nil {
		return err
	}
	return s.InTx(ctx, func(ctx context.Context) error {
		if _, err := s.exec(ctx, "DELETE FROM regent_migration WHERE 0"); err != nil {
			return err
		}
		return f(ctx)
	})
}

func (s *Store) aloneOnMySQL(ctx context.Context, f func(context.Context) error) error {
	conn, err := s.db.Conn(ctx)
	if err != nil {
		return failed(err)
	}
	// The lock lasts as long as the connection, so that is closed, not pooled.
	defer discard(conn)
	ctx = withConn(ctx, contextConn{conn: conn, pool: s.db.DB})
	const patience = 600 // seconds
	var locked bool
	err = s.scan(ctx, []any{&locked}, "SELECT COALESCE(GET_LOCK(LEFT(CONCAT('regent:', DATABASE()), 64), ?), 0)", patience)
	if err != nil {
		return err
	}
	if !locked {
		return fmt.Errorf("regent: another instance has been migrating for %d seconds; try again when it ends", patience)
	}
	return f(ctx)
}

func discard(conn bun.Conn) {
	_ = conn.Raw(func(any) error { return driver.ErrBadConn }) // comes back as given
}
