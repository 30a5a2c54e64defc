package signin

import (
	"context"
	"errors"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/sessiondata"
	"github.com/regent-auth/regent/internal/sqldb"
)

// A request reads its session and its user in one query. Which user to read is a
// guess, which the session's signed data must confirm. If it does not, a second query
// follows. Nothing that decides is remembered.

// An earlyUser is one who was read with a session. The zero earlyUser is nobody.
type earlyUser struct {
	user       *authn.User
	hasProfile bool
}

func (sv *Service) load(ctx context.Context, key string) (_ *authn.Session, early earlyUser, err error) {
	if !sv.Users.IsCustom && sessiondata.ValidKey(key) {
		var row sessiondata.Row
		var state *sessiondata.State
		row, early.user, early.hasProfile, err = sv.Users.Table.WithSession(ctx, key, sv.owners.Get(key))
		if err == nil {
			state, err = sv.Sessions.Decode(ctx, row)
		}
		switch {
		case errors.Is(err, authn.ErrNotFound):
			key = ""
		case !sv.Users.DB.Is(err, sqldb.MissingTable): // An anonymous visitor needs only one table.
			return (*authn.Session)(state), early, err
		}
	}
	s, err := sv.Sessions.Load(ctx, key)
	return s, earlyUser{}, err
}

// readUser returns the user with this ID, whom s names, and their facts.
func (sv *Service) readUser(ctx context.Context, s *authn.Session, b backend, id int64, early earlyUser) (*authn.User, error) {
	if early.user != nil && early.user.ID == id {
		return sv.Facts.Complete(ctx, b.ID, early.user, early.hasProfile)
	}
	sv.owners.Put(s.Key(), id)
	return sv.Facts.User(ctx, b.ID, id)
}
