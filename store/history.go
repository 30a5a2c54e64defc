package store

import (
	"context"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/hidden"
)

// The history has no foreign keys: deleting a user must not erase what they did.
var historyMigration = migration{name: "history", tables: []table{{
	name: "regent_history",
	columns: []column{
		{"id", serial}, {"changed_at", timestamp}, {"actor_id", bigint}, {"actor_name", longText},
		{"model", exactText(2*maxLabel + 1)}, {"object_key", exactText(maxObjectKey)}, {"label", longText}, {"body", longText},
		{"other_model", varchar(2*maxLabel + 1)}, {"other_id", bigint},
	},
	indexes: [][]string{{"model", "object_key", "id"}, {"actor_id", "id"}},
}}}

// Change runs f in a transaction, once every other such transaction has ended on
// every instance, and adds the entries that f returns to the history.
func (in internals) Change(ctx context.Context, f func(ctx context.Context) ([]hidden.Entry, error)) error {
	s := in.s
	return s.InTx(ctx, func(ctx context.Context) error {
		if err := s.lock(ctx, "admin"); err != nil {
			return err
		}
		entries, err := f(ctx)
		if err != nil || len(entries) == 0 {
			return err
		}
		rows := make([]fragment, len(entries))
		for i, e := range entries {
			if err := checkText("key", e.Key, maxObjectKey); err != nil {
				return err
			}
			rows[i] = bun.SafeQuery("(?, ?, ?, ?, ?, ?, ?, ?, ?)",
				s.timeArg(s.now()), e.ActorID, e.ActorName, e.Model, e.Key, e.Label, e.Text, e.OtherModel, e.OtherID)
		}
		_, err = s.exec(ctx, `INSERT INTO regent_history
			(changed_at, actor_id, actor_name, model, object_key, label, ?, other_model, other_id) VALUES ?`, bodyColumn, joinFragments(rows, ", "))
		return err
	})
}

// History returns entries, newest first.
func (in internals) History(ctx context.Context, q hidden.HistoryQuery) ([]hidden.Entry, error) {
	if !storable(q.Key) {
		return nil, nil
	}
	where := bun.SafeQuery("actor_id = ?", q.ActorID)
	if q.Model != "" {
		where = bun.SafeQuery("model = ? AND object_key = ?", q.Model, q.Key)
	}
	if q.Before > 0 {
		where = bun.SafeQuery("? AND id < ?", where, q.Before)
	}
	return collect(ctx, in.s,
		func(e *hidden.Entry) []any {
			return []any{&e.ID, in.s.timeInto(&e.At), &e.ActorID, &e.ActorName, &e.Model, &e.Key, &e.Label, &e.Text, &e.OtherModel, &e.OtherID}
		},
		`SELECT id, changed_at, actor_id, actor_name, model, object_key, label, ?, other_model, other_id
		FROM regent_history WHERE ? ORDER BY id DESC LIMIT ?`, bodyColumn, where, q.Limit)
}
