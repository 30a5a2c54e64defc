package store

import (
	"context"
	"slices"
	"strings"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/authn"
)

// A UserQuery says which users to list or count. The zero UserQuery gives the
// first page of all of them, by ID.
type UserQuery struct {
	// Search looks in the username, the first and last names and the address.
	Listing
	// Each flag that is set must match.
	IsActive, IsStaff, IsSuperuser *bool
	// GroupID, if set, keeps that group's members.
	GroupID int64
	// AfterID keeps the users with a greater ID: a way to page through all of
	// them that costs the same on the last page as on the first.
	AfterID int64
	// Sort is id, username, first_name, last_name, email, is_active, is_staff,
	// is_superuser, last_login or date_joined, after "-" for descending order.
	Sort string
}

// List returns one page of users, in one query.
func (us Users) List(ctx context.Context, query UserQuery) ([]*authn.User, error) {
	q, err := us.selectUsers(ctx, query)
	if err != nil {
		return nil, err
	}
	if q, err = us.sort(q, query.Sort); err != nil {
		return nil, err
	}
	if q, err = query.page(q); err != nil {
		return nil, err
	}
	rows, err := q.Rows(ctx)
	if err != nil {
		return nil, failed(err)
	}
	var users []*authn.User
	if err := drain(rows, us.readInto(&users)); err != nil {
		return nil, err
	}
	return users, nil
}

// Count returns the number of users on all the query's pages.
func (us Users) Count(ctx context.Context, query UserQuery) (int, error) {
	q, err := us.selectUsers(ctx, query)
	if err != nil {
		return 0, err
	}
	return count(ctx, q)
}

// alias is Bun's name for the table of the model authn.User.
func (us Users) alias() string { return us.s.quote("user") }

func (us Users) selectUsers(ctx context.Context, query UserQuery) (*bun.SelectQuery, error) {
	s, l, u := us.s, us.s.layout(), us.alias()
	q := s.DB(ctx).NewSelect().Model((*authn.User)(nil)).ModelTableExpr(s.quote(l.users) + " AS " + u).ColumnExpr(s.userSelection(u))
	for i, want := range []*bool{query.IsActive, query.IsStaff, query.IsSuperuser} {
		if want != nil {
			q = q.Where(s.userField(u, []string{"is_active", "is_staff", "is_superuser"}[i])+" = ?", *want)
		}
	}
	if query.GroupID != 0 {
		q = q.Where(l.expand(u+".id IN (SELECT m.{user_groups.user} FROM {user_groups} m WHERE m.group_id = ?)"), query.GroupID)
	}
	if query.AfterID != 0 {
		q = q.Where(u+".id > ?", query.AfterID)
	}
	var searched []string
	for _, field := range []string{"username", "first_name", "last_name", "email"} {
		searched = append(searched, s.userField(u, field))
	}
	return s.narrow(q, query.Listing, searched)
}

func (us Users) sort(q *bun.SelectQuery, order string) (*bun.SelectQuery, error) {
	field, descending := strings.CutPrefix(order, "-")
	if order != "" && (field == "password" || !slices.Contains(userFields, field)) {
		return nil, invalid("sort", "users cannot be sorted by that")
	}
	direction, nulls := " ASC", " NULLS FIRST"
	if descending {
		direction, nulls = " DESC", " NULLS LAST"
	}
	if field != "last_login" || us.s.dialect != dialect.PG { // the others put NULL lowest anyway
		nulls = ""
	}
	if _, ok := us.s.layout().userColumns[field]; ok && field != "id" || field == "username" {
		q = q.OrderExpr(us.s.userField(us.alias(), field) + direction + nulls)
	}
	if field == "username" { // unique, and so in the order of its index
		return q, nil
	}
	return q.OrderExpr(us.alias() + ".id" + direction), nil
}
