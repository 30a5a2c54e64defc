package plan

import (
	"context"
	"fmt"
	"slices"

	"github.com/regent-auth/regent/internal/schema"
)

// A Loader fetches related rows.
type Loader interface {
	// LoadRelated returns, in one query, the rows that rel leads to from each
	// of keys, by the key's text. Their order does not matter.
	LoadRelated(ctx context.Context, rel *schema.Relation, keys []schema.Value) (map[string][]schema.Row, error)
}

// Related holds the rows that one call has fetched, and notes those it lacks.
// They are kept here, not in the caller's structs, which a check never changes.
type Related struct {
	// Loader is nil if there is no database. All rows are then read as given.
	Loader Loader
	// TrustLoaded means that a relation which seems loaded is read as given.
	TrustLoaded bool

	loaded  map[link][]schema.Row
	lookups map[*schema.Field]*schema.Relation
	wanted  []want
}

type link struct {
	rel *schema.Relation
	key string
}

// A want is the rows of rel for one key or, with err, rows that cannot be had.
type want struct {
	rel *schema.Relation
	key schema.Value
	err error
}

// Rows returns the rows that rel leads to from owner, the same each time. If it
// cannot yet, it returns false, and [Related.Fetch] loads them or says why not.
func (r *Related) Rows(rel *schema.Relation, owner schema.Row) (schema.Rows, bool) {
	if r == nil {
		return withoutQuery(rel, owner, false)
	}
	rows, ok, err := r.find(rel, owner)
	if err != nil {
		r.wanted = append(r.wanted, want{err: err})
	}
	return rows, ok
}

// find is Rows with the error at once.
func (r *Related) find(rel *schema.Relation, owner schema.Row) (_ schema.Rows, ok bool, _ error) {
	if rows, ok := withoutQuery(rel, owner, r.TrustLoaded || r.Loader == nil); ok {
		return rows, true, nil
	}
	rows, ok, err := r.resolve(rel, owner)
	if ok && !rel.Many && len(rows) > 1 {
		return schema.Rows{}, false, fmt.Errorf("the relation %q is to one row, but several rows of %s have the %s %q; make that column unique",
			rel.Name, rel.Target.Table, rel.To.Name, rel.From.Read(owner).Text())
	}
	return schema.RowsOf(rows), ok, err
}

// stored returns the database's rows of rel for key, or notes that they are wanted.
func (r *Related) stored(rel *schema.Relation, key schema.Value) ([]schema.Row, bool) {
	if key.Kind == schema.NullValue {
		return nil, true
	}
	rows, ok := r.loaded[link{rel, key.Text()}]
	if !ok {
		r.wanted = append(r.wanted, want{rel: rel, key: key})
	}
	return rows, ok
}

// storedLike returns the rows of record's table, soft-deleted ones too, whose
// column holds the same as row's.
func (r *Related) storedLike(row schema.Row, record *schema.Record, column *schema.Field) ([]schema.Row, bool) {
	if r.lookups == nil {
		r.lookups = map[*schema.Field]*schema.Relation{}
	}
	if r.lookups[column] == nil {
		r.lookups[column] = &schema.Relation{Name: record.Table, Target: record, Many: true, From: column, To: column, WithDeleted: true}
	}
	return r.stored(r.lookups[column], column.Read(row))
}

// Wanting reports whether there is anything to fetch.
func (r *Related) Wanting() bool { return len(r.wanted) > 0 }

// Fetch loads all that is wanted, with one query a relation.
func (r *Related) Fetch(ctx context.Context) error {
	if r.loaded == nil {
		r.loaded = map[link][]schema.Row{}
	}
	keys := map[*schema.Relation][]schema.Value{}
	for _, w := range r.wanted {
		if w.err != nil {
			return w.err
		}
		at := link{w.rel, w.key.Text()}
		if _, seen := r.loaded[at]; !seen {
			r.loaded[at] = nil
			keys[w.rel] = append(keys[w.rel], w.key)
		}
	}
	r.wanted = r.wanted[:0]
	for rel, keys := range keys {
		found, err := r.Loader.LoadRelated(ctx, rel, keys)
		if err != nil {
			return fmt.Errorf("load the relation %q: %w", rel.Name, err)
		}
		for key, rows := range found {
			slices.SortStableFunc(rows, rel.Target.CompareKeys)
			r.loaded[link{rel, key}] = rows
		}
	}
	return nil
}
