package specialize

import (
	"maps"
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/internal/input"
	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

// child continues with the package or the rule called key in doc.
func (t *translator) child(doc document, key ast.Value, e *env, k yield) *plan.Node {
	if doc.node == nil || doc.node.Child(key) == nil {
		return plan.Bool(false)
	}
	doc = document{doc.path.Append(ast.NewTerm(key)), doc.node.Child(key)}
	if len(doc.node.Values) == 0 {
		return k(doc, e)
	}
	if len(doc.node.Values[0].Head.Args) > 0 {
		return plan.Bool(false) // A function is no part of a document.
	}
	unknown := t.parts.InDocument(doc.node) &^ t.known
	if unknown == 0 {
		v, err := t.policies.Value(t.ctx, doc.path, t.Known)
		if err != nil {
			return t.refuse("it fails: %v", err)
		}
		if v == nil {
			return plan.Bool(false)
		}
		return k(known{v}, e)
	}
	var cases []outcome
	evaluate := func() { cases = t.rule(doc, unknown, e) }
	if unknown&input.Object != 0 {
		evaluate()
	} else if !t.tryTranslate(evaluate) {
		cases = []outcome{{when: t.deferToUser(), value: deferredValue{}}}
	}
	return continueWithEach(cases, e, k)
}

// visitPackage visits every rule in v, if it is a package, and returns v. The
// interpreter evaluates them all when a package is used as a value, so one that
// may fail counts even if nothing reads it.
func (t *translator) visitPackage(v value, e *env) value {
	doc, ok := v.(document)
	if !ok || doc.node == nil {
		return v
	}
	for _, name := range slices.SortedFunc(maps.Keys(doc.node.Children), ast.Value.Compare) {
		t.child(doc, name, e, func(member value, e *env) *plan.Node {
			t.visitPackage(member, e)
			return plan.Bool(true)
		})
	}
	return v
}

// An outcome is a value of a rule, and the condition under which it has it.
type outcome struct {
	when  *plan.Node
	value value
	// unlessEarlier is set if the rule is one chain of else branches. It is when, less
	// the condition that no earlier outcome holds.
	unlessEarlier *plan.Node
}

// longChain is the number of branches past which it matters that each repeats all before it.
const longChain = 8

func continueWithEach(cases []outcome, e *env, k yield) *plan.Node {
	if len(cases) > longChain && cases[0].unlessEarlier != nil {
		return continueWithFirst(cases, e, k)
	}
	alternatives := make([]*plan.Node, len(cases))
	for i, c := range cases {
		alternatives[i] = guarded(c.when, e, func(e *env) *plan.Node { return k(c.value, e) })
	}
	return plan.Or(alternatives...)
}

// continueWithFirst nests the branches of a chain, so that the plan is no longer than the chain.
func continueWithFirst(cases []outcome, e *env, k yield) *plan.Node {
	later := plan.Bool(false)
	for _, c := range slices.Backward(cases) {
		then := k(c.value, e.assuming(c.when))
		if then.Op != plan.OpTrue && !exclusive(c.unlessEarlier, later) {
			later = plan.And(plan.Not(c.unlessEarlier), later)
		}
		later = plan.Or(plan.And(c.unlessEarlier, then), later)
	}
	return later
}

func (t *translator) rule(doc document, unknown input.Parts, e *env) []outcome {
	rules := doc.node.Values
	if len(doc.node.Children) > 0 || slices.ContainsFunc(rules, func(r *ast.Rule) bool { return !r.Head.Ref().IsGround() }) {
		t.refuse("a plan cannot build an object")
		return nil
	}
	if rules[0].Head.RuleKind() != ast.MultiValue {
		return t.outcomes(rules, nil, e)
	}
	set := collection{isSet: true, from: unknown, each: func(visit func(value) *plan.Node) *plan.Node {
		alternatives := make([]*plan.Node, len(rules))
		for i, rule := range rules {
			alternatives[i] = t.members(rule, e, visit)
		}
		return plan.Or(alternatives...)
	}}
	return []outcome{{when: plan.Bool(true), value: t.visitOnce(set)}}
}

// members translates one definition of a set.
func (t *translator) members(rule *ast.Rule, e *env, visit func(value) *plan.Node) *plan.Node {
	split := len(rule.Body)
	if isDeny(rule) {
		split = messageStart(rule.Body, t.isConsulted(rule))
	}
	return t.body(rule.Body[:split], e.call(), func(e *env) *plan.Node {
		t.inDenyMessage = true
		defer func() { t.inDenyMessage = false }()
		return t.body(rule.Body[split:], e, func(e *env) *plan.Node {
			t.inDenyMessage = false
			return t.term(rule.Head.Key, e, func(v value, _ *env) *plan.Node { return visit(v) })
		})
	})
}

// outcomes translates a function, or a rule that has one value.
func (t *translator) outcomes(rules []*ast.Rule, args []value, e *env) []outcome {
	var cases []outcome
	var fallback *ast.Rule
	for _, rule := range rules {
		if rule.Default {
			fallback = rule
			continue
		}
		earlier := len(cases)
		for _, c := range t.chain(rule, args, e) {
			cases = t.merge(cases, earlier, c)
			if earlier > 0 {
				cases[0].unlessEarlier = nil // The definitions have no order.
			}
		}
	}
	if fallback != nil {
		defined := make([]*plan.Node, len(cases))
		for i, c := range cases {
			defined[i] = c.when
		}
		for _, c := range t.chain(fallback, args, e) {
			cases = append(cases, outcome{plan.And(c.when, plan.Not(plan.Or(defined...))), c.value, c.when})
		}
	}
	return cases
}

// merge adds c to cases, of which the first few come from other definitions.
// Two of those that hold at once with different values are an error in Rego.
func (t *translator) merge(cases []outcome, others int, c outcome) []outcome {
	for _, other := range cases[:others] {
		if !isSameValue(other.value, c.value) && !exclusive(other.when, c.when) {
			t.refuse("two definitions may give different values at once; chain them with `else`")
		}
	}
	for i, other := range cases[:others] {
		if isSameValue(other.value, c.value) && others == 1 && len(cases) == 1 {
			cases[i].when = plan.Or(other.when, c.when)
			return cases
		}
	}
	return append(cases, c)
}

func isSameValue(a, b value) bool {
	switch a := a.(type) {
	case known:
		if b, ok := b.(known); ok {
			return a.Compare(b.Value) == 0
		}
	case scalar:
		if b, ok := b.(scalar); ok {
			return a.SameRow(&b.Operand) && a.Field == b.Field && a.Offset == b.Offset
		}
	}
	return isDeferred(a) || isDeferred(b)
}

// isSameForAllRows reports whether v is the same for all rows of the scopes beyond scope.
func isSameForAllRows(v value, scope int) bool {
	switch v := v.(type) {
	case scalar:
		return v.Scope <= scope
	case record:
		return v.at.Scope <= scope
	default:
		return v.reads()&input.Object == 0
	}
}

// exclusive reports whether a fixes a column to a value for which b is false.
func exclusive(a, b *plan.Node) bool {
	for _, fix := range a.Conjuncts() {
		values := fix.Constants()
		allows := func(v schema.Value) bool { return b.Given(&fix.Left, v).Op != plan.OpFalse }
		if len(values) > 0 && fix.Left.Offset == 0 && !slices.ContainsFunc(values, allows) {
			return true
		}
	}
	return false
}

// chain translates one definition and its else branches.
func (t *translator) chain(rule *ast.Rule, args []value, e *env) []outcome {
	var cases []outcome
	open := plan.Bool(true) // No earlier branch holds.
	for ; rule != nil && open.Op != plan.OpFalse; rule = rule.Else {
		c := t.branch(rule, args, e.assuming(open))
		if when := plan.And(open, c.when); when.Op != plan.OpFalse {
			cases = append(cases, outcome{when, c.value, c.when})
		}
		open = plan.And(open, plan.Not(c.when))
	}
	return cases
}

func (t *translator) branch(rule *ast.Rule, args []value, e *env) (c outcome) {
	scope := t.scope
	c.when = t.bindArgs(rule.Head.Args, args, e.call(), func(e *env) *plan.Node {
		return t.body(rule.Body, e, func(e *env) *plan.Node {
			return t.term(rule.Head.Value, e, func(v value, _ *env) *plan.Node {
				if c.value != nil && !isSameValue(c.value, v) || t.scope > scope && !isSameForAllRows(v, scope) {
					return t.refuse("%v may have several values at once", rule.Head.Ref())
				}
				c.value = v
				return plan.Bool(true)
			})
		})
	})
	return c
}

func (t *translator) bindArgs(params ast.Args, args []value, e *env, k next) *plan.Node {
	if len(params) == 0 {
		return k(e)
	}
	return t.match(params[0], args[0], e, func(e *env) *plan.Node { return t.bindArgs(params[1:], args[1:], e, k) })
}
