package regent

import (
	"context"
	"errors"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/hidden"
)

// requestUser reads a user with their facts: one query, and one more for a profile.
func (a *Auth) requestUser(ctx context.Context, b backend, id int64) (user *authn.User, err error) {
	if user, err = a.storedUser(ctx, id); err != nil {
		return nil, err
	}
	user.Backend = b.ID // The backends that list permissions are about to read it.
	return user, a.completeFacts(ctx, user)
}

func (a *Auth) storedUser(ctx context.Context, id int64) (*authn.User, error) {
	if !a.ownStore() {
		return hidden.Of(a.store).Accounts().WithFacts(ctx, id)
	}
	user, err := a.users.ByID(ctx, id)
	if err != nil {
		return nil, err
	}
	user.Facts, err = hidden.Of(a.store).Accounts().StubFacts(ctx, user)
	return user, err
}

// loadFacts sets the Facts of users to what is stored now. A user who has been
// deleted gets the anonymous user's.
func (a *Auth) loadFacts(ctx context.Context, users ...*authn.User) error {
	if !a.ownStore() {
		if err := hidden.Of(a.store).Accounts().LoadFacts(ctx, users...); err != nil {
			return err
		}
		return a.completeFacts(ctx, users...)
	}
	for _, user := range users {
		switch stored, err := a.storedUser(ctx, user.ID); {
		case errors.Is(err, authn.ErrNotFound):
			user.Facts = authz.NewSubject(authz.User{})
		case err != nil:
			return err
		default:
			user.Facts = stored.Facts
		}
	}
	return a.completeFacts(ctx, users...)
}

// completeFacts is the one place where stored facts get what the store does not
// know of.
func (a *Auth) completeFacts(ctx context.Context, users ...*authn.User) (err error) {
	if !a.hasProfile() && len(a.contributors) == 0 {
		return nil
	}
	var profiles map[int64]any
	if a.hasProfile() {
		ids := make([]int64, len(users))
		for i, user := range users {
			ids[i] = user.ID
		}
		if profiles, err = hidden.Of(a.store).Accounts().Profiles(ctx, ids...); err != nil {
			return err
		}
	}
	for _, user := range users {
		facts, who := user.Facts.User(), user
		facts.Profile = profiles[facts.ID]
		if facts.ID == 0 {
			who = &authn.User{} // They have been deleted.
		}
		if facts, err = a.withBackendFacts(ctx, who, facts); err != nil {
			return err
		}
		user.Facts = authz.NewSubject(facts)
	}
	return nil
}
