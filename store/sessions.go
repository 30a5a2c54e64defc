package store

import (
	"cmp"
	"context"
	"database/sql"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
)

const (
	maxSessionData = 1 << 20
	// batchSize bounds the rows that one statement of a long job locks.
	batchSize = 1000
)

// sessions manages the rows of django_session. Their data is signed and read
// elsewhere. A key matches only itself, whatever the table's collation.
type sessions struct{ s *Store }

// Sessions returns the store's sessions.
func (in internals) Sessions() sessions { return sessions(in) }

func isSessionKey(key string) bool {
	return key != "" && checkText("session_key", key, maxSessionKey) == nil
}

func (ss sessions) live(key string) fragment {
	return bun.SafeQuery("? AND expire_date > ?", ss.s.exact("session_key", key), ss.s.timeArg(ss.s.now()))
}

// sessionQuery leaves it to Go, which is quicker at it, to rule out a twin of
// the key and a session that has expired.
const sessionQuery = "SELECT session_key, session_data, expire_date FROM {sessions} WHERE session_key = ?0"

// Get returns a session. One that has expired is not found.
func (ss sessions) Get(ctx context.Context, key string) (data string, expires time.Time, err error) {
	if !isSessionKey(key) {
		return "", time.Time{}, authn.ErrNotFound
	}
	var found string
	err = ss.s.eachHot(ctx, func(rows *sql.Rows) error { return rows.Scan(&found, &data, ss.s.timeInto(&expires)) }, ss.s.layout().session, key)
	if err == nil && (found != key || !expires.After(stored(ss.s.now()))) {
		return "", time.Time{}, authn.ErrNotFound
	}
	return data, expires, err
}

// Create stores a new session, of up to 1 MiB. It never replaces another.
func (ss sessions) Create(ctx context.Context, key, data string, expires time.Time) error {
	if !isSessionKey(key) {
		return invalid("session_key", "it must be text of 1 to %d characters", maxSessionKey)
	}
	if err := checkSession(data, expires); err != nil {
		return err
	}
	_, err := ss.s.exec(ctx, "INSERT INTO {sessions} (session_key, session_data, expire_date) VALUES (?, ?, ?)", key, data, ss.s.timeArg(expires))
	if isDuplicate(err) {
		return invalid("session_key", "it is in use") // MySQL's message quotes the key
	}
	return err
}

func checkSession(data string, expires time.Time) error {
	return cmp.Or(checkText("session_data", data, maxSessionData), checkTime("expire_date", expires))
}

// Delete removes a session, if it is there.
func (ss sessions) Delete(ctx context.Context, key string) error {
	if !isSessionKey(key) {
		return nil
	}
	_, err := ss.s.exec(ctx, "DELETE FROM {sessions} WHERE ?", ss.s.exact("session_key", key))
	return err
}

// DeleteExpired removes the sessions that have expired and returns their
// number. It works in batches, so that sign-ins go on meanwhile.
func (ss sessions) DeleteExpired(ctx context.Context) (deleted int64, err error) {
	now := ss.s.timeArg(ss.s.now())
	for {
		keys, err := collect(ctx, ss.s, itself[string], "SELECT session_key FROM {sessions} WHERE expire_date <= ? LIMIT ?", now, batchSize)
		if err != nil || len(keys) == 0 {
			return deleted, err
		}
		n, err := ss.s.exec(ctx, "DELETE FROM {sessions} WHERE session_key IN (?) AND expire_date <= ?", bun.List(keys), now)
		if deleted += n; err != nil || n == 0 {
			return deleted, err
		}
	}
}

// Swap replaces a session's data and expiry if its data is still old, and reports
// whether it was. A session that has been deleted or has expired stays ended.
func (ss sessions) Swap(ctx context.Context, key, old, data string, expires time.Time) (bool, error) {
	if err := checkSession(data, expires); err != nil || !isSessionKey(key) || !storable(old) {
		return false, err
	}
	return ss.s.update(ctx, "{sessions}", bun.SafeQuery("session_data = ?, expire_date = ?", data, ss.s.timeArg(expires)),
		bun.SafeQuery("? AND ?", ss.live(key), ss.s.exact("session_data", old)))
}

// Each visits every unexpired session, reading a batch at a time.
func (ss sessions) Each(ctx context.Context, visit func(key, data string)) error {
	for after := ""; ; {
		rows, err := collect(ctx, ss.s, func(row *[2]string) []any { return []any{&row[0], &row[1]} },
			"SELECT session_key, session_data FROM {sessions} WHERE session_key > ? AND expire_date > ? ORDER BY session_key LIMIT ?",
			after, ss.s.timeArg(ss.s.now()), batchSize)
		if err != nil || len(rows) == 0 {
			return err
		}
		for _, row := range rows {
			visit(row[0], row[1])
		}
		after = rows[len(rows)-1][0]
	}
}
