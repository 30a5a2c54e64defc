package tables

import (
	"cmp"
	"context"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/sqldb"
)

const (
	maxMessageText = 2000
	maxMessages    = 100
)

// bodyColumn is quoted, since MariaDB's ORACLE mode reserves the word.
const bodyColumn = bun.Name("body")

// Messages keeps a queue for each user.
type Messages struct{ db *sqldb.DB }

// Add queues a message, and drops the user's oldest beyond 100.
func (ms Messages) Add(ctx context.Context, userID int64, level authn.Level, text string) error {
	if err := cmp.Or(checkText("level", string(level), 20), checkText("text", text, maxMessageText)); err != nil {
		return err
	}
	if _, err := ms.db.Exec(ctx, "INSERT INTO regent_message (user_id, level, ?) VALUES (?, ?, ?)", bodyColumn, userID, string(level), text); err != nil {
		return err
	}
	excess, err := sqldb.Collect(ctx, ms.db, sqldb.OneColumn[int64], "SELECT id FROM regent_message WHERE user_id = ? ORDER BY id DESC LIMIT ? OFFSET ?", userID, sqldb.BatchSize, maxMessages)
	if err != nil {
		return err
	}
	return ms.Delete(ctx, userID, excess...)
}

// Of returns a user's messages, oldest first.
func (ms Messages) Of(ctx context.Context, userID int64) ([]authn.Message, error) {
	return sqldb.Collect(ctx, ms.db, func(m *authn.Message) []any { return []any{&m.ID, &m.Level, &m.Text} },
		"SELECT id, level, ? FROM regent_message WHERE user_id = ? ORDER BY id", bodyColumn, userID)
}

// Delete removes those of the messages that are this user's.
func (ms Messages) Delete(ctx context.Context, userID int64, ids ...int64) error {
	if len(ids) == 0 {
		return nil
	}
	_, err := ms.db.Exec(ctx, "DELETE FROM regent_message WHERE id IN (?) AND user_id = ?", bun.List(ids), userID)
	return err
}
