package plan

import (
	"context"
	"fmt"

	"github.com/regent-auth/regent/internal/schema"
)

// A Loader fetches related rows.
type Loader interface {
	// LoadRelated returns, in one query, the rows that rel leads to from each
	// of keys, by the key's text.
	LoadRelated(ctx context.Context, rel *schema.Relation, keys []schema.Value) (map[string][]schema.Row, error)
}

// Related holds the rows that one call has fetched, and notes those it lacks.
// They are kept here, not in the caller's structs, which a check never changes.
type Related struct {
	loaded map[link][]schema.Row
	wanted []want
}

type link struct {
	rel *schema.Relation
	key string
}

type want struct {
	rel *schema.Relation
	row schema.Row
}

// Rows returns the rows that rel leads to from row. If they must be fetched
// first, it notes that for [Related.Fetch] and returns false.
func (r *Related) Rows(rel *schema.Relation, row schema.Row) (schema.Rows, bool) {
	if rows, whole := rel.Given(row); whole || r == nil {
		return rows, whole
	}
	rows, ok := r.loaded[link{rel, rel.From.Read(row).Text()}]
	if !ok {
		r.wanted = append(r.wanted, want{rel, row})
	}
	return schema.RowsOf(rows), ok
}

// Wanting reports whether there is anything to fetch.
func (r *Related) Wanting() bool { return len(r.wanted) > 0 }

// Fetch loads all that is wanted, with one query a relation. With no loader
// there is no database to ask, and a struct that says nothing is an error.
func (r *Related) Fetch(ctx context.Context, loader Loader) error {
	if r.loaded == nil {
		r.loaded = map[link][]schema.Row{}
	}
	keys := map[*schema.Relation][]schema.Value{}
	for _, w := range r.wanted {
		key := w.rel.From.Read(w.row)
		at := link{w.rel, key.Text()}
		if _, seen := r.loaded[at]; seen {
			continue
		}
		r.loaded[at] = nil
		if loader != nil {
			keys[w.rel] = append(keys[w.rel], key)
			continue
		}
		rows, ok := w.rel.Held(w.row)
		if !ok {
			return fmt.Errorf("a rule reads the relation %q, which is not loaded, and there is no database to load it from", w.rel.Name)
		}
		for i := range rows.Len() {
			r.loaded[at] = append(r.loaded[at], rows.At(i))
		}
	}
	r.wanted = r.wanted[:0]
	for rel, keys := range keys {
		found, err := loader.LoadRelated(ctx, rel, keys)
		if err != nil {
			return fmt.Errorf("load the relation %q: %w", rel.Name, err)
		}
		for key, rows := range found {
			r.loaded[link{rel, key}] = rows
		}
	}
	return nil
}
