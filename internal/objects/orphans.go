package objects

import (
	"context"
	"slices"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/internal/sqldb"
)

// CountOrphans counts the grants on objects of the models that no longer exist.
func (s *Tables) CountOrphans(ctx context.Context, defs ...*schema.Model) (int64, error) {
	return s.eachOrphan(ctx, defs, func(_ string, ids []int64) (int64, error) { return int64(len(ids)), nil })
}

// SweepOrphans removes those grants, and returns their number.
func (s *Tables) SweepOrphans(ctx context.Context, defs ...*schema.Model) (int64, error) {
	return s.eachOrphan(ctx, defs, func(table string, ids []int64) (int64, error) {
		return s.db.Exec(ctx, "DELETE FROM "+table+" WHERE id IN (?)", bun.List(ids))
	})
}

// eachOrphan hands over the orphans' IDs in batches, and sums the results.
func (s *Tables) eachOrphan(ctx context.Context, defs []*schema.Model, handle func(table string, ids []int64) (int64, error)) (total int64, err error) {
	for _, def := range defs {
		if def.Table == "" || !def.HasSimpleKey() {
			continue
		}
		for _, table := range []string{"{user_grants}", "{group_grants}"} {
			for after := int64(-1); ; {
				var ids []int64
				if ids, after, err = s.orphansAfter(ctx, def, table, after); err != nil {
					return total, err
				}
				if len(ids) > 0 {
					n, err := handle(table, ids)
					total += n
					if err != nil {
						return total, err
					}
				}
				if after < 0 {
					break
				}
			}
		}
	}
	return total, nil
}

// orphansAfter examines one batch of grants. last is negative after the final one.
func (s *Tables) orphansAfter(ctx context.Context, def *schema.Model, table string, after int64) (orphans []int64, last int64, err error) {
	type row struct {
		id  int64
		key string
	}
	rows, err := sqldb.Collect(ctx, s.db, func(r *row) []any { return []any{&r.id, &r.key} },
		"SELECT id, object_pk FROM "+table+" WHERE content_type_id = ? AND id > ? ORDER BY id LIMIT ?",
		s.ContentTypeID(def.App, def.Name), after, sqldb.BatchSize)
	if err != nil || len(rows) == 0 {
		return nil, -1, err
	}
	keys := make([]string, len(rows))
	for i, r := range rows {
		keys[i] = r.key
	}
	live, err := s.LiveKeys(ctx, def, keys)
	if err != nil {
		return nil, -1, err
	}
	last = rows[len(rows)-1].id
	for _, r := range slices.DeleteFunc(rows, func(r row) bool { return live[r.key] }) {
		orphans = append(orphans, r.id)
	}
	return orphans, last, nil
}
