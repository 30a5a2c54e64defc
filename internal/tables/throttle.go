package tables

import (
	"context"
	"database/sql"
	"slices"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/sqldb"
)

// Throttle counts attempts in buckets. It works outside
// the caller's transaction, whose rollback must not erase a failure, except on
// SQLite or a pool of one connection, where it would wait for ever.
type Throttle struct{ db *sqldb.DB }

// A Tally is a bucket's count in the window that ends at Ends.
type Tally struct {
	Hits int
	Ends time.Time
}

// Take adds one to each bucket, in a new window if it was empty or its last has
// ended, and returns their tallies. allow sees them first, while they are
// locked, and by an error leaves them all as they were.
func (t Throttle) Take(ctx context.Context, buckets []string, window time.Duration, allow func(map[string]Tally) error) (map[string]Tally, error) {
	ctx, now := t.db.OutsideTx(ctx), t.db.Now()
	// A flood that is throttled already is turned away without a write.
	tallies, err := t.read(ctx, buckets, now)
	if err != nil {
		return nil, err
	}
	for bucket, tally := range tallies {
		tallies[bucket] = Tally{Hits: tally.Hits + 1, Ends: tally.Ends}
	}
	if err := allow(tallies); err != nil {
		return nil, err
	}

	var rows []sqldb.Fragment
	for _, bucket := range slices.Sorted(slices.Values(buckets)) { // one order of locks, so no deadlock
		rows = append(rows, bun.SafeQuery("(?, 1, ?)", bucket, now.Add(window).UnixMicro()))
	}
	// A bucket that was empty gets a new window too. Its hits may be the old value or the new.
	wasEmpty := 0
	if t.db.Traits().AssignsInOrder {
		wasEmpty = 1
	}
	upsert := "INSERT INTO regent_throttle (bucket, hits, ends_at) VALUES ?0" + t.db.OrUpdate("bucket") + `
		hits = CASE WHEN regent_throttle.ends_at <= ?1 THEN 1 ELSE regent_throttle.hits + 1 END,
		ends_at = CASE WHEN regent_throttle.ends_at <= ?1 OR regent_throttle.hits = ?3 THEN ?2 ELSE regent_throttle.ends_at END`
	err = t.db.Atomically(ctx, func(ctx context.Context) error {
		if _, err := t.db.Exec(ctx, upsert, sqldb.Join(rows, ", "), now.UnixMicro(), now.Add(window).UnixMicro(), wasEmpty); err != nil {
			return err
		}
		if tallies, err = t.read(ctx, buckets, now); err != nil {
			return err
		}
		return allow(tallies)
	})
	return tallies, err
}

func (t Throttle) read(ctx context.Context, buckets []string, now time.Time) (map[string]Tally, error) {
	tallies := map[string]Tally{}
	return tallies, t.db.Each(ctx, func(rows *sql.Rows) error {
		var bucket string
		var hits int
		var ends int64
		err := rows.Scan(&bucket, &hits, &ends)
		tallies[bucket] = Tally{Hits: hits, Ends: time.UnixMicro(ends)}
		return err
	}, "SELECT bucket, hits, ends_at FROM regent_throttle WHERE bucket IN (?) AND ends_at > ?", bun.List(buckets), now.UnixMicro())
}

// Return undoes a Take, in the buckets whose window is still the same.
func (t Throttle) Return(ctx context.Context, taken map[string]Tally) error {
	ctx = t.db.OutsideTx(ctx)
	for bucket, tally := range taken {
		// The sum keeps MySQL on the primary key, whose locks Take orders.
		_, err := t.db.Exec(ctx, "UPDATE regent_throttle SET hits = hits - 1 WHERE bucket = ? AND ends_at + 0 = ? AND hits > 0", bucket, tally.Ends.UnixMicro())
		if err != nil {
			return err
		}
	}
	return nil
}

// DeleteExpired removes the buckets whose window has ended, and returns their number.
func (t Throttle) DeleteExpired(ctx context.Context) (int64, error) {
	return deleteInBatches(ctx, t.db, "regent_throttle", "bucket", bun.SafeQuery("ends_at <= ?", t.db.Now().UnixMicro()))
}
