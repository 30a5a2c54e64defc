package store

import (
	"context"
	"slices"
	"strings"

	"github.com/regent-auth/regent/internal/sqldb"
)

// nameTaken reports whether a row of table other than id has name, in any
// case. If not, none can gain it through Regent before the transaction ends.
func (s *Store) nameTaken(ctx context.Context, table string, column sqldb.ColumnInfo, name string, id int64) (bool, error) {
	latest := ""
	// A unique key that ignores case picks one winner by itself.
	if !column.IgnoresCase {
		if err := s.db.Lock(ctx, "names in "+table); err != nil {
			return false, err
		}
		if s.db.Traits().KeepsSnapshot {
			latest = s.db.Traits().ForUpdate
		}
	}
	quoted := s.db.Quote(column.Name)
	names, err := sqldb.Collect(ctx, s.db, sqldb.OneColumn[string], "SELECT "+quoted+" FROM "+s.db.Quote(table)+" WHERE id <> ? AND ?"+latest,
		id, s.db.SameLetters(quoted, column, name))
	return slices.ContainsFunc(names, func(other string) bool { return strings.EqualFold(other, name) }), err
}
