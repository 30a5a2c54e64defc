package signin

import (
	"context"
	"errors"
	"strconv"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/session"
	"github.com/regent-auth/regent/internal/sessiondata"
)

// CheckPassword reports whether raw is user's password, under the throttle.
func (sv *Service) CheckPassword(ctx context.Context, user *authn.User, raw string) (bool, error) {
	if !user.IsAuthenticated() {
		return false, authn.ErrUnauthenticated
	}
	try, err := sv.Throttle.Begin(ctx, "password", strconv.FormatInt(user.ID, 10))
	if err != nil {
		return false, err
	}
	ok, err := sv.Users.Hasher.Verify(ctx, raw, user.Password)
	if errors.Is(err, password.ErrTooLong) {
		return false, nil
	}
	if ok || errors.Is(err, password.ErrBusy) {
		try.Forgive(ctx)
	}
	return ok, err
}

// SetPassword stores raw as user's password, which ends all their sessions but keep.
func (sv *Service) SetPassword(ctx context.Context, keep *authn.Session, user *authn.User, raw string) error {
	if !user.IsAuthenticated() {
		return authn.ErrUnauthenticated
	}
	if raw == "" {
		return errors.New("regent: the new password is empty")
	}
	err := sv.Users.RequireLocal(ctx, user)
	if err != nil {
		return err
	}
	changed := *user
	if changed.Password, err = sv.Users.Hasher.Hash(ctx, raw); err != nil {
		return err
	}

	if session.KeyOf(keep) == "" || !sv.Sessions.BelongsTo(session.StateOf(keep), user) {
		if err := sv.Users.Accounts.Update(ctx, &changed, "password"); err != nil {
			return err
		}
		user.Password = changed.Password
		return nil
	}
	next := session.StateOf(keep).Clone()
	next.SetText(sessiondata.UserHash, sv.Sessions.Codec.Hash(changed.Password))
	err = sv.Sessions.Rekey(ctx, next, func(ctx context.Context, _ string) error {
		replaced, err := sv.Users.Accounts.ReplacePassword(ctx, user.ID, user.Password, changed.Password)
		if err == nil && !replaced {
			return authn.ErrSessionEnded
		}
		return err
	})
	if err != nil {
		return err
	}
	*session.StateOf(keep), user.Password = *next, changed.Password
	return nil
}
