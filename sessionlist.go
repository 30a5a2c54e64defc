package regent

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/session"
)

// sessionID stands for a key where showing the key would give the session away.
func sessionID(key string) string {
	sum := sha256.Sum256([]byte("regent.session-id:" + key))
	return hex.EncodeToString(sum[:12])
}

// List returns the sessions that user is signed in to, newest first, up to
// 1,000. current may be nil. Of the sessions that Django made, which no table
// ties to a user, it has only the current one.
func (ss Sessions) List(ctx context.Context, user *authn.User, current *authn.Session) ([]authn.SessionInfo, error) {
	if !user.IsAuthenticated() {
		return nil, authn.ErrUnauthenticated
	}
	currentKey := keyOf(current)
	var list []authn.SessionInfo
	err := hidden.Of(ss.a.store).Logins().Each(ctx, user.ID, func(key, data string, info authn.SessionInfo) {
		// A session from before a change of password has a row until it is next used.
		if s, err := ss.a.codec.Decode(session.Row{Data: data}); err == nil && ss.a.isSessionOf(s, user) {
			info.ID, info.Current = sessionID(key), key == currentKey
			list = append(list, info)
		}
	})
	if err != nil {
		return nil, err
	}
	listed := slices.ContainsFunc(list, func(info authn.SessionInfo) bool { return info.Current })
	if currentKey != "" && !listed && ss.a.isSessionOf(stateOf(current), user) {
		list = slices.Insert(list, 0, authn.SessionInfo{ID: sessionID(currentKey), Current: true, ExpiresAt: current.ExpiresAt()})
	}
	return list, nil
}

func keyOf(s *authn.Session) string {
	if s == nil {
		return ""
	}
	return s.Key()
}

// End signs user out of the session with this [authn.SessionInfo] ID, or returns
// [authn.ErrNotFound]. For the current session, use [Auth.Logout].
func (ss Sessions) End(ctx context.Context, user *authn.User, id string) error {
	if !user.IsAuthenticated() {
		return authn.ErrUnauthenticated
	}
	keys, err := hidden.Of(ss.a.store).Logins().Keys(ctx, user.ID)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(keys, func(key string) bool { return sessionID(key) == id })
	if i < 0 {
		return fmt.Errorf("%w: the user has no such session", authn.ErrNotFound)
	}
	return hidden.Of(ss.a.store).Logins().End(ctx, keys[i])
}

// EndAll signs user out everywhere, except in keep, which may be nil. Their
// bearer tokens stay. On a database that Django owns it also ends the sessions
// that Django made, for which it must read every unexpired session.
func (ss Sessions) EndAll(ctx context.Context, user *authn.User, keep *authn.Session) error {
	if !user.IsAuthenticated() {
		return authn.ErrUnauthenticated
	}
	a := ss.a
	// A session that changes its key in the meantime is caught by the next round.
	for range saveTries {
		keys, err := hidden.Of(a.store).Logins().Keys(ctx, user.ID)
		if err != nil {
			return err
		}
		keys = slices.DeleteFunc(keys, func(key string) bool { return key == keyOf(keep) })
		if len(keys) == 0 {
			return a.endDjangoSessions(ctx, user.ID, keyOf(keep))
		}
		if err := hidden.Of(a.store).Logins().End(ctx, keys...); err != nil {
			return err
		}
	}
	return errors.New("regent: the user keeps signing in; change their password to end every session")
}

func (a *Auth) endDjangoSessions(ctx context.Context, userID int64, keep string) error {
	if !a.store.DjangoOwned() {
		return nil
	}
	var keys []string
	err := hidden.Of(a.store).Sessions().Each(ctx, func(key, data string) {
		if s, err := a.codec.Decode(session.Row{Data: data}); err == nil && userIDOf(s) == userID && key != keep {
			keys = append(keys, key)
		}
	})
	if err != nil {
		return err
	}
	return hidden.Of(a.store).Logins().End(ctx, keys...)
}
