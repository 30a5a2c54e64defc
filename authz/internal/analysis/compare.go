package analysis

import (
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"
)

// lookAt demands what a derived scalar needs to be right.
func (a *analyzer) lookAt(d *derived) {
	outer := a.at
	a.at = d.at
	if d.isCount {
		a.compare(d.from, d.from)
	} else {
		a.readAll(d.from, d.depth)
	}
	a.at = outer
}

// compare notes what it takes to tell whether x equals y.
func (a *analyzer) compare(x, y value) {
	if !x.isTracked() && !y.isTracked() {
		return
	}
	for _, f := range x {
		for _, g := range y {
			if (f.isTracked() || g.isTracked()) && !a.compared[[2]form{f, g}] {
				a.compared[[2]form{f, g}] = true
				a.compareForms(f, g)
			}
		}
	}
}

var zero = literal{ast.Number("0")}

func (a *analyzer) compareForms(f, g form) {
	for _, pair := range [][2]form{{f, g}, {g, f}} {
		if d, ok := pair[0].(*derived); ok && (!d.isCount || d.isPosition || pair[1] != form(zero)) {
			a.lookAt(d)
		}
	}
	left, isLeftRecord := f.(record)
	right, isRightRecord := g.(record)
	switch {
	case shapeOf(f) == scalarShape || shapeOf(g) == scalarShape:
	case shapeOf(f) == anyShape || shapeOf(g) == anyShape:
		a.readAll(value{f, g}, everyRelation)
	case shapeOf(f) != shapeOf(g):
	case isLeftRecord && isRightRecord:
		a.compareRecords(left.place, right.place)
	default:
		a.compareEntries(f, g)
	}
}

func (a *analyzer) compareRecords(p, q *place) {
	switch {
	case !slices.Equal(p.columnNames(), q.columnNames()):
	case p.isSameTable(q):
		p.readAll(noRelation)
		q.readAll(noRelation)
		a.link(p, q, true)
		a.compareRelated(p, q)
	case slices.Equal(p.memberNames(), q.memberNames()):
		a.readAll(value{record{p}, record{q}}, everyRelation)
	default:
		// Only their relations tell them apart, so those must be there.
		a.iterate(value{record{p}, record{q}})
	}
}

// compareRelated compares the relations that may differ though the columns are
// equal, as the countries of two addresses that have no key may.
func (a *analyzer) compareRelated(p, q *place) {
	names := p.independentRelations()
	switch {
	case len(names) == 0 || q.columnsOnly:
	case a.comparing[p.def]:
		a.readAll(value{record{p}, record{q}}, everyRow)
	default:
		a.comparing[p.def] = true
		for _, name := range names {
			a.compare(a.member(record{p}, name), a.member(record{q}, name))
		}
		delete(a.comparing, p.def)
	}
}

func (a *analyzer) compareEntries(f, g form) {
	leftKeys, rightKeys := a.keys(value{f}), a.keys(value{g})
	if len(leftKeys) == 0 || len(rightKeys) == 0 {
		return
	}
	a.compare(leftKeys, leftKeys)
	a.compare(rightKeys, rightKeys)
	for _, e := range a.entries(f) {
		a.compare(a.take(e.member), a.index(value{g}, e.key))
	}
}

// order notes what it takes to tell which of x and y comes first.
func (a *analyzer) order(x, y value) {
	a.compare(x, y)
	isComposite := func(f form) bool { return shapeOf(f) != scalarShape }
	if slices.ContainsFunc(x, isComposite) && slices.ContainsFunc(y, isComposite) {
		a.readAll(union(x, y), relationsBeforeKey)
	}
}

// allowConflict is for the values that one rule gives for one key. Rego fails if
// two differ, which two records of one row should not.
func (a *analyzer) allowConflict(v value) {
	var places []*place
	seen := map[form]bool{}
	var collect func(value)
	collect = func(v value) {
		for _, f := range v {
			if seen[f] || !f.isTracked() {
				continue
			}
			seen[f] = true
			switch f := f.(type) {
			case record:
				places = append(places, f.place)
			case *composite:
				for _, e := range f.entries {
					collect(e.key)
					collect(e.member)
				}
			}
		}
	}
	collect(v)
	for i, p := range places {
		for _, q := range places[:i] {
			if p.isSameTable(q) && slices.Equal(p.columnNames(), q.columnNames()) {
				a.link(p, q, false)
			}
		}
	}
}
