package tables

import (
	"context"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/migrate"
	"github.com/regent-auth/regent/internal/sqldb"
)

// An Entry is one change to one record. It outlives the record and its author.
type Entry struct {
	// ID and At are set by Change.
	ID int64
	At time.Time

	ActorID   int64
	ActorName string
	// Model, Key and Label are the record's: "auth.user", "7" and "ann".
	Model, Key, Label string
	Text              string
	// OtherModel and OtherID are those of a user or group that Text names, whom
	// not everybody who sees the record may see.
	OtherModel string
	OtherID    int64
}

// A HistoryQuery picks the entries of a record or, with no Model, of an actor.
type HistoryQuery struct {
	Model, Key string
	ActorID    int64
	// Before, if set, keeps the entries with a lower ID.
	Before int64
	Limit  int
}

// Change runs f in a transaction, once every other such transaction has ended on
// every instance, and adds the entries that f returns to the history.
func (t Tables) Change(ctx context.Context, f func(ctx context.Context) ([]Entry, error)) error {
	return t.db.InTx(ctx, func(ctx context.Context) error {
		if err := t.db.Lock(ctx, "admin"); err != nil {
			return err
		}
		entries, err := f(ctx)
		if err != nil || len(entries) == 0 {
			return err
		}
		rows := make([]sqldb.Fragment, len(entries))
		for i, e := range entries {
			if err := checkText("key", e.Key, migrate.MaxObjectKey); err != nil {
				return err
			}
			rows[i] = bun.SafeQuery("(?, ?, ?, ?, ?, ?, ?, ?, ?)",
				t.db.TimeArg(t.db.Now()), e.ActorID, e.ActorName, e.Model, e.Key, e.Label, e.Text, e.OtherModel, e.OtherID)
		}
		_, err = t.db.Exec(ctx, `INSERT INTO regent_history
			(changed_at, actor_id, actor_name, model, object_key, label, ?, other_model, other_id) VALUES ?`, bodyColumn, sqldb.Join(rows, ", "))
		return err
	})
}

// History returns entries, newest first.
func (t Tables) History(ctx context.Context, q HistoryQuery) ([]Entry, error) {
	if !sqldb.IsStorable(q.Key) {
		return nil, nil
	}
	where := bun.SafeQuery("actor_id = ?", q.ActorID)
	if q.Model != "" {
		where = bun.SafeQuery("model = ? AND object_key = ?", q.Model, q.Key)
	}
	if q.Before > 0 {
		where = bun.SafeQuery("? AND id < ?", where, q.Before)
	}
	return sqldb.Collect(ctx, t.db,
		func(e *Entry) []any {
			return []any{&e.ID, t.db.TimeInto(&e.At), &e.ActorID, &e.ActorName, &e.Model, &e.Key, &e.Label, &e.Text, &e.OtherModel, &e.OtherID}
		},
		`SELECT id, changed_at, actor_id, actor_name, model, object_key, label, ?, other_model, other_id
		FROM regent_history WHERE ? ORDER BY id DESC LIMIT ?`, bodyColumn, where, q.Limit)
}
