package interpret

import "github.com/open-policy-agent/opa/v1/ast"

var builtinRoot = ast.MustParseRef("data.regent")

// Against returns the strings that count against a user in the rules of
// packages: those that a deny rule spells out, itself or through helpers, and
// those under a negation in a rule that grants.
func (p *Policies) Against(packages []ast.Ref) map[string]bool {
	s := survey{p.Compiler, map[string]bool{}, map[stance]bool{}}
	for _, path := range packages {
		for _, name := range []string{"deny", "allow", "allow_anyone", "allow_inactive"} {
			s.rules(p.Compiler.GetRulesExact(path.Append(ast.StringTerm(name))), name == "deny")
		}
	}
	return s.against
}

type survey struct {
	compiler *ast.Compiler
	against  map[string]bool
	seen     map[stance]bool
}

// A stance is a rule, and whether its holding counts against the user.
type stance struct {
	rule    *ast.Rule
	against bool
}

func (s survey) rules(rules []*ast.Rule, against bool) {
	for _, rule := range rules {
		if at := (stance{rule, against}); !s.seen[at] && !rule.Module.Package.Path.HasPrefix(builtinRoot) {
			s.seen[at] = true
			s.walk(rule, against)
		}
	}
}

func (s survey) walk(root ast.Node, against bool) {
	ast.NewGenericVisitor(func(node any) bool {
		switch node := node.(type) {
		case *ast.Expr:
			if node.Negated {
				s.walk(node.Complement(), !against)
				return true
			}
		case ast.Ref:
			if node.HasPrefix(ast.DefaultRootRef) {
				s.rules(s.compiler.GetRulesDynamicWithOpts(node, ast.RulesOptions{}), against)
			}
			return true // Its keys are field names.
		case ast.String:
			s.against[string(node)] = s.against[string(node)] || against
		}
		return false
	}).Walk(root)
}
