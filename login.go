package regent

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/session"
)

const (
	loginName       = "_regent_login"
	pendingName     = "_regent_pending"
	pendingLifetime = 10 * time.Minute
)

// A login is what Regent keeps about a sign-in, beside Django's three values.
type login struct {
	User    int64  `json:"user,string"`
	Backend string `json:"backend"`
	// Subject is who a request backend recognised.
	Subject string `json:"subject,omitempty"`
	Stamp   string `json:"stamp,omitempty"`
}

// A pendingLogin waits for the second factor. It is kept under a name of its
// own, so Django takes the session for an anonymous one.
type pendingLogin struct {
	login
	Hash        string            `json:"hash"`
	Persistence authn.Persistence `json:"persistence"`
	Expires     int64             `json:"expires"`
}

// Login signs user in to s, and saves s under a new key. The session's values
// stay, unless it was another user's. A user who did not come from a backend,
// such as one who has just signed up, counts as the model backend's.
//
// If the user has a second factor, the error is [authn.ErrSecondFactor]: s is
// saved but not signed in, and waits ten minutes for [Auth.VerifySecondFactor].
// An inactive user is [authn.ErrRefused], unless their backend admits them.
func (a *Auth) Login(ctx context.Context, s *authn.Session, user *authn.User, p authn.Persistence) error {
	if s == nil {
		return errNoSession
	}
	if !user.IsAuthenticated() {
		return fmt.Errorf("%w: the anonymous user cannot be signed in", authn.ErrUnauthenticated)
	}
	b, ok := a.backend(user.Backend)
	if user.Backend == "" {
		b, ok = a.modelBackend()
	}
	if !ok {
		return fmt.Errorf("regent: User.Backend is %q; set it to the ID of one of Config.Backends", user.Backend)
	}
	if err := a.checkOwner(ctx, b, user); err != nil {
		return err
	}
	return a.login(ctx, stateOf(s), b, user, "", p)
}

// login is the one step in which every flow ends.
func (a *Auth) login(ctx context.Context, s *session.State, b backend, user *authn.User, subject string, p authn.Persistence) error {
	stamp, err := b.resume(ctx, user)
	if err != nil {
		return err
	}
	record := login{User: user.ID, Backend: b.ID, Subject: subject, Stamp: stamp}
	next := s.Clone()
	if a.belongsToAnother(s, user) {
		next.Delete(next.Names()...)
	}
	next.Delete(session.UserID, session.UserBackend, session.UserHash, loginName, pendingName, tripName)

	enrolled := false
	if a.config.SecondFactor != nil {
		if enrolled, err = a.config.SecondFactor.Enrolled(ctx, user); err != nil {
			return fmt.Errorf("regent: second factor: %w", err)
		}
	}
	if !enrolled {
		return a.signIn(ctx, s, next, b, user, record, p)
	}
	session.SetRecord(next, pendingName, pendingLogin{record, a.codec.Hash(user.Password), p, a.now().Add(pendingLifetime).Unix()})
	if err := a.replace(ctx, next, nil); err != nil {
		return err
	}
	a.handOver(ctx, s, next, user)
	return authn.ErrSecondFactor
}

// resume asks whether b still has user signed in, and under which stamp.
func (b backend) resume(ctx context.Context, user *authn.User) (stamp string, err error) {
	if !b.admits(user) {
		return "", authn.ErrRefused
	}
	if resumer, ok := b.impl.(authn.Resumer); ok {
		if stamp, err = resumer.Resume(ctx, user); err != nil {
			return "", fmt.Errorf("regent: backend %s: %w", b.ID, err)
		}
	}
	return stamp, nil
}

func (a *Auth) belongsToAnother(s *session.State, user *authn.User) bool {
	if pending, ok := session.Record[pendingLogin](s, pendingName); ok && pending.User != user.ID {
		return true
	}
	_, signedIn := s.Raw(session.UserID)
	return signedIn && !a.isSessionOf(s, user)
}

func (a *Auth) isSessionOf(s *session.State, user *authn.User) bool {
	return userIDOf(s) == user.ID && a.codec.HashMatches(s.Text(session.UserHash), user.Password)
}

// signIn stores next, signed in, in place of s. On failure s is unchanged.
func (a *Auth) signIn(ctx context.Context, s, next *session.State, b backend, user *authn.User, record login, p authn.Persistence) error {
	next.SetText(session.UserID, strconv.FormatInt(user.ID, 10))
	next.SetText(session.UserBackend, b.DjangoPath)
	next.SetText(session.UserHash, a.codec.Hash(user.Password))
	session.SetRecord(next, loginName, record)
	switch {
	case p == authn.UntilBrowserCloses:
		next.ExpireAfter(0)
	case p == authn.Persist && a.config.Sessions.EndWithBrowser:
		next.ExpireAfter(a.config.Sessions.Age)
	case p == authn.Persist:
		next.ExpireByDefault()
	}

	now := a.now()
	err := a.replace(ctx, next, func(ctx context.Context, key string) error {
		// The user's row comes first: on MySQL the index's foreign key takes a
		// shared lock on it, and two sign-ins that both held one would deadlock.
		if err := a.recordLogin(ctx, user, now); err != nil {
			return err
		}
		return hidden.Of(a.store).Logins().Add(ctx, key, user.ID, authn.SessionInfo{Backend: b.ID, Client: authn.ClientFrom(ctx), SignedInAt: now})
	})
	if err != nil {
		return err
	}
	a.handOver(ctx, s, next, user)
	user.LastLogin, user.Backend = &now, b.ID
	if hook := a.config.Hooks.SignedIn; hook != nil {
		hook(ctx, user, (*authn.Session)(s))
	}
	return a.Sessions().Save(ctx, (*authn.Session)(s))
}

// handOver makes s the stored session next, which is user's. Whoever else was
// signed in to s is thereby signed out.
func (a *Auth) handOver(ctx context.Context, s, next *session.State, user *authn.User) {
	if userIDOf(s) != user.ID {
		a.reportSignOut(ctx, s)
	}
	*s = *next
}

// Pending returns the user whose sign-in waits in s for its second factor, or
// [authn.ErrUnauthenticated]. That user is not signed in.
func (ss Sessions) Pending(ctx context.Context, s *authn.Session) (*authn.User, error) {
	user, _, err := ss.a.pending(ctx, s)
	return user, err
}

var errNotPending = fmt.Errorf("%w: no sign-in is waiting for a second factor; sign in again", authn.ErrUnauthenticated)

func (a *Auth) pending(ctx context.Context, s *authn.Session) (*authn.User, pendingLogin, error) {
	if s == nil {
		return nil, pendingLogin{}, errNotPending
	}
	p, ok := session.Record[pendingLogin](stateOf(s), pendingName)
	b, known := a.backend(p.Backend)
	if !ok || !known || a.config.SecondFactor == nil || a.now().Unix() >= p.Expires {
		return nil, p, errNotPending
	}
	user, err := a.users.ByID(ctx, p.User)
	if errors.Is(err, authn.ErrNotFound) || err == nil && (!b.admits(user) || !a.codec.HashMatches(p.Hash, user.Password)) {
		return nil, p, errNotPending
	}
	return user, p, err
}

// VerifySecondFactor finishes the sign-in that waits in s. The error is
// [authn.ErrRefused] for a wrong code, [authn.ErrThrottled], or
// [authn.ErrUnauthenticated] if nothing waits any more.
func (a *Auth) VerifySecondFactor(ctx context.Context, s *authn.Session, code string) (*authn.User, error) {
	user, p, err := a.pending(ctx, s)
	if err != nil {
		return nil, err
	}
	if err := a.checkCode(ctx, user, code); err != nil {
		a.reportFailure(ctx, user.Username, err)
		return nil, err
	}
	b, _ := a.backend(p.Backend)
	next := stateOf(s).Clone()
	next.Delete(pendingName)
	if err := a.signIn(ctx, stateOf(s), next, b, user, p.login, p.Persistence); err != nil {
		return nil, err
	}
	return user, nil
}

func (a *Auth) checkCode(ctx context.Context, user *authn.User, code string) error {
	if len(code) > authn.MaxCredentialBytes || !isText(code) {
		return authn.ErrRefused
	}
	try, err := a.beginCodeAttempt(ctx, user)
	if err != nil {
		return err
	}
	ok, err := a.config.SecondFactor.Verify(ctx, user, code)
	if err != nil {
		return fmt.Errorf("regent: second factor: %w", err)
	}
	if !ok {
		return authn.ErrRefused
	}
	try.forgive(ctx)
	return nil
}

// SecondFactor returns the site's second factor, or nil.
func (a *Auth) SecondFactor() authn.SecondFactor { return a.config.SecondFactor }

// Logout removes the session's row and empties s, whether or not anybody was
// signed in.
func (a *Auth) Logout(ctx context.Context, s *authn.Session) error {
	if s == nil {
		return nil
	}
	before := stateOf(s).Clone()
	if err := a.flush(ctx, stateOf(s)); err != nil {
		return err
	}
	a.reportSignOut(ctx, before)
	return nil
}

func (a *Auth) reportSignOut(ctx context.Context, ended *session.State) {
	hook, id := a.config.Hooks.SignedOut, userIDOf(ended)
	if hook == nil || id == 0 {
		return
	}
	switch user, err := a.users.ByID(ctx, id); {
	case err == nil && a.isSessionOf(ended, user):
		hook(ctx, user)
	case err != nil && !errors.Is(err, authn.ErrNotFound):
		a.config.Logger.WarnContext(ctx, "regent: signed out, but could not read the user for the hook", "user_id", id, "error", err)
	}
}
