package sqltext

import (
	"slices"
	"strings"
)

// A Source is one item of a FROM clause.
type Source struct {
	// Table is the name of a table, a view or a WITH query, after its schema and a
	// dot if it has one. It is empty for anything else, such as a subquery.
	Table string
	// IsPart marks a table of which only some rows are read, as with ONLY or PARTITION.
	IsPart bool
	// Subquery is set if the item is one.
	Subquery *Select
	// IsBare reports that nothing follows the table's name: no alias, no condition.
	IsBare bool
	// Start is the offset of the item in the SQL.
	Start int
	// Comma is the offset of the next comma in the FROM clause, or 0 if there is none.
	Comma int

	// aliases holds the item's alias or, if its syntax is not known, each name in it.
	aliases []string
}

// sources splits a FROM clause at its commas and joins.
func (r reader) sources(ts tokens) (all []Source) {
	start, afterComma := 0, 0
	for i, t := range ts {
		if !t.is(",", "JOIN", "STRAIGHT_JOIN") || ts.at(i-1).is("FOR") {
			continue
		}
		all = append(all, r.item(ts[start:i])...)
		start = i + 1
		for ; t.is(",") && afterComma < len(all); afterComma++ {
			all[afterComma].Comma = t.start
		}
	}
	return append(all, r.item(ts[start:])...)
}

// item reads what stands between two joins. That is several sources if it is
// itself a join in brackets.
func (r reader) item(ts tokens) []Source {
	for ts.at(len(ts)-1).is("NATURAL", "INNER", "CROSS", "LEFT", "RIGHT", "FULL", "OUTER") {
		ts = ts[:len(ts)-1]
	}
	head := ts[:ts.index("ON", "USING")]
	if len(head) == 0 {
		return nil
	}
	if len(head) == 1 && head[0].kind == group && !r.isQuery(head[0]) {
		joined := r.sources(r.inside(head[0]))
		for i := range joined {
			joined[i].Comma = 0
		}
		return joined
	}
	whole := r.wholeTable(head)
	source, ok := r.namedTable(whole)
	if !ok {
		source = r.expression(head)
	}
	source.IsPart = ok && len(whole) < len(head)
	source.IsBare, source.Start = ok && len(ts) == 1, head[0].start
	return []Source{source}
}

func (r reader) isQuery(t token) bool {
	first := r.inside(t).at(0)
	return first.is("SELECT", "WITH", "VALUES") || first.kind == group && r.isQuery(first)
}

// wholeTable returns ts without the words that choose a part of a table.
func (r reader) wholeTable(ts tokens) tokens {
	if r.syntax.PartialTables {
		if ts.at(0).is("ONLY") {
			ts = ts[1:]
		}
		return ts[:ts.index("TABLESAMPLE")]
	}
	if i := ts.index("PARTITION"); i > 0 && ts.at(i+1).kind == group {
		return slices.Concat(ts[:i], ts[i+2:])
	}
	return ts
}

var indexHints = []string{"USE", "IGNORE", "FORCE", "INDEXED", "NOT"}

// namedTable reads a name, perhaps with an alias and hints.
func (r reader) namedTable(ts tokens) (Source, bool) {
	if !ts.at(0).isName() {
		return Source{}, false
	}
	table, n := r.tableName(ts)
	alias, rest := ts[n-1], ts[n:]
	if rest.at(0).is("AS") {
		rest = rest[1:]
	}
	if rest.at(0).isName() && !rest[0].is(indexHints...) {
		alias, rest = rest[0], rest[1:]
	}
	// A dot inside a name would be taken for the end of a schema's name.
	hasOddDot := strings.Count(table, ".") != n/2
	return Source{Table: table, aliases: []string{r.name(alias)}}, !hasOddDot && (len(rest) == 0 || rest[0].is(indexHints...))
}

// tableName reads names with dots between them, and returns how many tokens they took.
func (r reader) tableName(ts tokens) (name string, n int) {
	name, n = r.name(ts[0]), 1
	for ts.at(n).is(".") && ts.at(n+1).isName() {
		name += "." + r.name(ts[n+1])
		n += 2
	}
	return name, n
}

// expression reads any other item, such as a subquery or a function.
func (r reader) expression(ts tokens) (source Source) {
	i := slices.IndexFunc(ts, func(t token) bool { return t.kind == group && r.isQuery(t) })
	if i >= 0 {
		source.Subquery = new(r.query(r.inside(ts[i])))
	}
	as := ts.index("AS")
	if ts.at(as+1).isName() && !ts[as+1].is("OF") {
		ts = ts[as+1 : as+2]
	}
	for _, t := range ts {
		if t.isName() {
			source.aliases = append(source.aliases, r.name(t))
		}
	}
	return source
}
