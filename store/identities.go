package store

import (
	"cmp"
	"context"
	"errors"

	"github.com/regent-auth/regent/authn"
)

var identityMigration = migration{name: "identities", tables: []table{{
	name:       "regent_identity",
	columns:    []column{{"user_id", userKey}, {"backend", exactText(64)}, {"subject", exactText(authn.MaxSubjectLength)}},
	primaryKey: []string{"user_id"},
	unique:     [][]string{{"backend", "subject"}},
}}}

// identities ties accounts to the external backends that own them, one each.
// A backend and a subject match only themselves, whatever the collation.
type identities struct{ s *Store }

// Identities returns the store's external identities.
func (in internals) Identities() identities { return identities(in) }

// User returns the ID of the user whom backend knows as subject.
func (is identities) User(ctx context.Context, backend, subject string) (id int64, err error) {
	if !storable(backend) || !storable(subject) {
		return 0, authn.ErrNotFound
	}
	err = is.s.scan(ctx, []any{&id}, "SELECT user_id FROM regent_identity WHERE backend = ? AND subject = ?", backend, subject)
	return id, err
}

// Backend returns the backend that owns a user, or "".
func (is identities) Backend(ctx context.Context, userID int64) (backend string, err error) {
	err = is.s.scan(ctx, []any{&backend}, "SELECT backend FROM regent_identity WHERE user_id = ?", userID)
	if errors.Is(err, authn.ErrNotFound) {
		return "", nil
	}
	return backend, err
}

// Add ties a user to a subject. Neither may be tied already.
func (is identities) Add(ctx context.Context, userID int64, backend, subject string) error {
	if err := cmp.Or(checkText("backend", backend, 64), checkText("subject", subject, authn.MaxSubjectLength)); err != nil {
		return err
	}
	_, err := is.s.exec(ctx, "INSERT INTO regent_identity (user_id, backend, subject) VALUES (?, ?, ?)", userID, backend, subject)
	if isDuplicate(err) {
		return invalid("subject", "it, or the user, is linked already")
	}
	return err
}

// Lock makes the context's transaction take its turn among those that claim a
// subject or an e-mail address, on any instance.
func (is identities) Lock(ctx context.Context) error { return is.s.lock(ctx, "identities") }

// NameFits reports whether the user table can hold name beside the names of all
// users but owner. Its collation may take "kím" for "kim".
func (is identities) NameFits(ctx context.Context, name string, owner int64) (bool, error) {
	if checkText("username", name, is.s.layout().userColumns[is.s.config.UsernameColumn].limit(maxEmail)) != nil {
		return false, nil //nolint:nilerr // that is the answer
	}
	taken, err := is.s.exists(ctx, "SELECT 1 FROM {users} WHERE {username} = ? AND id <> ?", name, owner)
	return !taken, err
}
