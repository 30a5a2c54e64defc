package regent

import (
	"context"
	"errors"
	"fmt"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/session"
)

// Sessions loads, saves, lists and ends sessions. The adapters do the first two
// for every request.
type Sessions struct{ a *Auth }

// Sessions returns the site's sessions.
func (a *Auth) Sessions() Sessions { return Sessions{a} }

var errNoSession = errors.New("regent: the session is nil; install the adapter's middleware, or use Sessions.Load")

func stateOf(s *authn.Session) *session.State { return (*session.State)(s) }

// Load returns the session stored under key. If the key is malformed, unknown or
// expired, or the data is not the site's, it returns a new, empty session that
// will get a key of its own. An error is a failure of the database.
func (ss Sessions) Load(ctx context.Context, key string) (*authn.Session, error) {
	state, err := ss.a.load(ctx, key)
	if errors.Is(err, authn.ErrNotFound) {
		return (*authn.Session)(ss.a.codec.New()), nil
	}
	return (*authn.Session)(state), err
}

func (a *Auth) load(ctx context.Context, key string) (*session.State, error) {
	if !session.ValidKey(key) {
		return nil, authn.ErrNotFound
	}
	data, expires, err := hidden.Of(a.store).Sessions().Get(ctx, key)
	if err != nil {
		return nil, err
	}
	state, err := a.codec.Decode(session.Row{Key: key, Data: data, Expires: expires})
	if err != nil {
		a.config.Logger.WarnContext(ctx, "regent: ignoring a session that cannot be read", "error", err)
		return nil, authn.ErrNotFound
	}
	return state, nil
}

// saveTries bounds the merges with other requests that write the same session.
const saveTries = 20

// Save stores the session's changes, if it has any. Values that other requests
// wrote in the meantime are kept. If the session was ended in the meantime it
// stays so: s is emptied, and the error is [authn.ErrSessionEnded].
func (ss Sessions) Save(ctx context.Context, s *authn.Session) error {
	if s == nil || !s.Modified() {
		return nil
	}
	a, state := ss.a, stateOf(s)
	if s.Key() == "" {
		if state.Empty() {
			return nil
		}
		return a.replace(ctx, state, nil)
	}
	for range saveTries {
		row, err := a.codec.Encode(state, s.Key(), a.now())
		if err != nil {
			return fmt.Errorf("regent: %w", err)
		}
		swapped, err := hidden.Of(a.store).Sessions().Swap(ctx, row.Key, state.Row().Data, row.Data, row.Expires)
		if err != nil {
			return err
		}
		if swapped {
			state.Saved(row)
			return nil
		}
		latest, err := a.load(ctx, row.Key)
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

// replace stores s under a new key and removes its old row, if that is still
// there. first, if not nil, runs at the start of the same transaction.
func (a *Auth) replace(ctx context.Context, s *session.State, first func(ctx context.Context, newKey string) error) error {
	return a.move(ctx, s, first, false)
}

// rekey is replace for a session whose standing comes from its old row: if that
// has gone, the error is [authn.ErrSessionEnded].
func (a *Auth) rekey(ctx context.Context, s *session.State, first func(ctx context.Context, newKey string) error) error {
	return a.move(ctx, s, first, true)
}

func (a *Auth) move(ctx context.Context, s *session.State, first func(context.Context, string) error, mustExist bool) error {
	oldKey := s.Row().Key
	row, err := a.codec.Encode(s, session.NewKey(), a.now())
	if err != nil {
		return fmt.Errorf("regent: %w", err)
	}
	err = a.store.InTx(ctx, func(ctx context.Context) error {
		if first != nil {
			if err := first(ctx, row.Key); err != nil {
				return err
			}
		}
		if err := hidden.Of(a.store).Sessions().Create(ctx, row.Key, row.Data, row.Expires); err != nil {
			return err
		}
		if mustExist {
			return hidden.Of(a.store).Logins().Move(ctx, oldKey, row.Key)
		}
		if oldKey == "" {
			return nil
		}
		return hidden.Of(a.store).Sessions().Delete(ctx, oldKey)
	})
	if err == nil {
		s.Saved(row)
	}
	return err
}

// flush ends s and leaves it new and empty.
func (a *Auth) flush(ctx context.Context, s *session.State) error {
	if key := s.Row().Key; key != "" {
		if err := hidden.Of(a.store).Logins().End(ctx, key); err != nil {
			return err
		}
	}
	s.Reset()
	return nil
}
