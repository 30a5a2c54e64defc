package regent

import (
	"context"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/hidden"
)

// Filter narrows q, a query whose model is perm's, to exactly the rows for
// which [Auth.HasObjectPerm] is true, and returns it. It is still one
// statement, so order, limit and count work, and no Where or WhereOr before or
// after can widen it.
//
// If a rule cannot become SQL, the error is [authz.ErrNotFilterable] and names
// the rule. If q has a shape that the filter cannot narrow, such as a union with
// an arm that is not filtered, it is [authz.ErrBadObject]. On any error q is left
// unable to run. q is examined again when it runs, so a later change to it is
// either filtered too or an error then.
func (a *Auth) Filter(ctx context.Context, user *authn.User, perm string, q *bun.SelectQuery) (*bun.SelectQuery, error) {
	return a.FilterAs(ctx, user, perm, q, "")
}

// FilterAs is [Auth.Filter] for a query that has the model's table under an
// alias of its own, or joins it to another.
func (a *Auth) FilterAs(ctx context.Context, user *authn.User, perm string, q *bun.SelectQuery, alias string) (_ *bun.SelectQuery, err error) {
	defer func() {
		if err != nil && q != nil {
			hidden.Of(a.store).DisableQuery(q, err)
		}
	}()
	who, err := a.Subject(ctx, user)
	if err != nil {
		return q, err
	}
	selection, err := hidden.Of(a.engine).Select(ctx, who, perm)
	if err != nil {
		return q, err
	}
	return q, hidden.Of(a.store).Filter(ctx, selection, q, alias)
}
