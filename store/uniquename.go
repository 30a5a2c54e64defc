package store

import (
	"context"
	"slices"
	"strings"

	"github.com/uptrace/bun/dialect"
)

// nameTaken reports whether a row of table other than id has name, in any
// case. If not, none can gain it through Regent before the transaction ends.
func (s *Store) nameTaken(ctx context.Context, table string, column columnInfo, name string, id int64) (bool, error) {
	latest := ""
	// A unique key that ignores case picks one winner by itself.
	if !column.ignoresCase() {
		if err := s.lock(ctx, "names in "+table); err != nil {
			return false, err
		}
		if s.dialect == dialect.MySQL {
			latest = s.forUpdate()
		}
	}
	quoted := s.quote(column.name)
	names, err := collect(ctx, s, itself[string], "SELECT "+quoted+" FROM "+s.quote(table)+" WHERE id <> ? AND ?"+latest,
		id, s.sameLetters(quoted, column, name))
	return slices.ContainsFunc(names, func(other string) bool { return strings.EqualFold(other, name) }), err
}
