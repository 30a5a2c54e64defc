package objects

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/internal/sqldb"
)

// A BareTable holds the objects of a model that has no Go type, such as a Django
// app's. Its primary key must be one integer, text or UUID column. A table that
// does not exist is not found.
type BareTable struct {
	s           *Tables
	model, name string
}

// Bare returns the table called name, as that of a model such as "polls.poll".
func (s *Tables) Bare(model, name string) BareTable { return BareTable{s, model, name} }

// Keys returns the key of every row, as an [authz.Ref] holds it, in the table's order.
func (t BareTable) Keys(ctx context.Context) ([]string, error) {
	def, err := t.Describe(ctx)
	if err != nil {
		return nil, err
	}
	keys, err := sqldb.Collect(ctx, t.s.db, sqldb.OneColumn[string], "SELECT ?0 FROM ?1 ORDER BY ?0", bun.Name(def.Key.Name), bun.Name(t.name))
	if err != nil {
		return nil, err
	}
	return canonicalKeys(def, keys)
}

// Orphans is [Tables.CountOrphans] for the table's model.
func (t BareTable) Orphans(ctx context.Context) (int64, error) {
	def, err := t.Describe(ctx)
	if err != nil {
		return 0, err
	}
	return t.s.CountOrphans(ctx, def)
}

// Sweep is [Tables.SweepOrphans] for the table's model.
func (t BareTable) Sweep(ctx context.Context) (int64, error) {
	def, err := t.Describe(ctx)
	if err != nil {
		return 0, err
	}
	return t.s.SweepOrphans(ctx, def)
}

// ErrUnsuitableKey means that no grant could name the rows of a table.
var ErrUnsuitableKey = errors.New("regent: unsuitable key")

// Describe reads from the catalogue a model that has a key and nothing else.
func (t BareTable) Describe(ctx context.Context) (*schema.Model, error) {
	tables, err := t.s.db.Tables(ctx)
	if err != nil {
		return nil, err
	}
	if !tables[t.name] {
		return nil, fmt.Errorf("%w: the table %.80q does not exist", authn.ErrNotFound, t.name)
	}
	names, err := t.s.db.PrimaryKey(ctx, t.name)
	if err != nil {
		return nil, err
	}
	if len(names) != 1 {
		return nil, fmt.Errorf("%w: the primary key of %s is not one column", ErrUnsuitableKey, t.name)
	}
	columns, err := t.s.db.Columns(ctx, t.name)
	if err != nil {
		return nil, err
	}
	key := &schema.Field{Name: names[0], Size: 8} // An integer key may have all 64 bits.
	switch column := columns[key.Name]; {
	case column.IsInteger() && strings.Contains(column.Type, "unsigned"):
		key.Kind = schema.Uint
	case column.IsInteger():
		key.Kind = schema.Int
	// Django makes a varchar for text, and a char(32) for nothing but a UUID.
	case column.Type == "uuid" || column.Type == "char(32)":
		key.Kind = schema.UUID
	case column.IsText():
		key.Kind = schema.String
	default:
		return nil, fmt.Errorf("%w: the primary key of %s is a %s, not an integer, text or a UUID", ErrUnsuitableKey, t.name, column.Type)
	}
	app, name, _ := strings.Cut(t.model, ".")
	return &schema.Model{App: app, Name: name, Record: &schema.Record{Table: t.name, Key: key}}, nil
}
