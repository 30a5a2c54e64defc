package store

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"strings"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/schema"
)

// Keys returns the key of every object that narrow keeps, as [authz.Model.Key]
// gives it, in the table's order and by one query. narrow is as in a [Listing].
func (in internals) Keys(ctx context.Context, m authz.Model, narrow func(*bun.SelectQuery) (*bun.SelectQuery, error)) ([]string, error) {
	def, err := tableModel(m)
	if err != nil {
		return nil, err
	}
	s, key := in.s, in.s.Objects().column(def, def.Key)
	q := s.DB(ctx).NewSelect().Model(reflect.New(def.Type).Interface()).ColumnExpr(key).OrderExpr(key)
	if isUserModel(def) {
		q = q.ModelTableExpr(s.quote(s.layout().users) + " AS " + s.Users().alias())
	}
	if q, err = s.narrow(q, Listing{Narrow: narrow}, nil); err != nil {
		return nil, err
	}
	var keys []string
	if err := q.Scan(ctx, &keys); err != nil {
		return nil, failed(err)
	}
	return canonicalKeys(def, keys)
}

func canonicalKeys(def *schema.Model, keys []string) ([]string, error) {
	for i, stored := range keys {
		var ok bool
		if keys[i], ok = canonicalKey(def, stored); !ok {
			return nil, fmt.Errorf("regent: %s has the key %.80q, which no grant can name", def.Table, stored)
		}
	}
	return keys, nil
}

// A bareTable holds the objects of a model that has no Go type, such as a Django
// app's. Its primary key must be one integer, text or UUID column. A table that
// does not exist is not found.
type bareTable struct {
	s           *Store
	model, name string
}

// Table returns the table called name, as that of a model such as "polls.poll".
func (in internals) Table(model, name string) bareTable { return bareTable{in.s, model, name} }

// Keys returns the key of every row, as an [authz.Ref] holds it, in the table's order.
func (t bareTable) Keys(ctx context.Context) ([]string, error) {
	def, err := t.describe(ctx)
	if err != nil {
		return nil, err
	}
	keys, err := collect(ctx, t.s, itself[string], "SELECT ?0 FROM ?1 ORDER BY ?0", bun.Name(def.Key.Name), bun.Name(t.name))
	if err != nil {
		return nil, err
	}
	return canonicalKeys(def, keys)
}

// Orphans is [Grants.Orphans] for the table's model.
func (t bareTable) Orphans(ctx context.Context) (int64, error) {
	def, err := t.describe(ctx)
	if err != nil {
		return 0, err
	}
	return t.s.Grants().eachOrphan(ctx, []*schema.Model{def}, countGrants)
}

// Sweep is [Grants.Sweep] for the table's model.
func (t bareTable) Sweep(ctx context.Context) (int64, error) {
	def, err := t.describe(ctx)
	if err != nil {
		return 0, err
	}
	return t.s.Grants().eachOrphan(ctx, []*schema.Model{def}, t.s.deleteGrants)
}

var errUnsuitableKey = errors.New("regent: unsuitable key")

var integerType = regexp.MustCompile(`^(tiny|small|medium|big)?int(eger)?\b`)

// describe reads from the catalogue a model that has a key and nothing else.
func (t bareTable) describe(ctx context.Context) (*schema.Model, error) {
	tables, err := t.s.tableNames(ctx)
	if err != nil {
		return nil, err
	}
	if !tables[t.name] {
		return nil, notFound("the table %.80q does not exist", t.name)
	}
	names, err := t.s.primaryKeyOf(ctx, t.name)
	if err != nil {
		return nil, err
	}
	if len(names) != 1 {
		return nil, fmt.Errorf("%w: the primary key of %s is not one column", errUnsuitableKey, t.name)
	}
	columns, err := t.s.catalogue(ctx, t.name)
	if err != nil {
		return nil, err
	}
	key := &schema.Field{Name: names[0], Size: 8} // An integer key may have all 64 bits.
	switch column := columns[key.Name]; {
	case integerType.MatchString(column.sqlType) && strings.Contains(column.sqlType, "unsigned"):
		key.Kind = schema.Uint
	case integerType.MatchString(column.sqlType):
		key.Kind = schema.Int
	// Django makes a varchar for text, and a char(32) for nothing but a UUID.
	case column.sqlType == "uuid" || column.sqlType == "char(32)":
		key.Kind = schema.UUID
	case column.isText():
		key.Kind = schema.String
	default:
		return nil, fmt.Errorf("%w: the primary key of %s is a %s, not an integer, text or a UUID", errUnsuitableKey, t.name, column.sqlType)
	}
	app, name, _ := strings.Cut(t.model, ".")
	return &schema.Model{App: app, Name: name, Record: &schema.Record{Table: t.name, Key: key}}, nil
}

func (s *Store) primaryKeyOf(ctx context.Context, table string) ([]string, error) {
	query := "SELECT name FROM pragma_table_info(?) WHERE pk > 0"
	switch s.dialect {
	case dialect.MySQL:
		query = `SELECT column_name FROM information_schema.statistics
			WHERE table_schema = DATABASE() AND table_name = ? AND index_name = 'PRIMARY'`
	case dialect.PG:
		query = `SELECT attname FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = ANY (indkey)
			WHERE indrelid = to_regclass(quote_ident(?)) AND indisprimary`
	default:
	}
	return collect(ctx, s, itself[string], query, table)
}
