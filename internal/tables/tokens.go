package tables

import (
	"cmp"
	"context"
	"fmt"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/sqldb"
)

// Tokens keeps bearer tokens by the digests of their secrets. One that has expired is not found.
type Tokens struct{ db *sqldb.DB }

// Add stores a token.
func (ts Tokens) Add(ctx context.Context, t authn.Token, digest string) error {
	if err := cmp.Or(checkText("id", t.ID, 32), checkText("digest", digest, 64), checkText("name", t.Name, 100), invalid("expires_at", sqldb.CheckTime(t.ExpiresAt))); err != nil {
		return err
	}
	_, err := ts.db.Exec(ctx, "INSERT INTO regent_token (id, user_id, digest, name, created_at, expires_at) VALUES (?, ?, ?, ?, ?, ?)",
		t.ID, t.UserID, digest, t.Name, ts.db.TimeArg(t.CreatedAt), ts.db.TimeArg(t.ExpiresAt))
	return err
}

func (ts Tokens) where(ctx context.Context, condition sqldb.Fragment) ([]authn.Token, error) {
	return sqldb.Collect(ctx, ts.db, func(t *authn.Token) []any {
		return []any{&t.ID, &t.UserID, &t.Name, ts.db.TimeInto(&t.CreatedAt), ts.db.TimeInto(&t.ExpiresAt)}
	}, "SELECT id, user_id, name, created_at, expires_at FROM regent_token WHERE ? AND expires_at > ? ORDER BY created_at DESC, id",
		condition, ts.db.TimeArg(ts.db.Now()))
}

// ByDigest returns the token whose secret has this digest.
func (ts Tokens) ByDigest(ctx context.Context, digest string) (authn.Token, error) {
	found, err := ts.where(ctx, bun.SafeQuery("digest = ?", digest))
	if len(found) == 0 {
		return authn.Token{}, cmp.Or(err, authn.ErrNotFound)
	}
	return found[0], nil
}

// Of returns a user's tokens, newest first.
func (ts Tokens) Of(ctx context.Context, userID int64) ([]authn.Token, error) {
	return ts.where(ctx, bun.SafeQuery("user_id = ?", userID))
}

// Delete removes a token, if it is this user's.
func (ts Tokens) Delete(ctx context.Context, userID int64, id string) error {
	if checkText("id", id, 32) == nil {
		if n, err := ts.db.Exec(ctx, "DELETE FROM regent_token WHERE id = ? AND user_id = ?", id, userID); err != nil || n > 0 {
			return err
		}
	}
	return fmt.Errorf("%w: the user has no token %.32q", authn.ErrNotFound, id)
}

// DeleteExpired removes the tokens that have expired, and returns their number.
func (ts Tokens) DeleteExpired(ctx context.Context) (int64, error) {
	return deleteInBatches(ctx, ts.db, "regent_token", "id", bun.SafeQuery("expires_at <= ?", ts.db.TimeArg(ts.db.Now())))
}
