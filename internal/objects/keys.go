package objects

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/migrate"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/internal/sqldb"
)

// IsUserModel reports whether def's objects are users.
func IsUserModel(def *schema.Model) bool { return def.Type == reflect.TypeFor[authn.User]() }

// KeyValues returns what the key field may hold for a key. A model may read
// Django's UUIDs, of 32 digits, as strings, while guardian adds hyphens.
func KeyValues(def *schema.Model, key string) []schema.Value {
	key, ok := CanonicalKey(def, key)
	if !ok {
		return nil
	}
	value, _ := def.Key.Kind.ParseKey(key)
	if _, isUUID := schema.ParseUUID(key); isUUID && def.Key.Kind == schema.String {
		return []schema.Value{value, schema.OfString(strings.ReplaceAll(key, "-", ""))}
	}
	return []schema.Value{value}
}

// HasKey is the condition for the rows, under alias, that have one of values as
// their key. It compares as a list does.
func (s *Tables) HasKey(ctx context.Context, def *schema.Model, alias string, values []schema.Value) (bun.Safe, error) {
	w := s.ownTarget(ctx).Writer()
	sql := w.HasKey(def.Record, alias, values)
	if w.Err() != nil {
		return "", fmt.Errorf("regent: find %s.%s by key: %w", def.App, def.Name, w.Err())
	}
	return bun.Safe(sql), nil
}

// LiveKeys reports which of the keys a row of the model's table has.
func (s *Tables) LiveKeys(ctx context.Context, def *schema.Model, keys []string) (map[string]bool, error) {
	live := map[string]bool{}
	if !def.HasSimpleKey() || def.Table == "" {
		return live, nil
	}
	var values []schema.Value
	for _, key := range keys {
		values = append(values, KeyValues(def, key)...)
	}
	where, err := s.HasKey(ctx, def, "o", values)
	if err != nil {
		return nil, err
	}
	texts, err := sqldb.Collect(ctx, s.db, sqldb.OneColumn[string], "SELECT ? FROM ? AS o WHERE ?", bun.Name(def.Key.Name), bun.Ident(s.TableOf(def.Record)), where)
	found := make(map[schema.Value]bool, len(texts))
	for _, text := range texts {
		value, _ := def.Key.Kind.ParseKey(text)
		found[value] = true
	}
	for _, key := range keys {
		live[key] = slices.ContainsFunc(KeyValues(def, key), func(v schema.Value) bool { return found[v] })
	}
	return live, err
}

// CanonicalKey returns a typed key as grants store it, if a row of the model
// could have it. A UUID has several spellings; a number has one.
func CanonicalKey(def *schema.Model, key string) (string, bool) {
	if def.Key == nil || sqldb.CheckText(key, migrate.MaxObjectKey) != nil {
		return "", false
	}
	switch def.Key.Kind {
	case schema.Int:
		n, err := strconv.ParseInt(key, 10, 64)
		return key, err == nil && strconv.FormatInt(n, 10) == key
	case schema.Uint:
		n, err := strconv.ParseUint(key, 10, 64)
		return key, err == nil && strconv.FormatUint(n, 10) == key
	case schema.UUID:
		id, err := uuid.Parse(key)
		return id.String(), err == nil
	default:
		return key, def.Key.Kind == schema.String
	}
}

// SelectKeys returns a query for the key of every object, in the table's order.
func (s *Tables) SelectKeys(ctx context.Context, def *schema.Model) *bun.SelectQuery {
	alias := string(s.db.Pool.Table(def.Type).SQLAlias)
	key := alias + "." + s.db.Quote(def.Key.Name)
	q := s.db.Conn(ctx).NewSelect().Model(reflect.New(def.Type).Interface()).ColumnExpr(key).OrderExpr(key)
	if IsUserModel(def) {
		q = q.ModelTableExpr(s.db.Quote(s.layout().Users) + " AS " + alias)
	}
	return q
}

// Keys returns the key of every object that narrow keeps, as [authz.Model.Key]
// gives it, in the table's order and by one query.
func (s *Tables) Keys(ctx context.Context, m authz.Model, narrow func(*bun.SelectQuery) (*bun.SelectQuery, error)) ([]string, error) {
	def, err := TableModel(m)
	if err != nil {
		return nil, err
	}
	q, err := narrow(s.SelectKeys(ctx, def))
	if err != nil {
		return nil, err
	}
	var keys []string
	if err := q.Scan(ctx, &keys); err != nil {
		return nil, s.db.Failed(err)
	}
	return canonicalKeys(def, keys)
}

func canonicalKeys(def *schema.Model, keys []string) ([]string, error) {
	for i, stored := range keys {
		var ok bool
		if keys[i], ok = CanonicalKey(def, stored); !ok {
			return nil, fmt.Errorf("regent: %s has the key %.80q, which no grant can name", def.Table, stored)
		}
	}
	return keys, nil
}

// TableModel returns the definition of m, if its rows can be read by key.
func TableModel(m authz.Model) (*schema.Model, error) {
	def := schema.Of(schema.Handle(m))
	if def.Table == "" || !def.HasSimpleKey() {
		return nil, fmt.Errorf("regent: the store cannot read the objects of %v: it must come from store.ModelOf, "+
			"and have one integer, string or UUID column as its primary key", m)
	}
	return def, nil
}
