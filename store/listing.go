package store

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/sqldb"
)

const (
	defaultPageSize = 100
	maxPageSize     = 10_000
	maxSearch       = 254
	maxSearchWords  = 10
)

// A Listing says which rows to list or count.
type Listing struct {
	// Search keeps the rows in which each of its words occurs, in any case.
	// It may have 254 characters and 10 words.
	Search string
	// Narrow, if set, adds conditions of its own to the query, as regent's
	// Filter does. ?TableAlias stands for the table.
	Narrow func(*bun.SelectQuery) (*bun.SelectQuery, error)
	// Offset and Limit choose a page; a count ignores them. The default Limit
	// is 100, and the greatest 10,000.
	Offset, Limit int
}

// narrow applies the listing's search, over the quoted columns, and its Narrow.
func (s *Store) narrow(q *bun.SelectQuery, l Listing, columns []string, also ...sqldb.Fragment) (*bun.SelectQuery, error) {
	if err := checkText("search", l.Search, maxSearch); err != nil {
		return nil, err
	}
	words := strings.Fields(l.Search)
	if len(words) > maxSearchWords {
		return nil, invalid("search", "it has more than %d words", maxSearchWords)
	}
	if len(words) > 0 {
		all := make([]sqldb.Fragment, len(words))
		for i, word := range words {
			some := []sqldb.Fragment{bun.SafeQuery("1 = 0")}
			for _, column := range columns {
				some = append(some, s.db.Contains(column, word))
			}
			all[i] = bun.SafeQuery("(?)", sqldb.Join(some, " OR "))
		}
		q = q.Where("?", s.db.SafeArg(sqldb.Join(append(also, sqldb.Join(all, " AND ")), " OR ")))
	}
	if l.Narrow == nil {
		return q, nil
	}
	q, err := l.Narrow(q)
	if err == nil && q == nil {
		err = errors.New("regent: Narrow returned no query")
	}
	return q, err
}

func (l Listing) page(q *bun.SelectQuery) (*bun.SelectQuery, error) {
	if l.Offset < 0 {
		return nil, invalid("offset", "it is negative")
	}
	if l.Limit < 0 || l.Limit > maxPageSize {
		return nil, invalid("limit", "it is not between 1 and %d", maxPageSize)
	}
	return q.Limit(int64(cmp.Or(l.Limit, defaultPageSize))).Offset(int64(l.Offset)), nil
}

func (s *Store) count(ctx context.Context, q *bun.SelectQuery) (int, error) {
	n, err := q.Count(ctx)
	return int(n), s.db.Failed(err)
}
