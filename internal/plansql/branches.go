package plansql

import (
	"slices"

	"github.com/regent-auth/regent/internal/plan"
)

// A branch is the rows that an index finds for source, and that pass rest.
type branch struct {
	source *plan.Node
	rest   []*plan.Node
	// rows is about how many source finds.
	rows int
}

func totalRows(branches []branch) (rows int) {
	for _, b := range branches {
		rows += b.rows
	}
	return rows
}

// sourcesIn returns the tests that n joins by AND and OR.
func sourcesIn(n *plan.Node) (sources []*plan.Node) {
	if n.Op != plan.OpAnd && n.Op != plan.OpOr {
		return []*plan.Node{n}
	}
	for _, child := range n.Children {
		sources = append(sources, sourcesIn(child)...)
	}
	return sources
}

// unionOfKeys has the longest branch first. It has none if some rows can be found by no index.
func (p *planning) unionOfKeys() choice {
	branches, rest := p.cheapest(p.selection.Root.Conjuncts())
	if branches == nil || len(branches) > maxBranches {
		return choice{}
	}
	slices.SortStableFunc(branches, func(a, b branch) int { return b.rows - a.rows })
	if p.Query.IsPlainCount && p.w.key().IsUnique {
		return choice{form: CountOfKeys, branches: branches, rest: rest}
	}
	return choice{form: Keys, branches: branches, rest: rest}
}

// cheapest returns the branches of the conjunct that finds the fewest rows, and the other conjuncts.
func (p *planning) cheapest(conjuncts []*plan.Node) (best []branch, rest []*plan.Node) {
	chosen := 0
	for i, n := range conjuncts {
		branches := p.branchesOf(n)
		if branches != nil && (best == nil || totalRows(branches) < totalRows(best)) {
			best, chosen = branches, i
		}
	}
	return best, slices.Concat(conjuncts[:chosen], conjuncts[chosen+1:])
}

func (p *planning) branchesOf(n *plan.Node) (branches []branch) {
	if rows, ok := p.found[n]; ok {
		return []branch{{source: n, rows: rows}}
	}
	if n.Op != plan.OpOr {
		return nil
	}
	for _, alternative := range n.Children {
		some, rest := p.cheapest(alternative.Conjuncts())
		if some == nil || len(branches) > maxBranches {
			return nil
		}
		for _, b := range some {
			branches = append(branches, branch{b.source, slices.Concat(b.rest, rest), b.rows})
		}
	}
	return branches
}
