package plansql

import (
	"math"
	"math/big"
	"strconv"

	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

// rounded restates "x against bound gives one of order" for a whole x between
// lowest and highest. The result is a test against the whole number n, unless
// it is settled, and then always or never.
func rounded(order plan.Order, bound *big.Rat, lowest, highest *big.Int) (_ plan.Order, n *big.Int, settled string) {
	n = new(big.Int).Div(bound.Num(), bound.Denom())
	switch {
	case n.Cmp(lowest) < 0:
		return 0, nil, truth(order.Accepts(1))
	case n.Cmp(highest) > 0:
		return 0, nil, truth(order.Accepts(-1))
	case !bound.IsInt():
		order = justAbove(order)
	}
	if operators[order] == "" {
		return 0, nil, truth(order != 0)
	}
	return order, n, ""
}

// justAbove restates order for a bound between a column's value and the next,
// as an order against that value.
func justAbove(order plan.Order) plan.Order {
	order &^= plan.Equal
	if order&plan.Less != 0 {
		order |= plan.Equal
	}
	return order
}

func integerRange(c column) (lowest, highest *big.Int) {
	if c.field.Kind == schema.Uint {
		return new(big.Int), new(big.Int).SetUint64(math.MaxUint64)
	}
	return big.NewInt(math.MinInt64), big.NewInt(math.MaxInt64)
}

// number returns a numeric column that the database compares as Go reads it.
// Integers are taken on trust, which spares most lists a look at the catalogue.
func (w *Writer) number(c column) string {
	if c.field.Kind != schema.Float {
		return c.sql
	}
	if t := w.typeOf(c); t.IsText || w.dialect != dialect.SQLite && t.is("float", "real") {
		w.refuse("the column %s is %s, which does not compare as a float64 does; make it a double", c.field.Name, t.Name)
	}
	if w.dialect == dialect.PG {
		return "CAST(" + c.sql + " AS double precision)"
	}
	return c.sql
}

func (w *Writer) compareInteger(c column, order plan.Order, v schema.Value) string {
	if _, fits := v.Int64(); fits {
		return c.sql + operators[order] + v.Text()
	}
	lowest, highest := integerRange(c)
	order, n, settled := rounded(order, v.Rat(), lowest, highest)
	if settled != "" {
		return settled
	}
	return c.sql + operators[order] + n.String()
}

func (w *Writer) amongIntegers(c column, values []schema.Value, negate bool) string {
	lowest, highest := integerRange(c)
	var literals []string
	for _, v := range values {
		if !v.IsNumber() {
			continue
		}
		if _, n, settled := rounded(plan.Equal, v.Rat(), lowest, highest); settled == "" {
			literals = append(literals, n.String())
		}
	}
	return in(c.sql, literals, negate)
}

func (w *Writer) compareFloat(c column, order plan.Order, v schema.Value) string {
	nearest, _ := v.Rat().Float64()
	switch schema.Compare(v, schema.OfFloat(nearest)) {
	case 1:
		order = justAbove(order)
	case -1:
		order = justAbove(order.Swap()).Swap()
	}
	if operators[order] == "" {
		return truth(order != 0)
	}
	// With an exponent MySQL reads a double, not a decimal.
	return w.number(c) + operators[order] + strconv.FormatFloat(nearest, 'e', -1, 64)
}
