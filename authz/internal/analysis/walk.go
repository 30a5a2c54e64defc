package analysis

import (
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"
)

// maxWalk is the longest bound on a path that is followed level by level.
const maxWalk = 3

// walk follows walk(root, [path, member]) if the length of path is known or bounded.
// Any other walk reads all of root.
func (f *frame) walk(root, output *ast.Term) (mayHold, ok bool) {
	pair, ok := output.Value.(*ast.Array)
	if !ok || pair.Len() != 2 {
		return false, false
	}
	path, member := pair.Elem(0), pair.Elem(1)
	if steps, ok := path.Value.(*ast.Array); ok {
		ref := ast.Ref{root}
		steps.Foreach(func(step *ast.Term) { ref = append(ref, step) })
		return f.unify(member, ast.NewTerm(ref)), true
	}
	level := f.term(root)
	if !f.isPattern(path) {
		paths := f.term(path)
		ok = !slices.ContainsFunc(paths, func(p form) bool { _, isKnown := f.elements(value{p}); return !isKnown })
		return ok && f.match(member, f.get(level, paths)), ok
	}
	longest, ok := longestPath(path, f.rest)
	if !ok || len(f.at.With) > 0 {
		return false, false
	}
	var keys value
	members := level
	for range longest {
		keys, level = union(keys, f.keys(level)), f.members(level)
		members = union(members, level)
	}
	f.iterated = union(f.iterated, keys)
	return f.match(path, f.collection(arrayShape, someScalar, keys)) && f.match(member, members), true
}

// longestPath recognises count(path) <= 2 and its like at the start of rest. A later
// test would not do: what stands before it runs on every path, and may fail.
func longestPath(path *ast.Term, rest ast.Body) (int, bool) {
	is := func(i int, want *ast.Expr) bool {
		want.Index = rest[i].Index
		return rest[i].Equal(want)
	}
	if len(rest) < 2 || len(rest[0].Operands()) != 2 || !is(0, ast.Count.Expr(path, rest[0].Operand(1))) {
		return 0, false
	}
	for n := range maxWalk + 1 {
		size, bound := rest[0].Operand(1), ast.InternedTerm(n)
		if is(1, ast.Equality.Expr(size, bound)) || is(1, ast.LessThanEq.Expr(size, bound)) || is(1, ast.LessThan.Expr(size, ast.InternedTerm(n+1))) {
			return n, true
		}
	}
	return 0, false
}
