// Package cond joins SQL conditions, and leaves out those that are constant.
package cond

import (
	"slices"
	"strings"

	"github.com/regent-auth/regent/internal/plan"
)

// These hold for every row, and for none.
const (
	Always = "1 = 1"
	Never  = "1 = 0"
)

// Of returns Always or Never.
func Of(holds bool) string {
	if holds {
		return Always
	}
	return Never
}

// And holds where all the parts do.
func And(parts ...string) string { return join(" AND ", Always, Never, parts) }

// Or holds where one of the parts does.
func Or(parts ...string) string { return join(" OR ", Never, Always, parts) }

const maxFlat = 32

func join(operator, neutral, decisive string, parts []string) string {
	var kept []string
	for _, part := range parts {
		if part == decisive {
			return part
		}
		if part != neutral {
			kept = append(kept, part)
		}
	}
	// SQLite limits the depth of an expression, and a flat list is as deep as it is long.
	for len(kept) > maxFlat {
		var groups []string
		for group := range slices.Chunk(kept, maxFlat) {
			groups = append(groups, "("+strings.Join(group, operator)+")")
		}
		kept = groups
	}
	switch len(kept) {
	case 0:
		return neutral
	case 1:
		return kept[0]
	}
	return "(" + strings.Join(kept, operator) + ")"
}

// NotIf returns sql or, if negate is true, its opposite. sql must never be NULL.
func NotIf(sql string, negate bool) string {
	switch {
	case !negate:
		return sql
	case sql == Always || sql == Never:
		return Of(sql == Never)
	}
	return "NOT (" + sql + ")"
}

// In tests that sql is one of the literals or, with negate, none of them.
func In(sql string, literals []string, negate bool) string {
	switch {
	case len(literals) == 0:
		return Of(negate)
	case negate:
		return sql + " NOT IN (" + strings.Join(literals, ", ") + ")"
	case len(literals) == 1:
		return sql + " = " + literals[0]
	default:
		return sql + " IN (" + strings.Join(literals, ", ") + ")"
	}
}

// Operators has the SQL of each order that is a real comparison.
var Operators = map[plan.Order]string{
	plan.Less: " < ", plan.Equal: " = ", plan.Greater: " > ",
	plan.NotEqual: " <> ", plan.Less | plan.Equal: " <= ", plan.Greater | plan.Equal: " >= ",
}
