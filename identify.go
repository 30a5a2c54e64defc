package regent

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/session"
)

// Identify returns the session and the user of a request whose session cookie
// is key, which may be empty. It asks the request backends first, and signs in
// whom they recognise. The user is nil for an anonymous visitor.
//
// The error is [authn.ErrRefused] when a request backend refuses, as for a
// revoked token, and otherwise a failure: never a reason to sign anybody out.
func (ss Sessions) Identify(r *http.Request, key string) (*authn.Session, *authn.User, error) {
	a, ctx := ss.a, r.Context()
	b, identity, err := a.recognize(r)
	if err != nil {
		a.reportFailure(ctx, "", err)
		return nil, nil, err
	}
	if identity.Stateless {
		user, err := a.statelessUser(ctx, b, identity)
		if err != nil {
			a.reportFailure(ctx, "", err)
			return nil, nil, err
		}
		return (*authn.Session)(a.codec.New()), user, nil
	}

	s, err := ss.Load(ctx, key)
	if err != nil {
		return nil, nil, err
	}
	var user *authn.User
	switch {
	case b.impl != nil:
		user, err = a.recognizedUser(a.WithClient(r), s, b, identity)
	case a.begunByRequest(stateOf(s)):
		// Such a session lasts only as long as its header or cookie comes.
		err = a.Logout(ctx, s)
	default:
		user, err = ss.User(ctx, s)
	}
	if err != nil {
		return nil, nil, err
	}
	return s, user, nil
}

// recognize returns the zero backend if all pass.
func (a *Auth) recognize(r *http.Request) (backend, authn.Identity, error) {
	var withClient *http.Request
	for _, b := range a.backends {
		impl, ok := b.impl.(authn.RequestBackend)
		if !ok {
			continue
		}
		if withClient == nil {
			withClient = r.WithContext(a.WithClient(r))
		}
		identity, err := impl.Recognize(withClient)
		if err == nil {
			return b, identity, nil
		}
		if !errors.Is(err, authn.ErrPass) {
			return backend{}, authn.Identity{}, fmt.Errorf("regent: backend %s: %w", b.ID, err)
		}
	}
	return backend{}, authn.Identity{}, nil
}

func (a *Auth) statelessUser(ctx context.Context, b backend, identity authn.Identity) (*authn.User, error) {
	user, err := a.resolve(ctx, b, identity)
	if errors.Is(err, authn.ErrEmailTaken) {
		return nil, errors.Join(authn.ErrRefused, err)
	}
	if err != nil || user.Facts != nil {
		return user, err
	}
	if user, err = a.requestUser(ctx, b, user.ID); err != nil {
		return nil, err
	}
	return user, nil
}

// loginOf returns Regent's record of the sign-in, finished or pending.
func loginOf(s *session.State) (record login, pending bool) {
	if id := userIDOf(s); id != 0 {
		if record, _ = session.Record[login](s, loginName); record.User != id {
			record = login{}
		}
		return record, false
	}
	p, pending := session.Record[pendingLogin](s, pendingName)
	return p.login, pending
}

func (a *Auth) begunByRequest(s *session.State) bool {
	if !slices.ContainsFunc(a.backends, backend.readsRequests) {
		return false
	}
	record, _ := loginOf(s)
	return record.Subject != ""
}

func (b backend) readsRequests() bool {
	_, ok := b.impl.(authn.RequestBackend)
	return ok
}

// recognizedUser makes s the session of whom a request backend recognised.
func (a *Auth) recognizedUser(ctx context.Context, s *authn.Session, b backend, identity authn.Identity) (*authn.User, error) {
	subject := "subject:" + identity.Subject
	if identity.User != nil {
		subject = "user:" + strconv.FormatInt(identity.User.ID, 10)
	}
	record, pending := loginOf(stateOf(s))
	if record.Backend == b.ID && record.Subject == subject {
		if pending {
			if _, err := a.Sessions().Pending(ctx, s); !errors.Is(err, authn.ErrUnauthenticated) {
				return nil, err
			}
		} else if user, err := a.Sessions().User(ctx, s); user != nil || err != nil {
			return user, err
		}
	}

	user, err := a.resolve(ctx, b, identity)
	if err == nil {
		// A session that the same user began another way, or on Django's side, stands.
		if record.Subject == "" && a.isSessionOf(stateOf(s), user) {
			if current, err := a.Sessions().User(ctx, s); current != nil || err != nil {
				return current, err
			}
		}
		err = a.login(ctx, stateOf(s), b, user, subject, authn.SiteDefault)
	}
	switch {
	case err == nil:
		return a.Sessions().User(ctx, s)
	case errors.Is(err, authn.ErrSecondFactor):
		return nil, nil
	case errors.Is(err, authn.ErrRefused), errors.Is(err, authn.ErrEmailTaken):
		// Somebody else is at this browser now, even if they may not come in.
		a.reportFailure(ctx, identity.Subject, err)
		if pending || userIDOf(stateOf(s)) != 0 {
			return nil, a.Logout(ctx, s)
		}
		return nil, nil
	}
	return nil, err
}

// User returns who is signed in to s, with their facts, or nil for nobody. It
// ends a session whose user has been deleted or deactivated or has a new
// password. An error is a failure, and says nothing about the session.
func (ss Sessions) User(ctx context.Context, s *authn.Session) (*authn.User, error) {
	if s == nil {
		return nil, nil
	}
	a, state := ss.a, stateOf(s)
	id := userIDOf(state)
	record, _ := loginOf(state)
	b, ok := a.sessionBackend(record.Backend, state.Text(session.UserBackend))
	if id == 0 || !ok {
		return nil, nil
	}
	user, err := a.requestUser(ctx, b, id)
	if errors.Is(err, authn.ErrNotFound) || err == nil && !a.isSessionOf(state, user) {
		return nil, a.flush(ctx, state)
	}
	if err != nil {
		return nil, err
	}
	stamp, err := b.resume(ctx, user)
	switch {
	case errors.Is(err, authn.ErrRefused) && record.Backend == "":
		// Django made this session, and one of its backends may admit the inactive.
		return nil, nil
	case errors.Is(err, authn.ErrRefused), err == nil && stamp != record.Stamp:
		return nil, a.flush(ctx, state)
	case err != nil:
		return nil, err
	}
	// This changes nothing unless the hash was made with a fallback key.
	if len(a.config.SecretKeyFallbacks) > 0 {
		state.SetText(session.UserHash, a.codec.Hash(user.Password))
	}
	return user, nil
}

// sessionBackend finds a session's backend by Regent's ID or, in a session that
// Django made, by its path. Django checked those credentials, so no backend of
// ours is asked about them again.
func (a *Auth) sessionBackend(id, path string) (backend, bool) {
	if id != "" {
		return a.backend(id)
	}
	for _, b := range a.backends {
		if b.impl.Info().DjangoPath == path && path != "" {
			return backend{BackendInfo: b.BackendInfo}, true
		}
	}
	model, _ := a.modelBackend()
	model.impl = nil
	return model, slices.Contains(a.config.Django.BackendPaths, path)
}

// userIDOf returns the ID that s claims, or zero.
func userIDOf(s *session.State) int64 {
	id, err := strconv.ParseInt(s.Text(session.UserID), 10, 64)
	if err != nil {
		return 0
	}
	return id
}
