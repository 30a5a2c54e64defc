package tables

import (
	"cmp"
	"context"
	"errors"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/sqldb"
)

// Identities ties accounts to the external backends that own them, one each.
// A backend and a subject match only themselves, whatever the collation.
type Identities struct{ db *sqldb.DB }

// User returns the ID of the user whom backend knows as subject.
func (is Identities) User(ctx context.Context, backend, subject string) (id int64, err error) {
	if !sqldb.IsStorable(backend) || !sqldb.IsStorable(subject) {
		return 0, authn.ErrNotFound
	}
	err = is.db.Scan(ctx, []any{&id}, "SELECT user_id FROM regent_identity WHERE backend = ? AND subject = ?", backend, subject)
	return id, err
}

// Backend returns the backend that owns a user, or "".
func (is Identities) Backend(ctx context.Context, userID int64) (backend string, err error) {
	err = is.db.Scan(ctx, []any{&backend}, "SELECT backend FROM regent_identity WHERE user_id = ?", userID)
	if errors.Is(err, authn.ErrNotFound) {
		return "", nil
	}
	return backend, err
}

// Add ties a user to a subject. Neither may be tied already.
func (is Identities) Add(ctx context.Context, userID int64, backend, subject string) error {
	if err := cmp.Or(checkText("backend", backend, 64), checkText("subject", subject, authn.MaxSubjectLength)); err != nil {
		return err
	}
	_, err := is.db.Exec(ctx, "INSERT INTO regent_identity (user_id, backend, subject) VALUES (?, ?, ?)", userID, backend, subject)
	if is.db.Is(err, sqldb.Duplicate) {
		return invalid("subject", errors.New("it, or the user, is linked already"))
	}
	return err
}

// Lock makes the context's transaction take its turn among those that claim a
// subject or an e-mail address, on any instance.
func (is Identities) Lock(ctx context.Context) error { return is.db.Lock(ctx, "identities") }
