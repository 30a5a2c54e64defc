package regent

import (
	"context"
	"errors"
	"iter"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/store"
)

// holdersPage is how many users are read, and judged, at a time.
const holdersPage = 500

// UsersWithPerm yields each user for whom [Auth.HasPerm] is true, by ID, in a
// fixed number of queries for every 500 users. An error ends the sequence, and
// means that it is incomplete.
func (a *Auth) UsersWithPerm(ctx context.Context, perm string) iter.Seq2[*authn.User, error] {
	return a.holders(ctx, func(subjects []*authz.Subject) ([]bool, error) {
		return hidden.Of(a.engine).EachHasPerm(ctx, subjects, perm)
	})
}

// UsersWithObjectPerm is [Auth.UsersWithPerm] for [Auth.HasObjectPerm].
func (a *Auth) UsersWithObjectPerm(ctx context.Context, perm string, obj any) iter.Seq2[*authn.User, error] {
	return a.holders(ctx, func(subjects []*authz.Subject) ([]bool, error) {
		return hidden.Of(a.engine).EachHasObjectPerm(ctx, subjects, perm, obj)
	})
}

func (a *Auth) holders(ctx context.Context, judge func([]*authz.Subject) ([]bool, error)) iter.Seq2[*authn.User, error] {
	return func(yield func(*authn.User, error) bool) {
		for after := int64(0); ; {
			users, allowed, err := a.judgePage(ctx, after, judge)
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
			if len(users) < holdersPage {
				return
			}
		}
	}
}

func (a *Auth) judgePage(ctx context.Context, after int64, judge func([]*authz.Subject) ([]bool, error)) ([]*authn.User, []bool, error) {
	if a.ownStore() {
		return nil, nil, errors.New("regent: Config.Users.Store cannot list its users; go through them yourself, and check each")
	}
	users, err := a.store.Users().List(ctx, store.UserQuery{AfterID: after, Listing: store.Listing{Limit: holdersPage}})
	if err != nil {
		return nil, nil, err
	}
	if err := a.loadFacts(ctx, users...); err != nil {
		return nil, nil, err
	}
	subjects := make([]*authz.Subject, len(users))
	for i, user := range users {
		subjects[i] = user.Facts
	}
	allowed, err := judge(subjects)
	return users, allowed, err
}
