package store

import (
	"cmp"
	"context"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
)

var tokenMigration = migration{name: "tokens", tables: []table{{
	name: "regent_token",
	columns: []column{
		{"id", exactText(32)}, {"user_id", userKey}, {"digest", exactText(64)}, {"name", varchar(100)},
		{"created_at", timestamp}, {"expires_at", timestamp},
	},
	primaryKey: []string{"id"},
	unique:     [][]string{{"digest"}},
	indexes:    [][]string{{"expires_at"}},
}}}

// tokens keeps bearer tokens by the digests of their secrets, for the root
// package's Tokens. One that has expired is not found.
type tokens struct{ s *Store }

// Tokens returns the store's bearer tokens.
func (in internals) Tokens() tokens { return tokens(in) }

// Add stores a token.
func (ts tokens) Add(ctx context.Context, t authn.Token, digest string) error {
	if err := cmp.Or(checkText("id", t.ID, 32), checkText("digest", digest, 64), checkText("name", t.Name, 100), checkTime("expires_at", t.ExpiresAt)); err != nil {
		return err
	}
	_, err := ts.s.exec(ctx, "INSERT INTO regent_token (id, user_id, digest, name, created_at, expires_at) VALUES (?, ?, ?, ?, ?, ?)",
		t.ID, t.UserID, digest, t.Name, ts.s.timeArg(t.CreatedAt), ts.s.timeArg(t.ExpiresAt))
	return err
}

func (ts tokens) where(ctx context.Context, condition fragment) ([]authn.Token, error) {
	return collect(ctx, ts.s, func(t *authn.Token) []any {
		return []any{&t.ID, &t.UserID, &t.Name, ts.s.timeInto(&t.CreatedAt), ts.s.timeInto(&t.ExpiresAt)}
	}, "SELECT id, user_id, name, created_at, expires_at FROM regent_token WHERE ? AND expires_at > ? ORDER BY created_at DESC, id",
		condition, ts.s.timeArg(ts.s.now()))
}

// ByDigest returns the token whose secret has this digest.
func (ts tokens) ByDigest(ctx context.Context, digest string) (authn.Token, error) {
	found, err := ts.where(ctx, bun.SafeQuery("digest = ?", digest))
	if len(found) == 0 {
		return authn.Token{}, cmp.Or(err, authn.ErrNotFound)
	}
	return found[0], nil
}

// Of returns a user's tokens, newest first.
func (ts tokens) Of(ctx context.Context, userID int64) ([]authn.Token, error) {
	return ts.where(ctx, bun.SafeQuery("user_id = ?", userID))
}

// Delete removes a token, if it is this user's.
func (ts tokens) Delete(ctx context.Context, userID int64, id string) error {
	if checkText("id", id, 32) == nil {
		if n, err := ts.s.exec(ctx, "DELETE FROM regent_token WHERE id = ? AND user_id = ?", id, userID); err != nil || n > 0 {
			return err
		}
	}
	return notFound("the user has no token %.32q", id)
}

// DeleteExpired removes the tokens that have expired, and returns their number.
func (ts tokens) DeleteExpired(ctx context.Context) (int64, error) {
	return ts.s.deleteInBatches(ctx, "regent_token", "id", bun.SafeQuery("expires_at <= ?", ts.s.timeArg(ts.s.now())))
}
