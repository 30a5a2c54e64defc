package regent

import (
	"context"
	"errors"
	"iter"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/filter"
	"github.com/regent-auth/regent/store"
)

// Filter narrows q, a query whose model is perm's, to exactly the rows for
// which [Auth.HasObjectPerm] is true, and returns it. It is still one
// statement, so order, limit and count work, and no Where or WhereOr before or
// after can widen it.
//
// If a rule cannot become SQL, the error is [authz.ErrNotFilterable] and names
// the rule. If q has a shape that the filter cannot narrow, such as a union with
// an arm that is not filtered, it is [authz.ErrBadObject]. On any error q is left
// unable to run. q is examined again when it runs, so you may go on building it.
// Filter each arm of a union before you join them.
func (a *Auth) Filter(ctx context.Context, user *authn.User, perm string, q *bun.SelectQuery) (*bun.SelectQuery, error) {
	return a.FilterAs(ctx, user, perm, q, "")
}

// FilterAs is [Auth.Filter] for a query that has the model's table under an
// alias of its own, or joins it to another.
func (a *Auth) FilterAs(ctx context.Context, user *authn.User, perm string, q *bun.SelectQuery, alias string) (_ *bun.SelectQuery, err error) {
	defer func() {
		if err != nil && q != nil {
			filter.Disable(q, err)
		}
	}()
	who, err := a.Subject(ctx, user)
	if err != nil {
		return q, err
	}
	selection, err := a.parts.Rules.Select(ctx, who, perm)
	if err != nil {
		return q, err
	}
	return q, a.parts.Filters.Filter(ctx, selection, q, alias)
}

// usersPerPage is how many users are read, and checked, at a time.
const usersPerPage = 500

// UsersWithPerm yields each user for whom [Auth.HasPerm] is true, by ID, in a
// fixed number of queries for every 500 users. An error ends the sequence, and
// means that it is incomplete.
func (a *Auth) UsersWithPerm(ctx context.Context, perm string) iter.Seq2[*authn.User, error] {
	return a.allowedUsers(ctx, func(subjects []*authz.Subject) ([]bool, error) {
		return a.parts.Rules.EachHasPerm(ctx, subjects, perm)
	})
}

// UsersWithObjectPerm is [Auth.UsersWithPerm] for [Auth.HasObjectPerm].
func (a *Auth) UsersWithObjectPerm(ctx context.Context, perm string, obj any) iter.Seq2[*authn.User, error] {
	return a.allowedUsers(ctx, func(subjects []*authz.Subject) ([]bool, error) {
		return a.parts.Rules.EachHasObjectPerm(ctx, subjects, perm, obj)
	})
}

func (a *Auth) allowedUsers(ctx context.Context, check func([]*authz.Subject) ([]bool, error)) iter.Seq2[*authn.User, error] {
	return func(yield func(*authn.User, error) bool) {
		for after := int64(0); ; {
			users, allowed, err := a.checkPage(ctx, after, check)
			if err != nil {
				yield(nil, err)
				return
			}
			for i, user := range users {
				after, user.Facts = user.ID, nil
				if allowed[i] && !yield(user, nil) {
					return
				}
			}
			if len(users) < usersPerPage {
				return
			}
		}
	}
}

func (a *Auth) checkPage(ctx context.Context, after int64, check func([]*authz.Subject) ([]bool, error)) ([]*authn.User, []bool, error) {
	if a.parts.Users.IsCustom {
		return nil, nil, errors.New("regent: Config.Users.Store cannot list its users; go through them yourself, and check each")
	}
	users, err := a.store.Users().List(ctx, store.UserQuery{AfterID: after, Listing: store.Listing{Limit: usersPerPage}})
	if err != nil {
		return nil, nil, err
	}
	if err := a.parts.Facts.Load(ctx, users...); err != nil {
		return nil, nil, err
	}
	subjects := make([]*authz.Subject, len(users))
	for i, user := range users {
		subjects[i] = user.Facts
	}
	allowed, err := check(subjects)
	return users, allowed, err
}
