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

// infallibleBuiltins are those of textBuiltins that never fail.
var infallibleBuiltins = []string{"sprintf", "internal.template_string", "json.marshal"}

// isConsulted reports whether the built-in policies ask rule's package in this check.
func (t *translator) isConsulted(rule *ast.Rule) bool {
	consulted := ast.Ref{ast.DefaultRootDocument, ast.InternedTerm("rules"), t.Names.Get(ast.InternedTerm("app"))}
	if t.Object != nil {
		consulted = append(consulted, t.Names.Get(ast.InternedTerm("model")))
	}
	return consulted.HasPrefix(rule.Module.Package.Path)
}

// messageStart returns the index from which body only gives values to new
// variables, and so tests nothing. A rule that is not consulted refuses nothing
// by itself, so its built-ins must not be able to fail.
func messageStart(body ast.Body, isConsulted bool) (start int) {
	builtins := infallibleBuiltins
	if isConsulted {
		builtins = textBuiltins
	}
	seen := ast.NewVarSet(ast.InputRootDocument.Value.(ast.Var)) //nolint:forcetypeassert // A root is a variable.
	for i, expr := range body {
		if !onlyAssigns(expr, seen, builtins) {
			start = i + 1
		}
		seen.Update(expr.Vars(ast.VarVisitorParams{SkipRefCallHead: true, SkipClosures: true}))
		delete(seen, "data") // A rule may be undefined, so reading one is a test.
	}
	return start
}

func onlyAssigns(expr *ast.Expr, seen ast.VarSet, builtins []string) bool {
	if expr.Negated || !expr.IsCall() {
		return false
	}
	operands := expr.Operands()
	target := 0
	if !expr.IsEquality() {
		name := expr.Operator().String()
		target = len(operands) - 1
		if !slices.Contains(builtins, name) || target != ast.BuiltinMap[name].Decl.Arity() {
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
