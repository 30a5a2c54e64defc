package regent

import (
	"context"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/password"
)

// Passwords is the site's rules for passwords: which are good enough, and how
// they are hashed.
type Passwords struct{ a *Auth }

// Passwords returns the site's rules for passwords.
func (a *Auth) Passwords() Passwords { return Passwords{a} }

// Validate returns [password.Violations] if raw is not good enough to be user's
// new password. user may be nil, or not yet saved.
func (ps Passwords) Validate(ctx context.Context, user *authn.User, raw string) error {
	var owner password.Owner
	if user != nil {
		owner = password.Owner{Username: user.Username, FirstName: user.FirstName, LastName: user.LastName, Email: user.Email}
	}
	return ps.a.config.Passwords.Validators.Validate(ctx, raw, owner)
}

// Help returns the requirements on a new password, a sentence each.
func (ps Passwords) Help() []string { return ps.a.config.Passwords.Validators.Help() }

// Hasher returns the site's hasher, for its load figures or to hash with the
// site's settings.
func (ps Passwords) Hasher() *password.Hasher { return ps.a.parts.Users.Hasher }

// CheckPassword reports whether raw is user's password, as a page asks before
// a sensitive change. Wrong answers are throttled, so that a stolen session
// cannot be used to guess it. It never rewrites the hash.
func (a *Auth) CheckPassword(ctx context.Context, user *authn.User, raw string) (bool, error) {
	return a.parts.SignIn.CheckPassword(ctx, user, raw)
}

// SetPassword stores raw as user's password, without validating it. That ends
// all their sessions, except keep: if user is signed in to it, it goes on under a
// new key. keep may be nil. An external user is [authn.ErrExternalUser].
//
// If keep has been ended since it was loaded, as by the owner's reset, nothing
// changes and the error is [authn.ErrSessionEnded].
func (a *Auth) SetPassword(ctx context.Context, keep *authn.Session, user *authn.User, raw string) error {
	return a.parts.SignIn.SetPassword(ctx, keep, user, raw)
}
