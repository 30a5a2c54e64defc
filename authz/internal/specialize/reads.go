package specialize

import (
	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/authz/internal/interpret"
)

// parts is a set of the parts of the input that differ between checks of one
// permission.
type parts uint8

const (
	readsUser parts = 1 << iota
	readsNow
	// readsObject also stands for the grants, the vetoes, and built-ins whose
	// answer may change: all that is never known beforehand.
	readsObject

	readsAll = readsUser | readsNow | readsObject
)

// An analysis is what can be said of an expression by itself.
type analysis struct {
	reads parts // directly or through rules
	// vars holds every variable; outer those outside comprehensions and blocks.
	vars, outer []ast.Var
}

func (s *Specializer) analyse(expr *ast.Expr) *analysis {
	if a, ok := s.reads.Load(expr); ok {
		return a.(*analysis) //nolint:forcetypeassert // An expression maps to nothing else.
	}
	a := &analysis{reads: s.partsIn(expr), vars: varsIn(expr, false)}
	switch expr.Terms.(type) {
	case *ast.Term, []*ast.Term:
		if !expr.Negated {
			a.outer = varsIn(expr, true)
		}
	}
	s.reads.Store(expr, a)
	return a
}

func varsIn(expr *ast.Expr, skipClosures bool) []ast.Var {
	visitor := ast.NewVarVisitor().WithParams(ast.VarVisitorParams{SkipRefCallHead: true, SkipClosures: skipClosures})
	visitor.Walk(expr)
	var vars []ast.Var
	for _, name := range visitor.Vars().Sorted() {
		if !isRoot(name) {
			vars = append(vars, name)
		}
	}
	return vars
}

func (s *Specializer) ruleReads(rules []*ast.Rule) (reads parts) {
	for _, rule := range rules {
		p, ok := s.reads.Load(rule)
		if !ok {
			p = s.partsIn(rule)
			s.reads.Store(rule, p)
		}
		reads |= p.(parts) //nolint:forcetypeassert // A rule maps to nothing else.
	}
	return reads
}

func (s *Specializer) partsIn(node ast.Node) (reads parts) {
	ast.WalkRefs(node, func(ref ast.Ref) bool {
		switch {
		case ref.HasPrefix(ast.InputRootRef):
			reads |= inputReads(ref)
		case ref.HasPrefix(ast.DefaultRootRef):
			reads |= s.ruleReads(s.policies.Compiler.GetRulesDynamicWithOpts(ref, ast.RulesOptions{}))
		case ref.String() == ast.NowNanos.Name:
			reads |= readsNow
		case isImpure(ref.String()):
			reads |= readsObject
		}
		return false
	})
	return reads
}

func isImpure(name string) bool {
	builtin := ast.BuiltinMap[name]
	return builtin != nil && builtin.Nondeterministic
}

func inputReads(ref ast.Ref) parts {
	if len(ref) < 2 {
		return readsAll
	}
	key, ok := ref[1].Value.(ast.String)
	switch {
	case !ok:
		return readsAll
	case interpret.NamesPermission(ref):
		return 0
	case key == "user":
		return readsUser
	case key == "now":
		return readsNow
	default:
		return readsObject
	}
}
