package analysis

import (
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"
)

// A loop is the two variables of `some key, member in owner`.
type loop struct {
	owner  value
	member ast.Var
}

// narrowKeys takes an expression that has held, such as k != "parent". It drops the
// constants for which it cannot hold from its variables, and their members with them.
func (f *frame) narrowKeys(expr *ast.Expr) {
	if not, ok := expr.Terms.(*ast.Not); ok && len(not.Body) == 1 && len(expr.With) == 0 && !expr.Negated {
		inner := *not.Body[0]
		inner.Negated = !inner.Negated
		expr = &inner
	}
	for _, operand := range expr.Operands() {
		name, _ := operand.Value.(ast.Var)
		keys := f.vars[name]
		if len(keys) < 2 || len(keys) > maxComputed || slices.ContainsFunc(keys, func(key form) bool { return value{key}.constant() == nil }) {
			continue
		}
		f.vars[name] = slices.DeleteFunc(slices.Clone(keys), func(key form) bool {
			f.vars[name] = value{key}
			return f.surelyFails(expr)
		})
		if l := f.loops[name]; l.member != "" {
			kept := f.index(l.owner, f.vars[name])
			f.vars[l.member] = slices.DeleteFunc(slices.Clone(f.vars[l.member]), func(member form) bool { return !slices.Contains(kept, member) })
		}
	}
}

// surelyFails judges only a built-in on constants and variables. Any other operand
// may be undefined, which would make a negation hold.
func (f *frame) surelyFails(expr *ast.Expr) bool {
	builtin := ast.BuiltinMap[expr.Operator().String()]
	if expr.IsEquality() {
		builtin = ast.Equal
	}
	mayBeUndefined := func(t *ast.Term) bool { return !ast.IsConstant(t.Value) && !isVar(t) || f.isPattern(t) }
	if builtin == nil || len(expr.With) > 0 || len(f.scope.functions) > 0 ||
		len(expr.Operands()) != builtin.Decl.Arity() || slices.ContainsFunc(expr.Operands(), mayBeUndefined) {
		return false
	}
	result, _ := f.compute(builtin, f.terms(expr.Operands()))
	return result.constant() == ast.Value(ast.Boolean(expr.Negated))
}
