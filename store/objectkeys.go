package store

import (
	"context"
	"reflect"
	"slices"
	"strings"

	"github.com/google/uuid"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/schema"
)

func isUserModel(def *schema.Model) bool { return def.Type == reflect.TypeFor[authn.User]() }

// spellings returns the texts that the key column may hold for a key. Django
// stores a UUID as 32 digits, or natively; Go programs often with hyphens. A
// model may also read Django's UUIDs as strings, while guardian adds hyphens.
func spellings(def *schema.Model, key string) []string {
	key, ok := canonicalKey(def, key)
	if !ok {
		return nil
	}
	if id, err := uuid.Parse(key); err == nil && id.String() == key {
		return []string{key, strings.ReplaceAll(key, "-", "")}
	}
	return []string{key}
}

// keyIn is a condition that holds for the rows with the keys, and perhaps for
// their twins under the column's collation.
func keyIn(def *schema.Model, column string, keys ...string) fragment {
	var values []fragment
	for _, key := range keys {
		for _, text := range spellings(def, key) {
			if def.Key.Kind == schema.Int || def.Key.Kind == schema.Uint {
				values = append(values, bun.SafeQuery(text)) // canonicalKey let only a number through
			} else {
				values = append(values, bun.SafeQuery("?", text))
			}
		}
	}
	if values == nil {
		return bun.SafeQuery("1 = 0")
	}
	return bun.SafeQuery(column+" IN (?)", joinFragments(values, ", "))
}

// liveKeys reports which of the keys a row of the model's table has.
func (s *Store) liveKeys(ctx context.Context, def *schema.Model, keys []string) (map[string]bool, error) {
	live := map[string]bool{}
	if def.Key == nil || def.Table == "" {
		return live, nil
	}
	table, column := def.Table, s.quote(def.Key.Name)
	if isUserModel(def) {
		table = s.layout().users
	}
	found, err := collect(ctx, s, itself[string], "SELECT "+column+" FROM ? WHERE ?", bun.Ident(table), keyIn(def, column, keys...))
	for i, text := range found {
		found[i], _ = canonicalKey(def, text)
	}
	slices.Sort(found)
	for _, key := range keys {
		live[key] = slices.ContainsFunc(spellings(def, key), func(text string) bool {
			_, ok := slices.BinarySearch(found, text)
			return ok
		})
	}
	return live, err
}
