package signin

import (
	"context"
	"errors"
	"fmt"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/session"
	"github.com/regent-auth/regent/internal/sessiondata"
	"github.com/regent-auth/regent/internal/sqldb"
)

// Pending returns the user whose sign-in waits in s for its second factor.
func (sv *Service) Pending(ctx context.Context, s *authn.Session) (*authn.User, error) {
	user, _, err := sv.pending(ctx, s)
	return user, err
}

var errNotPending = fmt.Errorf("%w: no sign-in is waiting for a second factor; sign in again", authn.ErrUnauthenticated)

func (sv *Service) pending(ctx context.Context, s *authn.Session) (*authn.User, pendingLogin, error) {
	if s == nil {
		return nil, pendingLogin{}, errNotPending
	}
	p, ok := sessiondata.Record[pendingLogin](session.StateOf(s), pendingName)
	b, known := sv.Chain.byID(p.Backend)
	if !ok || !known || sv.SecondFactor == nil || sv.Now().Unix() >= p.Expires {
		return nil, p, errNotPending
	}
	user, err := sv.Users.Accounts.ByID(ctx, p.User)
	if errors.Is(err, authn.ErrNotFound) || err == nil && (!b.admits(user) || !sv.Sessions.Codec.HashMatches(p.Hash, user.Password)) {
		return nil, p, errNotPending
	}
	return user, p, err
}

// VerifySecondFactor finishes the sign-in that waits in s.
func (sv *Service) VerifySecondFactor(ctx context.Context, s *authn.Session, code string) (*authn.User, error) {
	user, p, err := sv.pending(ctx, s)
	if err != nil {
		return nil, err
	}
	if err := sv.checkCode(ctx, user, code); err != nil {
		sv.reportFailure(ctx, user.Username, err)
		return nil, err
	}
	b, _ := sv.Chain.byID(p.Backend)
	next := session.StateOf(s).Clone()
	next.Delete(pendingName)
	if err := sv.signIn(ctx, session.StateOf(s), next, b, user, p.login, p.Persistence); err != nil {
		return nil, err
	}
	return user, nil
}

func (sv *Service) checkCode(ctx context.Context, user *authn.User, code string) error {
	if len(code) > authn.MaxCredentialBytes || !sqldb.IsStorable(code) {
		return authn.ErrRefused
	}
	try, err := sv.Throttle.BeginCode(ctx, user)
	if err != nil {
		return err
	}
	ok, err := sv.SecondFactor.Verify(ctx, user, code)
	if err != nil {
		return fmt.Errorf("regent: second factor: %w", err)
	}
	if !ok {
		return authn.ErrRefused
	}
	try.Forgive(ctx)
	return nil
}
