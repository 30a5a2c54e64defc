package regent

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/session"
)

// CheckPassword reports whether raw is user's password, as a page asks before
// a sensitive change. Wrong answers are throttled, so that a stolen session
// cannot be used to guess it. It never rewrites the hash.
func (a *Auth) CheckPassword(ctx context.Context, user *authn.User, raw string) (bool, error) {
	if !user.IsAuthenticated() {
		return false, authn.ErrUnauthenticated
	}
	try, err := a.beginAttempt(ctx, "password", strconv.FormatInt(user.ID, 10))
	if err != nil {
		return false, err
	}
	ok, err := a.passwords.Verify(ctx, raw, user.Password)
	if errors.Is(err, password.ErrTooLong) {
		return false, nil
	}
	if ok || errors.Is(err, password.ErrBusy) {
		try.forgive(ctx)
	}
	return ok, err
}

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
func (ps Passwords) Hasher() *password.Hasher { return ps.a.passwords }

// SetPassword stores raw as user's password, without validating it. That ends
// all their sessions, except keep: if user is signed in to it, it goes on under a
// new key. keep may be nil. An external user is [authn.ErrExternalUser].
//
// If keep has been ended since it was loaded, as by the owner's reset, nothing
// changes and the error is [authn.ErrSessionEnded].
func (a *Auth) SetPassword(ctx context.Context, keep *authn.Session, user *authn.User, raw string) error {
	if !user.IsAuthenticated() {
		return authn.ErrUnauthenticated
	}
	if raw == "" {
		return errors.New("regent: the new password is empty")
	}
	owner, err := a.Backends().Owner(ctx, user)
	if err != nil {
		return err
	}
	if owner != "" {
		return fmt.Errorf("%w (%s)", authn.ErrExternalUser, owner)
	}
	changed := *user
	if changed.Password, err = a.passwords.Hash(ctx, raw); err != nil {
		return err
	}

	if keyOf(keep) == "" || !a.isSessionOf(stateOf(keep), user) {
		if err := a.users.Update(ctx, &changed, "password"); err != nil {
			return err
		}
		user.Password = changed.Password
		return nil
	}
	next := stateOf(keep).Clone()
	next.SetText(session.UserHash, a.codec.Hash(changed.Password))
	err = a.rekey(ctx, next, func(ctx context.Context, _ string) error {
		replaced, err := a.users.ReplacePassword(ctx, user.ID, user.Password, changed.Password)
		if err != nil {
			return err
		}
		if !replaced {
			return authn.ErrSessionEnded
		}
		return nil
	})
	if err != nil {
		return err
	}
	*stateOf(keep), user.Password = *next, changed.Password
	return nil
}
