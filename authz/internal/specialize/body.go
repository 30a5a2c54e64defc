package specialize

import (
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/internal/input"
	"github.com/regent-auth/regent/internal/plan"
)

// body translates the expressions in the interpreter's order, so that a
// built-in that may fail is met under the same conditions.
func (t *translator) body(exprs ast.Body, e *env, k next) *plan.Node {
	if len(exprs) == 0 {
		return k(e)
	}
	if t.outline != nil && t.scope == 0 {
		return t.bodyOrGap(exprs, e, k)
	}
	return t.expr(exprs[0], e, func(e *env) *plan.Node { return t.body(exprs[1:], e, k) })
}

func (t *translator) expr(expr *ast.Expr, e *env, k next) *plan.Node {
	if t.steps++; t.steps > maxSteps {
		t.refuse("the rules are too large for a plan: they take over %d steps; test a column with `in` in place of a loop, or keep the data in a table", maxSteps)
	}
	if t.err != nil {
		return plan.Bool(false)
	}
	outer := t.at
	defer func() { t.at = outer }()
	t.at = expr

	a := t.infoOf(expr)
	var outputs []ast.Var
	for _, name := range a.outer {
		if _, bound := e.lookup(name); !bound {
			outputs = append(outputs, name)
		}
	}
	// An expression that binds no variable is joined to the rest once, not once for each way it can hold.
	if !slices.ContainsFunc(outputs, func(name ast.Var) bool { return !name.IsWildcard() }) {
		return guarded(t.solve(expr, a, nil, e, succeed), e, k)
	}
	return t.solve(expr, a, outputs, e, k)
}

// solve picks who evaluates expr: OPA now, OPA when the user is known, or the plan.
func (t *translator) solve(expr *ast.Expr, a *exprInfo, outputs []ast.Var, e *env, k next) *plan.Node {
	unknown := t.unknownIn(expr, e)
	if unknown == 0 && !isPlain(expr) {
		return t.evaluateWithOPA(expr, a, outputs, e, k)
	}
	// ofUser holds the variables that will be constants once the user is known.
	var ofUser []ast.Var
	for _, name := range a.vars {
		if v, bound := e.lookup(name); bound && v.reads() != 0 && v.reads()&input.Object == 0 && !isDeferred(v) {
			ofUser = append(ofUser, name)
		}
	}
	if unknown == 0 || unknown&input.Object != 0 && ofUser == nil {
		return t.translate(expr, e, k)
	}
	var cond *plan.Node
	if t.tryTranslate(func() { cond = t.translate(expr, e, succeed) }) {
		if outputs == nil {
			return cond
		}
		return t.translate(expr, e, k)
	}
	if unknown&input.Object != 0 {
		return plan.And(t.deferToUser(), t.translate(expr, e.deferring(ofUser), k))
	}
	return plan.And(t.deferToUser(), k(e.deferring(outputs)))
}

// unknownIn returns what expr reads that is not known yet.
func (t *translator) unknownIn(expr *ast.Expr, e *env) input.Parts {
	a := t.infoOf(expr)
	unknown := a.reads &^ t.known
	for _, name := range a.vars {
		if v, bound := e.lookup(name); bound {
			unknown |= v.reads()
		}
	}
	return unknown
}

// isPlain reports whether expr only assigns or compares variables, scalars and
// fields of the input, which is quicker done here than asked of OPA.
func isPlain(expr *ast.Expr) bool {
	terms, isCall := expr.Terms.([]*ast.Term)
	if term, ok := expr.Terms.(*ast.Term); ok {
		terms = []*ast.Term{nil, term}
	}
	if terms == nil || expr.With != nil || isCall && !expr.IsEquality() && orders[expr.Operator().String()] == 0 {
		return false
	}
	for _, term := range terms[1:] {
		switch v := term.Value.(type) {
		case ast.Var, ast.String, ast.Number, ast.Boolean, ast.Null:
		case ast.Ref:
			if !v.HasPrefix(ast.InputRootRef) || len(v) < 2 || !v.IsGround() {
				return false
			}
		default:
			return false
		}
	}
	return true
}

// evaluateWithOPA has OPA evaluate expr, and continues with each of its solutions.
func (t *translator) evaluateWithOPA(expr *ast.Expr, a *exprInfo, outputs []ast.Var, e *env, k next) *plan.Node {
	var query ast.Body
	for _, name := range a.vars {
		if v, bound := e.lookup(name); bound {
			k, ok := v.(known)
			if !ok {
				return t.refuse("this needs a value that is not known until the check, in a form that a plan does not have")
			}
			query = append(query, ast.Equality.Expr(ast.NewTerm(name), ast.NewTerm(k.Value)))
		}
	}
	solutions, err := t.policies.Solve(t.ctx, append(query, expr), t.Known)
	if err != nil {
		return t.refuse("it fails: %v", err)
	}
	if outputs == nil && len(solutions) > 0 {
		return k(e)
	}
	var alternatives []*plan.Node
	for _, solution := range solutions {
		bound := e
		for _, name := range outputs {
			if term, ok := solution[name]; ok {
				bound = bound.bind(name, known{term.Value})
			}
		}
		alternatives = append(alternatives, k(bound))
	}
	return plan.Or(alternatives...)
}

func (t *translator) translate(expr *ast.Expr, e *env, k next) *plan.Node {
	if expr.With != nil {
		return t.refuse("a plan cannot follow `with`")
	}
	if expr.Negated {
		positive := *expr
		positive.Negated = false
		return guarded(plan.Not(t.translate(&positive, e, succeed)), e, k)
	}
	switch x := expr.Terms.(type) {
	case *ast.Term:
		return t.term(x, e, func(v value, e *env) *plan.Node { return guarded(t.truthy(v), e, k) })
	case []*ast.Term:
		if expr.IsEquality() {
			return t.unify(x[1], x[2], e, k)
		}
		return t.call(expr, e, k)
	case *ast.Every:
		return guarded(t.every(x, e), e, k)
	case *ast.Not:
		return guarded(plan.Not(t.body(x.Body, e, succeed)), e, k)
	case *ast.LogicalAnd:
		return guarded(guarded(t.body(x.Lhs, e, succeed), e, func(e *env) *plan.Node { return t.body(x.Rhs, e, succeed) }), e, k)
	case *ast.LogicalOr:
		return guarded(plan.Or(t.body(x.Lhs, e, succeed), t.body(x.Rhs, e, succeed)), e, k)
	default:
		return t.refuse("a plan does not support this kind of expression")
	}
}

func (t *translator) unify(a, b *ast.Term, e *env, k next) *plan.Node {
	if _, unbound := e.unbound(b); unbound {
		a, b = b, a
	}
	return t.term(b, e, func(v value, e *env) *plan.Node { return t.match(a, v, e, k) })
}

// match unifies pattern with v.
func (t *translator) match(pattern *ast.Term, v value, e *env, k next) *plan.Node {
	if name, unbound := e.unbound(pattern); unbound {
		return k(e.bind(name, v))
	}
	return t.term(pattern, e, func(p value, e *env) *plan.Node { return guarded(t.equal(p, v), e, k) })
}

func (t *translator) every(every *ast.Every, e *env) *plan.Node {
	return t.term(every.Domain, e, func(domain value, e *env) *plan.Node {
		if !isIterable(domain) {
			return plan.Bool(false)
		}
		return plan.Not(t.iterate(domain, func(key, member value) *plan.Node {
			return t.match(every.Key, key, e, func(e *env) *plan.Node {
				return t.match(every.Value, member, e, func(e *env) *plan.Node {
					return plan.Not(t.body(every.Body, e, succeed))
				})
			})
		}))
	})
}

func isIterable(v value) bool {
	switch v := v.(type) {
	case known:
		return !ast.IsScalar(v.Value)
	case scalar, difference, size:
		return false
	default:
		return true
	}
}
