package analysis

import (
	"sync"

	"github.com/open-policy-agent/opa/v1/ast"
)

// Parts is a set of the parts of the input that differ between the checks of one
// permission.
type Parts uint8

// The parts. Object also stands for the grants, the vetoes, and built-ins whose
// answer may change: all that is never known before the check.
const (
	User Parts = 1 << iota
	Now
	Object

	AllParts = User | Now | Object
)

// NamesPermission reports whether ref reads a field of the input that is the same
// in all checks of one permission.
func NamesPermission(ref ast.Ref) bool {
	if len(ref) < 2 || !ref.HasPrefix(ast.InputRootRef) {
		return false
	}
	key, _ := ref[1].Value.(ast.String)
	return key == "perm" || key == "app" || key == "model" || key == "action"
}

// partsOf takes a reference into the input.
func partsOf(ref ast.Ref) Parts {
	if len(ref) < 2 {
		return AllParts
	}
	key, ok := ref[1].Value.(ast.String)
	switch {
	case !ok:
		return AllParts
	case NamesPermission(ref):
		return 0
	case key == "user":
		return User
	case key == "now":
		return Now
	default:
		return Object
	}
}

// A PartFinder tells which parts a piece of Rego reads, itself or through rules,
// under any permission. It is safe for concurrent use.
type PartFinder struct {
	mu       sync.Mutex
	analyzer *analyzer
}

// NewPartFinder returns a PartFinder for the rules of compiler.
func NewPartFinder(compiler *ast.Compiler) *PartFinder {
	return &PartFinder{analyzer: newAnalyzer(compiler, Input{})}
}

// InExpr returns the parts that expr reads, apart from what its variables hold.
func (p *PartFinder) InExpr(expr *ast.Expr) Parts {
	return p.find(func(f *frame) { f.expr(expr) })
}

// InDocument returns the parts that the rules at and below node read.
func (p *PartFinder) InDocument(node *ast.TreeNode) Parts {
	return p.find(func(f *frame) { f.document(node, f.scope) })
}

func (p *PartFinder) find(follow func(*frame)) Parts {
	p.mu.Lock()
	defer p.mu.Unlock()
	a := p.analyzer
	a.parts, a.steps = 0, 0
	f := a.newFrame(a.start)
	f.isFragment = true
	follow(f)
	// A problem stays, since the results that it spoilt stay too.
	if len(a.problems) > 0 {
		return AllParts
	}
	return a.parts
}
