package store

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/store/internal/plansql"
)

func isUserModel(def *schema.Model) bool { return def.Type == reflect.TypeFor[authn.User]() }

// keyValues returns what the key field may hold for a key. A model may read
// Django's UUIDs, of 32 digits, as strings, while guardian adds hyphens.
func keyValues(def *schema.Model, key string) []schema.Value {
	key, ok := canonicalKey(def, key)
	if !ok {
		return nil
	}
	value, _ := def.Key.Kind.ParseKey(key)
	if _, isUUID := schema.ParseUUID(key); isUUID && def.Key.Kind == schema.String {
		return []schema.Value{value, schema.OfString(strings.ReplaceAll(key, "-", ""))}
	}
	return []schema.Value{value}
}

// hasKey is the condition for the rows, under alias, that have one of values as
// their key. It compares as a list does.
func (s *Store) hasKey(ctx context.Context, def *schema.Model, alias string, values []schema.Value) (bun.Safe, error) {
	w := plansql.New(s.sqlTarget(ctx), s.db.QueryGen())
	sql := w.HasKey(def.Record, alias, values)
	if w.Err() != nil {
		return "", fmt.Errorf("regent: find %s.%s by key: %w", def.App, def.Name, w.Err())
	}
	return bun.Safe(sql), nil
}

// liveKeys reports which of the keys a row of the model's table has.
func (s *Store) liveKeys(ctx context.Context, def *schema.Model, keys []string) (map[string]bool, error) {
	live := map[string]bool{}
	if !def.HasSimpleKey() || def.Table == "" {
		return live, nil
	}
	var values []schema.Value
	for _, key := range keys {
		values = append(values, keyValues(def, key)...)
	}
	where, err := s.hasKey(ctx, def, "o", values)
	if err != nil {
		return nil, err
	}
	texts, err := collect(ctx, s, itself[string], "SELECT ? FROM ? AS o WHERE ?", bun.Name(def.Key.Name), bun.Ident(s.tableOf(def.Record)), where)
	found := make(map[schema.Value]bool, len(texts))
	for _, text := range texts {
		value, _ := def.Key.Kind.ParseKey(text)
		found[value] = true
	}
	for _, key := range keys {
		live[key] = slices.ContainsFunc(keyValues(def, key), func(v schema.Value) bool { return found[v] })
	}
	return live, err
}
