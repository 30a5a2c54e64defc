package store

import (
	"context"
	"database/sql"
	"slices"
	"time"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/internal/hidden"
)

// ends_at is in microseconds since the epoch.
var throttleMigration = migration{name: "throttle", tables: []table{{
	name:       "regent_throttle",
	columns:    []column{{"bucket", exactText(64)}, {"hits", bigint}, {"ends_at", bigint}},
	primaryKey: []string{"bucket"},
	indexes:    [][]string{{"ends_at"}},
}}}

// throttle counts attempts in buckets, for the root package. It works outside
// the caller's transaction, whose rollback must not erase a failure, except on
// SQLite or a pool of one connection, where it would wait for ever.
type throttle struct{ s *Store }

// Throttle returns the store's counts of attempts.
func (in internals) Throttle() throttle { return throttle(in) }

func (t throttle) apart(ctx context.Context) context.Context {
	if t.s.dialect == dialect.SQLite || t.s.db.Stats().MaxOpenConnections == 1 {
		return ctx
	}
	return context.WithValue(ctx, connKey{}, nil)
}

// Take adds one to each bucket, in a new window if it was empty or its last has
// ended, and returns their tallies. allow sees them first, while they are
// locked, and by an error leaves them all as they were.
func (t throttle) Take(ctx context.Context, buckets []string, window time.Duration, allow func(map[string]hidden.Tally) error) (map[string]hidden.Tally, error) {
	ctx, now := t.apart(ctx), t.s.now()
	// A flood that is throttled already is turned away without a write.
	tallies, err := t.read(ctx, buckets, now)
	if err != nil {
		return nil, err
	}
	for bucket, tally := range tallies {
		tallies[bucket] = hidden.Tally{Hits: tally.Hits + 1, Ends: tally.Ends}
	}
	if err := allow(tallies); err != nil {
		return nil, err
	}

	var rows []fragment
	for _, bucket := range slices.Sorted(slices.Values(buckets)) { // one order of locks, so no deadlock
		rows = append(rows, bun.SafeQuery("(?, 1, ?)", bucket, now.Add(window).UnixMicro()))
	}
	upsert := `INSERT INTO regent_throttle AS t (bucket, hits, ends_at) VALUES ?0 ON CONFLICT (bucket) DO UPDATE
		SET hits = CASE WHEN t.ends_at <= ?1 THEN 1 ELSE t.hits + 1 END,
		ends_at = CASE WHEN t.ends_at <= ?1 OR t.hits = 0 THEN ?2 ELSE t.ends_at END`
	if t.s.dialect == dialect.MySQL {
		// MySQL's second assignment sees the result of the first.
		upsert = `INSERT INTO regent_throttle (bucket, hits, ends_at) VALUES ?0 ON DUPLICATE KEY UPDATE
			hits = IF(ends_at <= ?1, 1, hits + 1), ends_at = IF(hits = 1 OR ends_at <= ?1, ?2, ends_at)`
	}
	err = t.s.atomically(ctx, func(ctx context.Context) error {
		if _, err := t.s.exec(ctx, upsert, joinFragments(rows, ", "), now.UnixMicro(), now.Add(window).UnixMicro()); err != nil {
			return err
		}
		if tallies, err = t.read(ctx, buckets, now); err != nil {
			return err
		}
		return allow(tallies)
	})
	return tallies, err
}

func (t throttle) read(ctx context.Context, buckets []string, now time.Time) (map[string]hidden.Tally, error) {
	tallies := map[string]hidden.Tally{}
	return tallies, t.s.each(ctx, func(rows *sql.Rows) error {
		var bucket string
		var hits int
		var ends int64
		err := rows.Scan(&bucket, &hits, &ends)
		tallies[bucket] = hidden.Tally{Hits: hits, Ends: time.UnixMicro(ends)}
		return err
	}, "SELECT bucket, hits, ends_at FROM regent_throttle WHERE bucket IN (?) AND ends_at > ?", bun.List(buckets), now.UnixMicro())
}

// Return undoes a Take, in the buckets whose window is still the same.
func (t throttle) Return(ctx context.Context, taken map[string]hidden.Tally) error {
	ctx = t.apart(ctx)
	for bucket, tally := range taken {
		// The sum keeps MySQL on the primary key, whose locks Take orders.
		_, err := t.s.exec(ctx, "UPDATE regent_throttle SET hits = hits - 1 WHERE bucket = ? AND ends_at + 0 = ? AND hits > 0", bucket, tally.Ends.UnixMicro())
		if err != nil {
			return err
		}
	}
	return nil
}

// DeleteExpired removes the buckets whose window has ended, and returns their number.
func (t throttle) DeleteExpired(ctx context.Context) (int64, error) {
	return t.s.deleteInBatches(ctx, "regent_throttle", "bucket", bun.SafeQuery("ends_at <= ?", t.s.now().UnixMicro()))
}

// deleteInBatches removes the rows that match where, whose text column key is
// unique, without locking many at once.
func (s *Store) deleteInBatches(ctx context.Context, table, key string, where fragment) (deleted int64, err error) {
	for {
		keys, err := collect(ctx, s, itself[string], "SELECT "+key+" FROM "+table+" WHERE ? LIMIT ?", where, batchSize)
		if err != nil || len(keys) == 0 {
			return deleted, err
		}
		n, err := s.exec(ctx, "DELETE FROM "+table+" WHERE "+key+" IN (?) AND ?", bun.List(keys), where)
		if deleted += n; err != nil || n == 0 {
			return deleted, err
		}
	}
}
