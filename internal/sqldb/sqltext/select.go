package sqltext

import (
	"slices"
	"strings"
)

// A Select is the outline of a query: where its rows come from.
type Select struct {
	// With holds the names of the WITH queries that it can read.
	With []string
	// SeesLaterWith marks an unfinished query inside a recursive WITH clause. It can
	// also read the queries of that clause which are not written yet.
	SeesLaterWith bool
	// Count is the offset of the word count in an unfinished query that begins with SELECT count(*) FROM.
	Count int
	// IsLaterArm marks an unfinished query that follows UNION, INTERSECT or EXCEPT with no bracket between.
	IsLaterArm bool
	// From holds the items of its FROM clause, with those that are joined.
	From []Source
	// Unions holds every other query that adds rows to it. The arms of INTERSECT
	// and EXCEPT only take rows away, and are left out.
	Unions []Select
}

// Parse outlines a whole query.
func Parse(d Syntax, sql string) Select {
	r := reader{d}
	return r.query(r.split(sql, 0))
}

// ParseUnfinished outlines the query that is being written at the end of sql,
// which may be a subquery. Its With includes that of the queries around it.
func ParseUnfinished(d Syntax, sql string) Select {
	r := reader{d}
	ts := r.split(sql, 0)
	s := r.with(ts)
	for ts.at(len(ts) - 1).isOpen {
		ts = r.inside(ts[len(ts)-1])
		inner := r.with(ts)
		s.With, s.SeesLaterWith = append(s.With, inner.With...), s.SeesLaterWith || inner.SeesLaterWith
	}
	for i, t := range slices.Backward(ts) {
		if t.is("SELECT") {
			s.From = r.sources(fromClause(ts[i:]))
			s.IsLaterArm = ts.index(setOperators...) < i
			if ts.at(i+1).is("count") && ts.at(i+2).text == "*" && ts.at(i+3).is("FROM") {
				s.Count = ts[i+1].start
			}
			break
		}
	}
	return s
}

// Tables returns the name after each FROM and JOIN in sql, at any depth.
func Tables(d Syntax, sql string) []string {
	r := reader{d}
	return r.tables(r.split(sql, 0))
}

func (r reader) tables(ts tokens) (names []string) {
	for i, t := range ts {
		if t.kind == group {
			names = append(names, r.tables(r.inside(t))...)
		} else if t.isName() && ts.at(i-1).is("FROM", "JOIN") {
			name, _ := r.tableName(ts[i:])
			names = append(names, name)
		}
	}
	return names
}

var setOperators = []string{"UNION", "INTERSECT", "EXCEPT"}

func (r reader) query(ts tokens) Select {
	end := ts.index(setOperators...)
	first := r.arm(ts[:end])
	for end < len(ts) {
		addsRows := ts[end].is("UNION")
		ts = ts[end+1:]
		end = ts.index(setOperators...)
		if addsRows {
			arm := r.arm(ts[:end])
			first.Unions = append(first.Unions, Select{With: arm.With, From: arm.From})
			first.Unions = append(first.Unions, arm.Unions...)
		}
	}
	return first
}

func (r reader) arm(ts tokens) Select {
	if ts.at(0).is("ALL", "DISTINCT") {
		ts = ts[1:]
	}
	if ts.at(0).kind == group {
		return r.query(r.inside(ts[0]))
	}
	return Select{With: r.with(ts).With, From: r.sources(fromClause(ts))}
}

// with reads the WITH clause in ts. Within its own text, a WITH query's name still
// means the table, unless the clause is recursive.
func (r reader) with(ts tokens) (s Select) {
	isRecursive := r.syntax.AlwaysRecursive
	for i := ts.index("WITH"); ts.at(i).is("WITH", ","); i++ {
		i++
		if ts.at(i).is("RECURSIVE") {
			isRecursive = true
			i++
		}
		name := ts.at(i)
		i++
		if ts.at(i).kind == group { // the names of its columns
			i++
		}
		for ts.at(i).is("AS", "NOT", "MATERIALIZED") {
			i++
		}
		body := ts.at(i)
		if body.kind == group && (isRecursive || !body.isOpen) {
			s.With, s.SeesLaterWith = append(s.With, r.name(name)), body.isOpen
		}
		// A recursive query may go on with SEARCH or CYCLE.
		for i < len(ts) && !ts.at(i+1).is(",", "SELECT") {
			i++
		}
	}
	return s
}

// fromClause returns what stands between FROM and the next clause.
func fromClause(ts tokens) tokens {
	start := 0
	for start < len(ts) && (!ts[start].is("FROM") || ts.at(start-1).is("DISTINCT")) {
		start++
	}
	ts = ts[min(start+1, len(ts)):]
	for i, t := range ts {
		// MySQL's index hints have FOR JOIN, FOR ORDER BY and FOR GROUP BY.
		isClause := t.is("WHERE", "GROUP", "HAVING", "ORDER", "LIMIT", "OFFSET") && !ts.at(i-1).is("FOR")
		if isClause || t.is("FOR") && !ts.at(i+1).is("JOIN", "ORDER", "GROUP", "SYSTEM_TIME") {
			return ts[:i]
		}
	}
	return ts
}

// Find returns the item that the query calls alias. Only PostgreSQL always tells
// upper from lower case, so a name that differs in case is the second choice.
func (s Select) Find(d Syntax, alias string) (Source, bool) {
	isExact := func(name string) bool { return name == alias }
	isSimilar := func(name string) bool { return !d.FoldsNames && strings.EqualFold(name, alias) }
	for _, matches := range []func(string) bool{isExact, isSimilar} {
		found := slices.DeleteFunc(slices.Clone(s.From), func(src Source) bool { return !slices.ContainsFunc(src.aliases, matches) })
		if len(found) > 1 {
			// One of them has it, and which is not certain.
			return Source{Comma: found[len(found)-1].Comma}, true
		}
		if len(found) == 1 {
			return found[0], true
		}
	}
	return Source{}, false
}
