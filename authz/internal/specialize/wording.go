package specialize

import (
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"
)

// A deny rule refuses whether the text of its reason is made or fails, so a
// plan can leave out the built-ins that only make that text.

// textBuiltins give a value or fail. They are never merely undefined.
var textBuiltins = []string{
	"sprintf", "internal.template_string", "concat", "format_int", "json.marshal", "time.format",
	"lower", "upper", "trim", "trim_space", "trim_prefix", "trim_suffix", "replace", "substring", "split",
	"count", "sort", "plus", "minus", "mul", "div", "round", "floor", "ceil", "abs",
}

func isDeny(rule *ast.Rule) bool {
	path := rule.Module.Package.Path
	return len(path) > 1 && path[1].Value.Compare(ast.String("rules")) == 0 && rule.Head.Ref().String() == "deny"
}

// wordingStart returns the index from which body only gives values to new
// variables, and so tests nothing.
func wordingStart(body ast.Body) (start int) {
	seen := ast.NewVarSet(ast.InputRootDocument.Value.(ast.Var)) //nolint:forcetypeassert // A root is a variable.
	for i, expr := range body {
		if !onlyAssigns(expr, seen) {
			start = i + 1
		}
		seen.Update(expr.Vars(ast.VarVisitorParams{SkipRefCallHead: true, SkipClosures: true}))
		delete(seen, "data") // A rule may be undefined, so reading one is a test.
	}
	return start
}

func onlyAssigns(expr *ast.Expr, seen ast.VarSet) bool {
	if expr.Negated || !expr.IsCall() {
		return false
	}
	operands := expr.Operands()
	target := 0
	if !expr.IsEquality() {
		name := expr.Operator().String()
		if target = len(operands) - 1; !slices.Contains(textBuiltins, name) || target != ast.BuiltinMap[name].Decl.Arity() {
			return false
		}
	}
	name, isVar := operands[target].Value.(ast.Var)
	if !isVar || seen.Contains(name) {
		return false
	}
	if ref, isRef := operands[len(operands)-1].Value.(ast.Ref); isRef && !ref.IsGround() {
		return false // A look-up may find nothing.
	}
	fresh := expr.Vars(ast.VarVisitorParams{SkipRefCallHead: true, SkipClosures: true}).Diff(seen)
	return len(fresh) == 1
}
