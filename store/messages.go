package store

import (
	"cmp"
	"context"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
)

const (
	maxMessageText = 2000
	maxMessages    = 100
)

var messageMigration = migration{name: "messages", tables: []table{{
	name:    "regent_message",
	columns: []column{{"id", serial}, {"user_id", userKey}, {"level", varchar(20)}, {"body", longText}},
}}}

// bodyColumn is quoted, since MariaDB's ORACLE mode reserves the word.
const bodyColumn = bun.Name("body")

// messages keeps a queue for each user, for the root package's Messages.
type messages struct{ s *Store }

// Messages returns the store's message queues.
func (in internals) Messages() messages { return messages(in) }

// Add queues a message, and drops the user's oldest beyond 100.
func (ms messages) Add(ctx context.Context, userID int64, level authn.Level, text string) error {
	if err := cmp.Or(checkText("level", string(level), 20), checkText("text", text, maxMessageText)); err != nil {
		return err
	}
	if _, err := ms.s.exec(ctx, "INSERT INTO regent_message (user_id, level, ?) VALUES (?, ?, ?)", bodyColumn, userID, string(level), text); err != nil {
		return err
	}
	excess, err := collect(ctx, ms.s, itself[int64], "SELECT id FROM regent_message WHERE user_id = ? ORDER BY id DESC LIMIT ? OFFSET ?", userID, batchSize, maxMessages)
	if err != nil {
		return err
	}
	return ms.Delete(ctx, userID, excess...)
}

// Of returns a user's messages, oldest first.
func (ms messages) Of(ctx context.Context, userID int64) ([]authn.Message, error) {
	return collect(ctx, ms.s, func(m *authn.Message) []any { return []any{&m.ID, &m.Level, &m.Text} },
		"SELECT id, level, ? FROM regent_message WHERE user_id = ? ORDER BY id", bodyColumn, userID)
}

// Delete removes those of the messages that are this user's.
func (ms messages) Delete(ctx context.Context, userID int64, ids ...int64) error {
	if len(ids) == 0 {
		return nil
	}
	_, err := ms.s.exec(ctx, "DELETE FROM regent_message WHERE id IN (?) AND user_id = ?", bun.List(ids), userID)
	return err
}
