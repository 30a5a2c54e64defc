package tables

import (
	"context"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/sqldb"
)

// A GroupSize counts what a group has.
type GroupSize struct{ Members, Permissions int }

// GroupSizes counts the members and permissions of groups, in one query.
func (t Tables) GroupSizes(ctx context.Context, ids []int64) (map[int64]GroupSize, error) {
	sizes := map[int64]GroupSize{}
	if len(ids) == 0 {
		return sizes, nil
	}
	type row struct {
		id int64
		GroupSize
	}
	rows, err := sqldb.Collect(ctx, t.db, func(g *row) []any { return []any{&g.id, &g.Members, &g.Permissions} },
		`SELECT g.id, (SELECT COUNT(*) FROM {user_groups} m WHERE m.group_id = g.id),
		(SELECT COUNT(*) FROM auth_group_permissions p WHERE p.group_id = g.id) FROM auth_group g WHERE g.id IN (?)`, bun.List(ids))
	for _, g := range rows {
		sizes[g.id] = g.GroupSize
	}
	return sizes, err
}
