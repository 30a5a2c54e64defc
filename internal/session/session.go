// Package session loads, saves, lists and ends sessions. Requests may write one
// session at once, and none may bring back a session that has ended.
package session

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/sessiondata"
	"github.com/regent-auth/regent/internal/sqldb"
	"github.com/regent-auth/regent/internal/tables"
)

// A Manager keeps the sessions of one site. It is safe for concurrent use.
type Manager struct {
	Codec *sessiondata.Codec
	DB    *sqldb.DB
	Rows  tables.Sessions
	// Logins says which sessions are a user's.
	Logins tables.Logins
	// DjangoOwned reports whether Django makes sessions too, which Logins does not know of.
	DjangoOwned func() bool
	Logger      *slog.Logger
}

// StateOf returns the internal state of s.
func StateOf(s *authn.Session) *sessiondata.State { return (*sessiondata.State)(s) }

// Load returns the session stored under key, or else a new one.
func (m *Manager) Load(ctx context.Context, key string) (*authn.Session, error) {
	state, err := m.load(ctx, key)
	if errors.Is(err, authn.ErrNotFound) {
		return (*authn.Session)(m.Codec.New()), nil
	}
	return (*authn.Session)(state), err
}

func (m *Manager) load(ctx context.Context, key string) (*sessiondata.State, error) {
	if !sessiondata.ValidKey(key) {
		return nil, authn.ErrNotFound
	}
	data, expires, err := m.Rows.Get(ctx, key)
	if err != nil {
		return nil, err
	}
	return m.Decode(ctx, sessiondata.Row{Key: key, Data: data, Expires: expires})
}

// Decode reads a stored session. One that is not the site's is [authn.ErrNotFound].
func (m *Manager) Decode(ctx context.Context, row sessiondata.Row) (*sessiondata.State, error) {
	state, err := m.Codec.Decode(row)
	if err != nil {
		m.Logger.WarnContext(ctx, "regent: ignoring a session that cannot be read", "error", err)
		return nil, authn.ErrNotFound
	}
	return state, nil
}

// saveTries bounds the merges with other requests that write the same session.
const saveTries = 20

// Save stores the session's changes, merged with those of other requests.
func (m *Manager) Save(ctx context.Context, s *authn.Session) error {
	if s == nil || !s.Modified() {
		return nil
	}
	state := StateOf(s)
	if s.Key() == "" {
		if state.Empty() {
			return nil
		}
		return m.Replace(ctx, state, nil)
	}
	for range saveTries {
		row, err := m.Codec.Encode(state, s.Key(), sqldb.Rounded(m.DB.Now()))
		if err != nil {
			return fmt.Errorf("regent: %w", err)
		}
		swapped, err := m.Rows.Swap(ctx, row.Key, state.Row().Data, row.Data, row.Expires)
		if err != nil {
			return err
		}
		if swapped {
			state.Saved(row)
			return nil
		}
		latest, err := m.load(ctx, row.Key)
		if errors.Is(err, authn.ErrNotFound) {
			state.Reset()
			return authn.ErrSessionEnded
		}
		if err != nil {
			return err
		}
		state.Rebase(latest)
	}
	return errors.New("regent: the session was not saved, because other requests keep changing it")
}

// Replace stores s under a new key and removes its old row, if that is still
// there. first, if not nil, runs at the start of the same transaction.
func (m *Manager) Replace(ctx context.Context, s *sessiondata.State, first func(ctx context.Context, newKey string) error) error {
	return m.move(ctx, s, first, false)
}

// Rekey is Replace for a session that must not outlive its old row. If that
// has gone, the error is [authn.ErrSessionEnded].
func (m *Manager) Rekey(ctx context.Context, s *sessiondata.State, first func(ctx context.Context, newKey string) error) error {
	return m.move(ctx, s, first, true)
}

func (m *Manager) move(ctx context.Context, s *sessiondata.State, first func(context.Context, string) error, mustExist bool) error {
	oldKey := s.Row().Key
	row, err := m.Codec.Encode(s, sessiondata.NewKey(), sqldb.Rounded(m.DB.Now()))
	if err != nil {
		return fmt.Errorf("regent: %w", err)
	}
	err = m.DB.InTx(ctx, func(ctx context.Context) error {
		if first != nil {
			if err := first(ctx, row.Key); err != nil {
				return err
			}
		}
		if err := m.Rows.Create(ctx, row.Key, row.Data, row.Expires); err != nil {
			return err
		}
		if mustExist {
			return m.Logins.Move(ctx, oldKey, row.Key)
		}
		if oldKey == "" {
			return nil
		}
		return m.Rows.Delete(ctx, oldKey)
	})
	if err == nil {
		s.Saved(row)
	}
	return err
}

// Flush ends s and leaves it new and empty.
func (m *Manager) Flush(ctx context.Context, s *sessiondata.State) error {
	if key := s.Row().Key; key != "" {
		if err := m.Logins.End(ctx, key); err != nil {
			return err
		}
	}
	s.Reset()
	return nil
}

// UserID returns the ID that s claims, or zero.
func UserID(s *sessiondata.State) int64 {
	id, err := strconv.ParseInt(s.Text(sessiondata.UserID), 10, 64)
	if err != nil {
		return 0
	}
	return id
}

// BelongsTo reports whether user signed in to s, with the password that they have now.
func (m *Manager) BelongsTo(s *sessiondata.State, user *authn.User) bool {
	return UserID(s) == user.ID && m.Codec.HashMatches(s.Text(sessiondata.UserHash), user.Password)
}
