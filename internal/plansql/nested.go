package plansql

import (
	"slices"
	"strings"

	"github.com/regent-auth/regent/internal/plan"
)

// maxDepth is the nesting of AND and OR at which a plan is written flat. A long
// else chain nests deeper than any database parses.
const maxDepth = 16

// depthOf returns how deep AND and OR nest in n, up to limit.
func depthOf(n *plan.Node, limit int) (depth int) {
	if limit == 0 || n.Op != plan.OpAnd && n.Op != plan.OpOr {
		return 0
	}
	for _, child := range n.Children {
		depth = max(depth, depthOf(child, limit-1))
	}
	return depth + 1
}

// asCase follows the deepest child of each node, and makes a WHEN of the others.
func (w *Writer) asCase(n *plan.Node, negate bool) string {
	var sql strings.Builder
	sql.WriteString("CASE")
	for depthOf(n, 1) == 1 {
		deepest := slices.MaxFunc(n.Children, func(a, b *plan.Node) int { return depthOf(a, maxDepth) - depthOf(b, maxDepth) })
		others := slices.DeleteFunc(slices.Clone(n.Children), func(child *plan.Node) bool { return child == deepest })
		test := w.node(&plan.Node{Op: n.Op, Children: others}, negate)
		if n.Op == plan.OpAnd != negate {
			sql.WriteString(" WHEN (" + test + ") IS NOT TRUE THEN 0")
		} else {
			sql.WriteString(" WHEN " + test + " THEN 1")
		}
		n = deepest
	}
	return sql.String() + " WHEN " + w.node(n, negate) + " THEN 1 ELSE 0 END = 1"
}
