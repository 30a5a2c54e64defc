// Package facts gathers what rules read of a user: their groups, permissions and
// profile, and what the backends say.
package facts

import (
	"context"
	"errors"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/advice"
	"github.com/regent-auth/regent/internal/users"
)

// A Loader reads facts. It is safe for concurrent use.
type Loader struct {
	Users *users.Service
	// Backends are those for which [Contributes] is true.
	Backends []Backend
	// SetAdvisor is the engine's way to have a user's checks ask an advisor.
	SetAdvisor func(*authz.User, advice.Advisor)
}

// User reads a user with their facts: one query, and one more for a profile.
func (l *Loader) User(ctx context.Context, backendID string, id int64) (user *authn.User, err error) {
	if user, err = l.storedUser(ctx, id); err != nil {
		return nil, err
	}
	return l.Complete(ctx, backendID, user, false)
}

// Complete is [Loader.User] for one whose stored facts have been read already.
func (l *Loader) Complete(ctx context.Context, backendID string, user *authn.User, hasProfile bool) (*authn.User, error) {
	user.Backend = backendID // The backends that list permissions are about to read it.
	return user, l.completeFacts(ctx, l.Users.Profile != nil && !hasProfile, user)
}

func (l *Loader) storedUser(ctx context.Context, id int64) (*authn.User, error) {
	if !l.Users.IsCustom {
		return l.Users.Table.WithFacts(ctx, id)
	}
	user, err := l.Users.Accounts.ByID(ctx, id)
	if err != nil {
		return nil, err
	}
	user.Facts, err = l.Users.Table.StubFacts(ctx, user)
	return user, err
}

// Load sets the Facts of users to what is stored now. A user who has been
// deleted gets the anonymous user's.
func (l *Loader) Load(ctx context.Context, all ...*authn.User) error {
	if !l.Users.IsCustom {
		if err := l.Users.Table.LoadFacts(ctx, all...); err != nil {
			return err
		}
		return l.completeFacts(ctx, l.Users.Profile != nil, all...)
	}
	for _, user := range all {
		switch stored, err := l.storedUser(ctx, user.ID); {
		case errors.Is(err, authn.ErrNotFound):
			user.Facts = authz.NewSubject(authz.User{})
		case err != nil:
			return err
		default:
			user.Facts = stored.Facts
		}
	}
	return l.completeFacts(ctx, l.Users.Profile != nil, all...)
}

// completeFacts is the one place where stored facts get what the store does not
// know of.
func (l *Loader) completeFacts(ctx context.Context, needsProfiles bool, all ...*authn.User) (err error) {
	if !needsProfiles && len(l.Backends) == 0 {
		return nil
	}
	var profiles map[int64]any
	if needsProfiles {
		ids := make([]int64, len(all))
		for i, user := range all {
			ids[i] = user.ID
		}
		if profiles, err = l.Users.Table.Profiles(ctx, ids...); err != nil {
			return err
		}
	}
	for _, user := range all {
		facts, who := user.Facts.User(), user
		if needsProfiles {
			facts.Profile = profiles[facts.ID]
		}
		if facts.ID == 0 {
			who = &authn.User{} // They have been deleted.
		}
		if facts, err = l.withBackendFacts(ctx, who, facts); err != nil {
			return err
		}
		user.Facts = authz.NewSubject(facts)
	}
	return nil
}

// Subject returns the facts that are stored now. It ignores user.Facts.
func (l *Loader) Subject(ctx context.Context, user *authn.User) (*authz.Subject, error) {
	if !user.IsAuthenticated() {
		if len(l.Backends) == 0 {
			return nil, nil //nolint:nilnil // A nil Subject is the anonymous user.
		}
		facts, err := l.withBackendFacts(ctx, &authn.User{}, authz.User{})
		return authz.NewSubject(facts), err
	}
	fresh := *user
	if err := l.Load(ctx, &fresh); err != nil {
		return nil, err
	}
	return fresh.Facts, nil
}
