package filter

import (
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/plansql"
)

// countLifetime is how long the result of a probe is used. It changes only the speed
// of a list, so an old one does no harm.
const countLifetime = 5 * time.Minute

type count struct {
	rows, bound int
	expires     int64
}

// answers reports whether c shows what p would find.
func (c count) answers(p plansql.Probe, now time.Time) bool {
	return now.Unix() < c.expires && (c.rows < c.bound || c.bound >= p.Bound)
}

// count answers the probes, with one query for all that are not remembered. It
// returns nil if it cannot ask now.
func (f *filter) count(probes []plansql.Probe) ([]int, error) {
	db, now := f.s.db, f.s.db.Now()
	rows := make([]int, len(probes))
	var columns []string
	var asked []int
	var into []any
	for i, p := range probes {
		kept := f.s.counts.Get(p.Key)
		rows[i] = min(kept.rows, p.Bound)
		if !kept.answers(p, now) {
			columns = append(columns, fmt.Sprintf("(SELECT COUNT(*) FROM (%s LIMIT %d) AS regent_probe)", p.Query(), p.Bound))
			asked, into = append(asked, i), append(into, &rows[i])
		}
	}
	if asked == nil {
		return rows, nil
	}
	// The caller may hold the last connection, in a transaction that the context does not show.
	if pool := db.Pool.Stats(); pool.InUse >= pool.MaxOpenConnections && pool.MaxOpenConnections > 0 && !db.IsInTx(f.ctx) {
		return nil, nil
	}
	err := f.conn.NewRaw("?", bun.Safe(db.SafeLiterals("SELECT "+strings.Join(columns, ", ")))).Scan(f.ctx, into...)
	if f.ctx.Err() != nil || errors.Is(err, sql.ErrTxDone) {
		return nil, nil //nolint:nilerr // The query has outlived the context that Filter was given.
	}
	if err != nil {
		return nil, db.Failed(err)
	}
	for _, i := range asked {
		f.s.counts.Put(probes[i].Key, count{rows[i], probes[i].Bound, now.Add(countLifetime).Unix()})
	}
	return rows, nil
}
