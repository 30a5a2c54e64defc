package session

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/sessiondata"
)

// sessionID returns a name for a session that is safe to show, unlike its key.
func sessionID(key string) string {
	sum := sha256.Sum256([]byte("regent.session-id:" + key))
	return hex.EncodeToString(sum[:12])
}

// List returns the sessions that user is signed in to, newest first.
func (m *Manager) List(ctx context.Context, user *authn.User, current *authn.Session) ([]authn.SessionInfo, error) {
	if !user.IsAuthenticated() {
		return nil, authn.ErrUnauthenticated
	}
	currentKey := KeyOf(current)
	var list []authn.SessionInfo
	err := m.Logins.Each(ctx, user.ID, func(key, data string, info authn.SessionInfo) {
		// A session from before a change of password has a row until it is next used.
		if s, err := m.Codec.Decode(sessiondata.Row{Data: data}); err == nil && m.BelongsTo(s, user) {
			info.ID, info.Current = sessionID(key), key == currentKey
			list = append(list, info)
		}
	})
	if err != nil {
		return nil, err
	}
	listed := slices.ContainsFunc(list, func(info authn.SessionInfo) bool { return info.Current })
	if currentKey != "" && !listed && m.BelongsTo(StateOf(current), user) {
		list = slices.Insert(list, 0, authn.SessionInfo{ID: sessionID(currentKey), Current: true, ExpiresAt: current.ExpiresAt()})
	}
	return list, nil
}

// KeyOf returns the key of s, which may be nil.
func KeyOf(s *authn.Session) string {
	if s == nil {
		return ""
	}
	return s.Key()
}

// End ends the session of user that List gave this ID.
func (m *Manager) End(ctx context.Context, user *authn.User, id string) error {
	if !user.IsAuthenticated() {
		return authn.ErrUnauthenticated
	}
	keys, err := m.Logins.Keys(ctx, user.ID)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(keys, func(key string) bool { return sessionID(key) == id })
	if i < 0 {
		return fmt.Errorf("%w: the user has no such session", authn.ErrNotFound)
	}
	return m.Logins.End(ctx, keys[i])
}

// EndAll ends all of user's sessions but keep, which may be nil.
func (m *Manager) EndAll(ctx context.Context, user *authn.User, keep *authn.Session) error {
	if !user.IsAuthenticated() {
		return authn.ErrUnauthenticated
	}
	// A session that changes its key in the meantime is caught by the next round.
	for range saveTries {
		keys, err := m.Logins.Keys(ctx, user.ID)
		if err != nil {
			return err
		}
		keys = slices.DeleteFunc(keys, func(key string) bool { return key == KeyOf(keep) })
		if len(keys) == 0 {
			return m.endDjangoSessions(ctx, user.ID, KeyOf(keep))
		}
		if err := m.Logins.End(ctx, keys...); err != nil {
			return err
		}
	}
	return errors.New("regent: the user keeps signing in; change their password to end every session")
}

func (m *Manager) endDjangoSessions(ctx context.Context, userID int64, keep string) error {
	if !m.DjangoOwned() {
		return nil
	}
	var keys []string
	err := m.Rows.Each(ctx, func(key, data string) {
		if s, err := m.Codec.Decode(sessiondata.Row{Data: data}); err == nil && UserID(s) == userID && key != keep {
			keys = append(keys, key)
		}
	})
	if err != nil {
		return err
	}
	return m.Logins.End(ctx, keys...)
}
