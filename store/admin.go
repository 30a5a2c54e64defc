package store

import (
	"context"
	"maps"
	"reflect"
	"slices"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/adminhook"
)

type adminHook = adminhook.Hook[adminhook.Records]

// adminRecords is what the admin site needs of a store beyond its API.
type adminRecords struct{ s *Store }

func (r adminRecords) SetProfile(ctx context.Context, userID int64, values map[string]string) error {
	s := r.s
	profiles, err := s.Users().Profiles(ctx, userID)
	if err != nil || len(values) == 0 {
		return err
	}
	if profiles[userID] == nil {
		return s.Users().CreateProfile(ctx, userID, values)
	}
	row := reflect.New(definition(s.config.Profile).Type)
	if err := s.fillProfile(row.Elem(), values); err != nil {
		return err
	}
	columns := slices.Sorted(maps.Keys(values))
	_, err = s.DB(ctx).NewUpdate().Model(row.Interface()).Column(columns...).Where("user_id = ?", userID).Exec(ctx)
	if isDuplicate(err) {
		return invalid("profile", "another user's profile has a value that must be unique")
	}
	return failed(err)
}

func (r adminRecords) GroupSizes(ctx context.Context, ids []int64) (map[int64]adminhook.GroupSize, error) {
	sizes := map[int64]adminhook.GroupSize{}
	if len(ids) == 0 {
		return sizes, nil
	}
	type row struct {
		id int64
		adminhook.GroupSize
	}
	rows, err := collect(ctx, r.s, func(g *row) []any { return []any{&g.id, &g.Members, &g.Permissions} },
		`SELECT g.id, (SELECT COUNT(*) FROM {user_groups} m WHERE m.group_id = g.id),
		(SELECT COUNT(*) FROM auth_group_permissions p WHERE p.group_id = g.id) FROM auth_group g WHERE g.id IN (?)`, bun.List(ids))
	for _, g := range rows {
		sizes[g.id] = g.GroupSize
	}
	return sizes, err
}
