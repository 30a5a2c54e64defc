package store

import (
	"context"
	"slices"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/schema"
)

// Orphans counts the grants that [Grants.Sweep] would remove.
func (gs Grants) Orphans(ctx context.Context) (int64, error) {
	return gs.eachOrphan(ctx, gs.s.definitions(), countGrants)
}

// Sweep removes the grants on objects that no longer exist, and returns their
// number. It looks at those of [Config.Models] that have a table. A soft-deleted
// row still exists.
func (gs Grants) Sweep(ctx context.Context) (int64, error) {
	return gs.eachOrphan(ctx, gs.s.definitions(), gs.s.deleteGrants)
}

func (s *Store) definitions() (defs []*schema.Model) {
	for _, m := range s.config.Models {
		defs = append(defs, definition(m))
	}
	return defs
}

func countGrants(_ context.Context, _ string, ids []int64) (int64, error) {
	return int64(len(ids)), nil
}

func (s *Store) deleteGrants(ctx context.Context, table string, ids []int64) (int64, error) {
	return s.exec(ctx, "DELETE FROM "+table+" WHERE id IN (?)", bun.List(ids))
}

// eachOrphan hands over the orphans' IDs in batches, and sums the results.
func (gs Grants) eachOrphan(
	ctx context.Context, defs []*schema.Model, handle func(ctx context.Context, table string, ids []int64) (int64, error),
) (total int64, err error) {
	for _, def := range defs {
		if def.Table == "" || !def.HasSimpleKey() {
			continue
		}
		for _, table := range []string{"{user_grants}", "{group_grants}"} {
			for after := int64(-1); ; {
				var ids []int64
				if ids, after, err = gs.orphansAfter(ctx, def, table, after); err != nil {
					return total, err
				}
				if len(ids) > 0 {
					n, err := handle(ctx, table, ids)
					if total += n; err != nil {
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
func (gs Grants) orphansAfter(ctx context.Context, def *schema.Model, table string, after int64) (orphans []int64, last int64, err error) {
	type row struct {
		id  int64
		key string
	}
	rows, err := collect(ctx, gs.s, func(r *row) []any { return []any{&r.id, &r.key} },
		"SELECT id, object_pk FROM "+table+" WHERE content_type_id = ? AND id > ? ORDER BY id LIMIT ?",
		gs.s.contentTypeID(def.App, def.Name), after, batchSize)
	if err != nil || len(rows) == 0 {
		return nil, -1, err
	}
	keys := make([]string, len(rows))
	for i, r := range rows {
		keys[i] = r.key
	}
	live, err := gs.s.liveKeys(ctx, def, keys)
	if err != nil {
		return nil, -1, err
	}
	last = rows[len(rows)-1].id
	for _, r := range slices.DeleteFunc(rows, func(r row) bool { return live[r.key] }) {
		orphans = append(orphans, r.id)
	}
	return orphans, last, nil
}
