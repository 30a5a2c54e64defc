package implication

import (
	"slices"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

// A test is a condition on one value. Only an OpIn has several values.
type test struct {
	op     plan.Op
	order  plan.Order
	values []schema.Value
	// isNegated is never set on an OpCompare, whose order changes instead.
	isNegated bool
	// isBool means that the value can only be true, false or null.
	isBool bool
}

func (t test) negated(negate bool) test {
	if negate && t.op == plan.OpCompare {
		t.order = t.order.Not()
	} else if negate {
		t.isNegated = true
	}
	return t
}

func (t test) passes(v schema.Value) bool {
	switch t.op {
	case plan.OpCompare:
		return t.order.Accepts(schema.Compare(v, t.values[0]))
	case plan.OpIn:
		_, found := slices.BinarySearchFunc(t.values, v, schema.Compare)
		return found != t.isNegated
	default:
		matches := plan.Match(t.op, plan.Const(v), plan.Const(t.values[0]), plan.Place{}).Op == plan.OpTrue
		return matches != t.isNegated
	}
}

// canAllPass is false only if no value passes all of tests.
func canAllPass(tests []test) bool {
	anyPasses := func(candidates ...schema.Value) bool {
		return slices.ContainsFunc(candidates, func(v schema.Value) bool {
			return !slices.ContainsFunc(tests, func(t test) bool { return !t.passes(v) })
		})
	}
	for _, t := range tests {
		if t.op == plan.OpIn && !t.isNegated {
			return anyPasses(t.values...)
		}
		if t.isBool {
			return anyPasses(schema.OfBool(true), schema.OfBool(false), schema.Value{})
		}
	}
	for _, a := range tests {
		for _, b := range tests {
			if a.excludes(b) || a.meets(b) && !anyPasses(a.values[0]) {
				return false
			}
		}
	}
	return true
}

// excludes reports whether b fails on every value that passes t.
func (t test) excludes(b test) bool {
	if t.op == plan.OpCompare && b.op == plan.OpCompare {
		return t.order&plan.Less == 0 && b.order&plan.Greater == 0 && schema.Compare(t.values[0], b.values[0]) > 0
	}
	// What starts with "ab" also starts with "a", and contains "b".
	isMatch := t.op != plan.OpCompare && t.op != plan.OpIn && !t.isNegated
	return isMatch && b.isNegated && (b.op == t.op || b.op == plan.OpContains) && !b.passes(t.values[0])
}

// meets reports whether t is a lower and b an upper bound at the same value.
func (t test) meets(b test) bool {
	return t.op == plan.OpCompare && b.op == plan.OpCompare &&
		t.order&plan.Less == 0 && b.order&plan.Greater == 0 && schema.Compare(t.values[0], b.values[0]) == 0
}
