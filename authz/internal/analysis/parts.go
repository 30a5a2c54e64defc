package analysis

import (
	"sync"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/internal/input"
)

// NamesPermission reports whether ref reads a field of the input that is the same
// in all checks of one permission.
func NamesPermission(ref ast.Ref) bool { return ref.HasPrefix(ast.InputRootRef) && partsOf(ref) == 0 }

// partsOf takes a reference into the input.
func partsOf(ref ast.Ref) input.Parts {
	if len(ref) < 2 {
		return input.AllParts
	}
	name, isName := ref[1].Value.(ast.String)
	field := input.Root.Field(string(name))
	switch {
	case !isName:
		return input.AllParts
	case field == nil:
		return input.Object
	default:
		return field.Parts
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
func (p *PartFinder) InExpr(expr *ast.Expr) input.Parts {
	return p.find(func(f *frame) { f.expr(expr) })
}

// InDocument returns the parts that the rules at and below node read.
func (p *PartFinder) InDocument(node *ast.TreeNode) input.Parts {
	return p.find(func(f *frame) { f.document(node, f.scope) })
}

func (p *PartFinder) find(follow func(*frame)) input.Parts {
	p.mu.Lock()
	defer p.mu.Unlock()
	a := p.analyzer
	a.parts, a.steps = 0, 0
	f := a.newFrame(a.start)
	f.isFragment = true
	follow(f)
	// A problem stays, since the results that it spoilt stay too.
	if len(a.problems) > 0 {
		return input.AllParts
	}
	return a.parts
}
