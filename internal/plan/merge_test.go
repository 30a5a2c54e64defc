package plan_test

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

func TestMergeJoinsOnlyAlternativesThatDifferInOneTest(t *testing.T) {
	t.Parallel()
	posts := schema.Plain(reflect.TypeFor[post]())
	tags := posts.Relation("tags")
	a := plan.Operand{From: plan.Column, Field: tags.Target.Field("id")}
	b := plan.Operand{From: plan.Column, Field: tags.Target.Field("post_id")}
	shifted, inTag := a, a
	shifted.Offset, inTag.Scope = 1, 1
	is := func(o plan.Operand, texts ...string) *plan.Node {
		var values []schema.Value
		for _, text := range texts {
			values = append(values, schema.OfString(text))
		}
		return plan.In(o, values, plan.Place{})
	}
	some := func(body *plan.Node) *plan.Node {
		return plan.Some(plan.Operand{From: plan.Column}, tags, 1, body, plan.Place{})
	}
	or, and, not := plan.Or, plan.And, plan.Not
	// With no want, the plan must stay as it is.
	for name, tt := range map[string]struct{ given, want *plan.Node }{
		"one column":         {or(is(a, "x"), is(b, "x"), is(a, "y", "x")), or(is(a, "x", "y"), is(b, "x"))},
		"the same condition": {or(and(is(b, "x"), is(a, "x")), and(is(b, "x"), is(a, "y"))), and(is(b, "x"), is(a, "x", "y"))},
		"under a not":        {not(or(is(a, "x"), is(a, "y"))), not(is(a, "x", "y"))},
		"one relation":       {or(some(is(inTag, "x")), some(is(inTag, "y"))), some(is(inTag, "x", "y"))},
		"two differences":    {given: or(and(is(a, "x"), is(b, "x")), and(is(a, "y"), is(b, "y")))},
		"one more condition": {given: or(is(a, "x"), and(is(a, "y"), is(b, "y")))},
		"another offset":     {given: or(is(a, "x"), is(shifted, "y"))},
		"inequalities":       {given: or(not(is(a, "x")), not(is(a, "y")))},
		"two related rows":   {given: and(some(is(inTag, "x")), some(is(inTag, "y")))},
		"no related row":     {given: or(not(some(is(inTag, "x"))), not(some(is(inTag, "y"))))},
	} {
		before := tt.given.AppendKey(nil, false)
		want := before
		if tt.want != nil {
			want = tt.want.AppendKey(nil, false)
		}
		if got := plan.Merge(tt.given).AppendKey(nil, false); !bytes.Equal(got, want) {
			t.Errorf("%s:\ngot  %q\nwant %q", name, got, want)
		}
		if !bytes.Equal(tt.given.AppendKey(nil, false), before) {
			t.Errorf("%s: Merge changed its argument", name)
		}
	}
}
