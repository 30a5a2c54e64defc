package plansql

import (
	"math/big"
	"time"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/internal/sqldb"
	"github.com/regent-auth/regent/internal/sqldb/cond"
)

func (w *Writer) compareTime(c sqldb.Column, order plan.Order, v schema.Value) string {
	zone, err := w.db.Zone(c.Table)
	if err != nil {
		w.fail(err)
		return cond.Never
	}
	unit := big.NewInt(w.dialect.TimeUnit().Nanoseconds())
	inUnits := func(t time.Time) *big.Int { return new(big.Int).Div(schema.OfTime(t).Rat().Num(), unit) }
	first, last := time.Date(1, 1, 1, 0, 0, 0, 0, zone), time.Date(9999, 12, 31, 23, 59, 59, 999999999, zone)
	order, n, settled := rounded(order, new(big.Rat).Quo(v.Rat(), new(big.Rat).SetInt(unit)), inUnits(first), inUnits(last))
	if settled != "" {
		return settled
	}
	seconds, nanos := new(big.Int).DivMod(n.Mul(n, unit), big.NewInt(1e9), new(big.Int))
	return w.dialect.CompareTime(c, order, time.Unix(seconds.Int64(), nanos.Int64()).In(zone))
}
