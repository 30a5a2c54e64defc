package store

import (
	"context"
	"slices"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/sqldb"
)

// Groups returns a user's groups, by name.
func (us Users) Groups(ctx context.Context, userID int64) ([]Group, error) {
	return sqldb.Collect(ctx, us.s.db, (*Group).fields, `SELECT g.id, g.name FROM auth_group g
		JOIN {user_groups} m ON m.group_id = g.id WHERE m.{user_groups.user} = ? ORDER BY g.name`, userID)
}

// AddGroups puts a user in groups. It is no error if they are in one already.
func (us Users) AddGroups(ctx context.Context, userID int64, groupIDs ...int64) error {
	return us.editGroups(ctx, userID, addMembers, groupIDs)
}

// RemoveGroups takes a user out of groups. It is no error if they are not in one.
func (us Users) RemoveGroups(ctx context.Context, userID int64, groupIDs ...int64) error {
	return us.editGroups(ctx, userID, removeMembers, groupIDs)
}

// SetGroups leaves a user in these groups and no others.
func (us Users) SetGroups(ctx context.Context, userID int64, groupIDs ...int64) error {
	return us.editGroups(ctx, userID, setMembers, groupIDs)
}

// ClearGroups takes a user out of every group.
func (us Users) ClearGroups(ctx context.Context, userID int64) error {
	return us.SetGroups(ctx, userID)
}

func (us Users) editGroups(ctx context.Context, userID int64, e edit, groupIDs []int64) error {
	s := us.s
	if len(groupIDs) > maxPageSize {
		return invalid("groups", "there are more than %d", maxPageSize)
	}
	return s.db.Atomically(ctx, func(ctx context.Context) error {
		if _, err := s.holderID(ctx, ForUser(userID), s.db.Traits().ForUpdate); err != nil {
			return err
		}
		if e != removeMembers && len(groupIDs) > 0 {
			known, err := sqldb.Collect(ctx, s.db, sqldb.OneColumn[int64], "SELECT id FROM auth_group WHERE id IN (?) ORDER BY id", bun.List(groupIDs))
			if err != nil {
				return err
			}
			for _, id := range groupIDs {
				if _, ok := slices.BinarySearch(known, id); !ok {
					return notFound("%v does not exist", ForGroup(id))
				}
			}
		}
		return s.editLink(ctx, link{"{user_groups}", "{user_groups.user}", "group_id"}, userID, e, groupIDs)
	})
}
