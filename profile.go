package regent

import (
	"context"
	"errors"
	"fmt"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/schema"
)

// ErrNoProfileModel means that a profile was asked for, and the site has none.
var ErrNoProfileModel = errors.New("regent: no profile model is configured; set Config.Users.Profile")

// profileValuesKey carries [NewUser.Extra] to where the profile is created.
type profileValuesKey struct{}

func (a *Auth) hasProfile() bool { return a.config.Users.Profile != authz.Model{} }

// isProfileColumn asks Bun, which also knows the columns that rules may not read.
func (a *Auth) isProfileColumn(name string) bool {
	return a.hasProfile() && a.config.DB.Table(schema.Of(schema.Handle(a.config.Users.Profile)).Type).HasField(name)
}

// ProfileOf reads user's profile, whose type is T. Save changes to it with Bun.
// A user who is older than the profile model may have none: [authn.ErrNotFound].
func ProfileOf[T any](ctx context.Context, a *Auth, user *authn.User) (*T, error) {
	if !a.hasProfile() {
		return nil, ErrNoProfileModel
	}
	if !user.IsAuthenticated() {
		return nil, authn.ErrUnauthenticated
	}
	rows, err := hidden.Of(a.store).Accounts().Profiles(ctx, user.ID)
	if err != nil {
		return nil, err
	}
	profile, ok := rows[user.ID].(*T)
	switch {
	case len(rows) == 0:
		return nil, fmt.Errorf("%w: %v has no profile", authn.ErrNotFound, user.String())
	case !ok:
		return nil, fmt.Errorf("regent: the profile model is %T, not %T", rows[user.ID], profile)
	}
	return profile, nil
}
