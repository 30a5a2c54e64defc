package sqltext

import (
	"slices"
	"strconv"
	"strings"
)

// Clauses are what a query does with its rows, as far as that bears on how to find them.
type Clauses struct {
	// Rows is the query's LIMIT plus its OFFSET, if it can stop after so many. Otherwise it is 0.
	Rows int
	// Equalities are the conditions of the form "column = constant", or IN, that every row must meet.
	Equalities []Equality
	// SortedBy is the first item of ORDER BY. If that is no column, it has no Name.
	SortedBy     Column
	IsDescending bool

	// Where and Order are the text of those clauses, and Columns all that they may mean.
	Where, Order string
	Columns      []Column
	// IsPlain means that the query does nothing but test, sort and cut the rows of
	// its first table, and that Where and Order give the same wherever they are copied.
	IsPlain bool
}

// A Column is a name, with the alias before its dot if it has one.
type Column struct{ Alias, Name string }

// An Equality is a test of one column against constants.
type Equality struct {
	Column
	// Test is the SQL after the column, such as "= 7".
	Test string
}

var clauseKeywords = []string{"WHERE", "GROUP", "HAVING", "WINDOW", "ORDER", "LIMIT", "OFFSET", "FETCH", "FOR", "LOCK"}

// ParseClauses reads a whole query. The join of the table called ignored does not count against IsPlain.
func ParseClauses(d Syntax, sql, ignored string) (c Clauses) {
	r := reader{d}
	ts := r.split(sql, 0)
	from := ts.index("FROM")
	if !ts.at(0).is("SELECT") || from == len(ts) || ts.index(setOperators...) < len(ts) {
		return c
	}
	tables := fromClause(ts)
	rest := ts[from+1+len(tables):]
	take := func(keyword string, skip int) (clause tokens) {
		if rest.at(0).is(keyword) && len(rest) >= skip {
			end := skip + rest[skip:].index(clauseKeywords...)
			clause, rest = rest[skip:end], rest[end:]
		}
		return clause
	}
	where, order, limit, offset := take("WHERE", 1), take("ORDER", 2), take("LIMIT", 1), take("OFFSET", 1)
	c.Where, c.Order, c.Equalities = textOf(sql, where), textOf(sql, order), r.equalities(sql, where)
	first, n := r.column(order)
	if after := order.at(n); n == len(order) || after.is(",", "ASC", "DESC", "NULLS") {
		c.SortedBy, c.IsDescending = first, after.is("DESC")
	}
	columns := ts[1:from]
	mayAggregate := columns.at(0).is("DISTINCT") || slices.ContainsFunc(columns, func(t token) bool { return t.kind == group })
	if !mayAggregate && (len(rest) == 0 || rest[0].is("FOR")) {
		c.Rows = rowsOf(limit, offset)
	}
	c.IsPlain = len(rest) == 0 && r.hasPlainColumns(columns) && r.hasOnlyLeftJoins(tables, ignored) &&
		r.collectColumns(where, &c.Columns) && r.collectOrder(order, columns, &c.Columns)
	return c
}

// collectOrder is collectColumns for ORDER BY, where a number or a name with no
// alias may mean one of the selected columns.
func (r reader) collectOrder(order, selected tokens, found *[]Column) bool {
	for _, item := range order.splitAt(",") {
		var named []Column
		if !r.collectColumns(item, &named) || named == nil {
			return false
		}
		*found = append(*found, named...)
		for _, column := range named {
			if column.Alias == "" && !r.collectSelected(selected, column.Name, found) {
				return false
			}
		}
	}
	return true
}

// collectSelected adds the selected columns that may have the name to found. It is
// false if AS gives the name to one.
func (r reader) collectSelected(selected tokens, name string, found *[]Column) bool {
	for _, item := range selected.splitAt(",") {
		column, n := r.column(item)
		switch last := item.at(len(item) - 1); {
		case last.is("*"):
			*found = append(*found, Column{r.name(item[0]), name})
		case !strings.EqualFold(r.name(last), name):
		case n < len(item):
			return false
		default:
			*found = append(*found, column)
		}
	}
	return true
}

func textOf(sql string, ts tokens) string {
	if len(ts) == 0 {
		return ""
	}
	last := ts[len(ts)-1]
	end := last.start + len(last.text)
	if last.kind == group {
		end += len("()")
	}
	return sql[ts[0].start:min(end, len(sql))]
}

func rowsOf(limit, offset tokens) (rows int) {
	if len(limit) != 1 || len(offset) > 1 {
		return 0
	}
	for _, t := range slices.Concat(limit, offset) {
		n, err := strconv.ParseUint(t.text, 10, 30)
		if err != nil {
			return 0
		}
		rows += int(n)
	}
	return rows
}

func (ts tokens) splitAt(separator string) (parts []tokens) {
	for len(ts) > 0 {
		end := ts.index(separator)
		parts, ts = append(parts, ts[:end]), ts[min(end+1, len(ts)):]
	}
	return parts
}

func (t token) isConstant() bool {
	return t.kind == text || t.kind == word && '0' <= t.text[0] && t.text[0] <= '9' || t.is("TRUE", "FALSE", "NULL")
}

// column reads a column at the start of ts, and returns how many tokens it took.
func (r reader) column(ts tokens) (Column, int) {
	switch {
	case !ts.at(0).isName() || ts[0].isConstant():
		return Column{}, 0
	case ts.at(1).is(".") && ts.at(2).isName():
		return Column{r.name(ts[0]), r.name(ts[2])}, 3
	default:
		return Column{Name: r.name(ts[0])}, 1
	}
}

func (r reader) equalities(sql string, where tokens) (found []Equality) {
	if where.index("OR", "XOR", "|") < len(where) {
		return nil
	}
	for _, condition := range where.splitAt("AND") {
		if len(condition) == 1 && condition[0].kind == group {
			found = append(found, r.equalities(sql, r.inside(condition[0]))...)
			continue
		}
		column, n := r.column(condition)
		test := condition[n:]
		isList := test.at(0).is("IN") && test.at(1).kind == group &&
			!slices.ContainsFunc(r.inside(test[1]), func(t token) bool { return !t.isConstant() && !t.is(",") })
		if n > 0 && len(test) == 2 && (isList || test[0].is("=") && test[1].isConstant()) {
			found = append(found, Equality{column, textOf(sql, test)})
		}
	}
	return found
}

// hasPlainColumns allows no alias that ORDER BY could mean, but those that Bun gives a relation's columns.
func (r reader) hasPlainColumns(ts tokens) bool {
	return !slices.ContainsFunc(ts.splitAt(","), func(item tokens) bool {
		_, n := r.column(item)
		isAll := len(item) == 3 && item[1].is(".") && item[2].is("*")
		isRelated := n > 0 && len(item) == n+2 && item[n].is("AS") && strings.Contains(item[n+1].text, "__")
		return n != len(item) && !isAll && !isRelated
	})
}

func (r reader) hasOnlyLeftJoins(ts tokens, ignored string) bool {
	for i, t := range ts {
		if t.is(",", "JOIN", "STRAIGHT_JOIN") && !ts.at(i-1).is("LEFT") && r.name(ts.at(i+1)) != ignored {
			return false
		}
	}
	return true
}

var plainKeywords = strings.Fields("AND OR NOT IS IN LIKE ILIKE ESCAPE BETWEEN ASC DESC = < > ! , + - * / %")

// collectColumns adds the columns in ts to found. It reports whether ts has
// nothing else but constants and operators: no function and no subquery.
func (r reader) collectColumns(ts tokens, found *[]Column) bool {
	for len(ts) > 0 {
		column, n := r.column(ts)
		switch {
		case ts[0].is("NULLS") && ts.at(1).is("FIRST", "LAST"):
			n = 2
		case ts[0].isConstant(), ts[0].is(plainKeywords...):
			n = 1
		case ts[0].kind == group && !r.isQuery(ts[0]) && r.collectColumns(r.inside(ts[0]), found):
			n = 1
		case n == 0 || ts.at(n).kind == group:
			return false
		default:
			*found = append(*found, column)
		}
		ts = ts[n:]
	}
	return true
}
