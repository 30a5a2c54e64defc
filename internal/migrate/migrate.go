// Package migrate defines the tables that Regent needs, finds out which of them a
// database has, and creates the others.
package migrate

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/regent-auth/regent/internal/sqldb"
)

var migrationTable = Table{
	Name:    "regent_migration",
	columns: []column{{"name", varchar(100)}, {"applied", timestamp}}, PrimaryKey: []string{"name"},
}

// A Schema is Regent's tables in one database. It is safe for concurrent use.
type Schema struct {
	db     *sqldb.DB
	names  Names
	layout atomic.Pointer[Layout]
}

// Open looks at db, which may be empty.
func Open(ctx context.Context, db *sqldb.DB, names Names) (*Schema, error) {
	s := &Schema{db: db, names: names}
	l, err := s.inspect(ctx)
	if err != nil {
		return nil, err
	}
	s.use(l)
	return s, nil
}

// Layout returns what Open, or the last Migrate, found.
func (s *Schema) Layout() *Layout { return s.layout.Load() }

// Migrate creates the missing tables and then calls fill, while no other instance migrates.
func (s *Schema) Migrate(ctx context.Context, fill func(context.Context) error) error {
	var after *Layout
	err := s.db.Exclusively(ctx, func(ctx context.Context) (err error) {
		if err := s.createTables(ctx); err != nil {
			return err
		}
		if err := s.moveToDjangoTables(ctx); err != nil {
			return err
		}
		if after, err = s.inspect(ctx); err != nil {
			return err
		}
		return fill(ctx)
	})
	if err == nil {
		s.use(after)
	}
	return err
}

// MissingTables names the tables that Regent needs and the database lacks now.
func (s *Schema) MissingTables(ctx context.Context) (missing []string, _ error) {
	l, err := s.inspect(ctx)
	if err != nil {
		return nil, err
	}
	for _, t := range l.Wanted() {
		if !l.Tables[t.Name] {
			missing = append(missing, t.Name)
		}
	}
	return missing, nil
}

func (l *Layout) steps() []migration {
	initial := migration{name: "initial", tables: slices.Concat([]Table{migrationTable}, l.authTables(), optionalTables(l))}
	return append([]migration{initial}, migrations...)
}

// createTables reads the catalogue, not regent_migration, because MySQL cannot
// create a table and record it in one transaction.
func (s *Schema) createTables(ctx context.Context) error {
	l, err := s.inspect(ctx)
	if err != nil {
		return err
	}
	for _, t := range l.authTables() {
		if l.DjangoOwned && !l.Tables[t.Name] {
			return fmt.Errorf("regent: Django owns this database, which has no table %s: run Django's migrate or, "+
				"if the site has its own AUTH_USER_MODEL, name its table in the configuration", t.Name)
		}
	}
	for _, m := range l.steps() {
		for _, t := range m.tables {
			if !l.Tables[t.Name] {
				if err := s.createTable(ctx, t); err != nil {
					return err
				}
			}
		}
		_, err := s.db.Exec(ctx, `INSERT INTO regent_migration (name, applied) SELECT ?0, ?1 FROM (SELECT 1) one
			WHERE NOT EXISTS (SELECT 1 FROM regent_migration WHERE name = ?0)`, m.name, s.db.TimeArg(s.db.Now()))
		if err != nil {
			return err
		}
	}
	return nil
}
