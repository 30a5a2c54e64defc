package store

import (
	"context"
	"database/sql"
	"fmt"
	"reflect"

	"github.com/google/uuid"
	bunschema "github.com/uptrace/bun/schema"

	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/store/internal/plansql"
)

// LoadRelated lets an engine fetch the relations that its rules read. It joins
// as Filter does, so that the two see the same rows.
func (src source) LoadRelated(ctx context.Context, rel *schema.Relation, keys []schema.Value) (map[string][]schema.Row, error) {
	s := src.s
	fields := s.db.Table(rel.Target.Type).Fields
	names := make([]string, len(fields))
	for i, f := range fields {
		names[i] = f.Name
	}
	w := plansql.New(sqlTarget{s: s, ctx: ctx}, s.db.QueryGen())
	query := w.Related(rel, keys, names)
	if w.Err() != nil {
		return nil, w.Err()
	}
	// The query has its values already, so it must not be expanded or formatted again.
	rows, err := s.DB(ctx).QueryContext(ctx, "?", bunschema.Safe(query)) //nolint:rowserrcheck,sqlclosecheck // drain does both
	if err != nil {
		return nil, failed(err)
	}
	found := map[string][]schema.Row{}
	err = drain(rows, func(rows *sql.Rows) error {
		var owner string
		row, into := reflect.New(rel.Target.Type), []any{&owner}
		for _, f := range fields {
			into = append(into, fieldScanner{f, row.Elem()})
		}
		if err := rows.Scan(into...); err != nil {
			return err
		}
		if id, err := uuid.Parse(owner); err == nil && rel.From.Kind == schema.UUID {
			owner = id.String()
		}
		if found[owner] = append(found[owner], row.UnsafePointer()); !rel.Many && len(found[owner]) > 1 {
			return fmt.Errorf("several rows of %s have the key %q, and the relation is to one", rel.Target.Table, owner)
		}
		return nil
	})
	return found, err
}

// A fieldScanner fills one field of a struct as Bun would.
type fieldScanner struct {
	field *bunschema.Field
	row   reflect.Value
}

func (f fieldScanner) Scan(src any) error { return f.field.ScanValue(f.row, src) }

// registerJunctions tells Bun of the junctions given with Through, without
// which it panics on meeting a many-to-many relation.
func (s *Store) registerJunctions() {
	seen := map[*schema.Record]bool{}
	var visit func(*schema.Record)
	visit = func(r *schema.Record) {
		if seen[r] {
			return
		}
		seen[r] = true
		for _, rel := range r.Relations {
			if rel.Junction != nil && rel.Junction.Type != nil {
				s.db.Table(rel.Junction.Type)
			}
			visit(rel.Target)
		}
	}
	for _, m := range s.config.Models {
		visit(definition(m).Record)
	}
}
