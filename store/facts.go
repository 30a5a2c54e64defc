package store

import (
	"context"
	"database/sql"
	"strings"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
)

// factsQuery follows a SELECT of the users with a row for each group and
// permission that they have. Rows, unlike GROUP_CONCAT, are never cut short.
var factsQuery = strings.ReplaceAll(`, 0, NULL, NULL, NULL FROM {users} u WHERE u.id IN (?0)
UNION ALL SELECT m.{user_groups.user}, {blank}, 1, g.name, NULL, NULL FROM {user_groups} m
 JOIN auth_group g ON g.id = m.group_id WHERE m.{user_groups.user} IN (?0)
UNION ALL SELECT h.{user_permissions.user}, {blank}, 2, NULL, t.app_label, p.codename FROM {user_permissions} h
 JOIN auth_permission p ON p.id = h.permission_id JOIN django_content_type t ON t.id = p.content_type_id
 WHERE h.{user_permissions.user} IN (?0)
UNION ALL SELECT m.{user_groups.user}, {blank}, 3, NULL, t.app_label, p.codename FROM {user_groups} m
 JOIN auth_group_permissions h ON h.group_id = m.group_id
 JOIN auth_permission p ON p.id = h.permission_id JOIN django_content_type t ON t.id = p.content_type_id
 WHERE m.{user_groups.user} IN (?0)`,
	"{blank}", "NULL"+strings.Repeat(", NULL", len(userFields)-2))

// The kinds of row in factsQuery.
const (
	userFact = iota
	groupFact
	permissionFact
	groupPermissionFact
)

// WithFacts is [Users.ByID] with the user's Facts set, in one query.
func (us Users) WithFacts(ctx context.Context, id int64) (*authn.User, error) {
	users, err := us.withFacts(ctx, []int64{id})
	if err != nil {
		return nil, err
	}
	if users[id] == nil {
		return nil, noUser(id)
	}
	return users[id], nil
}

// LoadFacts sets the Facts of up to 10,000 users to what the database holds
// now, in one query. A user who is anonymous, or has been deleted, gets the
// anonymous user's.
func (us Users) LoadFacts(ctx context.Context, users ...*authn.User) error {
	if len(users) > maxPageSize {
		return invalid("users", "there are more than %d", maxPageSize)
	}
	var ids []int64
	for _, u := range users {
		if u.IsAuthenticated() {
			ids = append(ids, u.ID)
		}
	}
	found, err := us.withFacts(ctx, ids)
	if err != nil {
		return err
	}
	for _, u := range users {
		switch {
		case u == nil:
		case found[u.ID] == nil:
			u.Facts = authz.NewSubject(authz.User{})
		default:
			u.Facts = found[u.ID].Facts
		}
	}
	return nil
}

func (us Users) withFacts(ctx context.Context, ids []int64) (map[int64]*authn.User, error) {
	users := make(map[int64]*authn.User, len(ids))
	if len(ids) == 0 {
		return users, nil
	}
	var (
		row                  userRow
		kind                 int64
		group, app, codename sql.NullString
		lists                = make(map[int64]*[4][]string, len(ids))
		fields               = append(row.fields(us.s), &kind, &group, &app, &codename)
	)
	err := us.s.each(ctx, func(rows *sql.Rows) error {
		if err := rows.Scan(fields...); err != nil {
			return err
		}
		list := lists[row.id]
		if list == nil {
			list = new([4][]string)
			lists[row.id] = list
		}
		switch kind {
		case userFact:
			users[row.id] = row.user()
		case groupFact:
			list[kind] = append(list[kind], group.String)
		default:
			list[kind] = append(list[kind], app.String+"."+codename.String)
		}
		return nil
	}, us.s.layout().facts(), bun.List(ids))
	if err != nil {
		return nil, err
	}
	for id, u := range users {
		u.Facts = authz.NewSubject(authz.User{
			ID: id, Username: u.Username, Email: u.Email, IsActive: u.IsActive, IsStaff: u.IsStaff, IsSuperuser: u.IsSuperuser,
			Groups: lists[id][groupFact], Permissions: lists[id][permissionFact], GroupPermissions: lists[id][groupPermissionFact],
		})
	}
	return users, nil
}
