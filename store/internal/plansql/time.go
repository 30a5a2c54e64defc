package plansql

import (
	"fmt"
	"math/big"
	"strings"
	"time"

	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

func (w *Writer) compareTime(c column, order plan.Order, v schema.Value) string {
	zone, err := w.db.Zone(c.row.table)
	if err != nil {
		w.fail(err)
		return never
	}
	// Servers count microseconds. SQLite holds whatever text it was given.
	unit := big.NewInt(1000)
	if w.dialect == dialect.SQLite {
		unit = big.NewInt(1)
	}
	inUnits := func(t time.Time) *big.Int { return new(big.Int).Div(schema.OfTime(t).Rat().Num(), unit) }
	first, last := time.Date(1, 1, 1, 0, 0, 0, 0, zone), time.Date(9999, 12, 31, 23, 59, 59, 999999999, zone)
	order, n, settled := rounded(order, new(big.Rat).Quo(v.Rat(), new(big.Rat).SetInt(unit)), inUnits(first), inUnits(last))
	if settled != "" {
		return settled
	}
	seconds, nanos := new(big.Int).DivMod(n.Mul(n, unit), big.NewInt(1e9), new(big.Int))
	t := time.Unix(seconds.Int64(), nanos.Int64()).In(zone)

	wallClock := w.literal(t.Format("2006-01-02 15:04:05.000000"))
	switch w.dialect {
	case dialect.SQLite:
		asUTC := time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), 0, time.UTC)
		return and(nearby(c, order, t), fmt.Sprintf("%s%s(%d, %d)", w.instant(c), operators[order], asUTC.Unix(), t.Nanosecond()))
	case dialect.MySQL:
		return c.sql + operators[order] + wallClock
	default:
		return c.sql + operators[order] + w.zoned(c, "CAST("+wallClock+" AS timestamp)")
	}
}

// zoned keeps PostgreSQL from reading a time in the session's zone.
func (w *Writer) zoned(c column, utc string) string {
	if t := w.typeOf(c); t.Name == "date" || strings.HasSuffix(t.Name, "without time zone") {
		return utc
	}
	return "(" + utc + " AT TIME ZONE 'UTC')"
}

// instant returns a column of times in a form that compares as times do.
// SQLite's are text in several spellings, and its own functions round the
// fraction, so the result there is a pair: seconds and nanoseconds.
func (w *Writer) instant(c column) string {
	if w.dialect != dialect.SQLite {
		return c.sql
	}
	rest := "SUBSTR(" + c.sql + ", 20)"
	offset := "REPLACE(LTRIM(" + rest + ", '.0123456789'), ' +0000 UTC', '')"
	return "(UNIXEPOCH(SUBSTR(" + c.sql + ", 1, 19) || " + offset + "), CAST(ROUND(CAST('0' || " + rest + " AS REAL) * 1e9) AS INTEGER))"
}

// nearby bounds SQLite's text by whole days, wide enough for any offset, so
// that an index can narrow the search.
func nearby(c column, order plan.Order, t time.Time) string {
	bound := func(operator string, days int, needed bool) string {
		day := t.AddDate(0, 0, days)
		if !needed || day.Year() < 1 || day.Year() > 9999 {
			return always
		}
		return c.sql + operator + day.Format("'2006-01-02'")
	}
	return and(bound(" >= ", -1, order&plan.Less == 0), bound(" < ", 2, order&plan.Greater == 0))
}
