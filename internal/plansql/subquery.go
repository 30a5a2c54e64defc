package plansql

import (
	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/internal/sqldb"
	"github.com/regent-auth/regent/internal/sqldb/cond"
)

// A subqueryStyle says how to ask whether a row has related rows or grants.
type subqueryStyle struct {
	// isShort is asked for each subquery that does not read the outer row. If it is true,
	// the subquery runs once and gives all its keys. Otherwise it runs for each row.
	isShort func(n *plan.Node, isNegated bool, query string) bool
	// isFixed keeps the database from making the one kind into the other.
	isFixed bool
	// isCounted means that the style comes from counts, and not from a guess.
	isCounted bool
}

// drivingStyle lets a database start from the related rows.
var drivingStyle = subqueryStyle{isShort: func(_ *plan.Node, isNegated bool, _ string) bool { return !isNegated }}

func (w *Writer) withStyle(style subqueryStyle, write func() string) string {
	outer := w.subqueries
	w.subqueries = style
	defer func() { w.subqueries = outer }()
	return write()
}

func (w *Writer) isShort(isNegated bool, query string) bool {
	return w.subqueries.isShort != nil && w.subqueries.isShort(w.current, isNegated, query)
}

// forEachRow returns a test that a correlated subquery has a row.
func (w *Writer) forEachRow(fromAndWhere string) string {
	if w.subqueries.isFixed {
		fromAndWhere += " LIMIT 1 OFFSET 0"
	}
	return "EXISTS (SELECT 1 " + fromAndWhere + ")"
}

// uncached returns a test that always holds, for the subquery whose first row is r.
// MariaDB remembers a subquery's result by the outer columns that it reads, and compares
// those by their collation. So "Legal" would get the result of "legal".
func (w *Writer) uncached(r row) string {
	if test := w.dialect.Traits().Uncached; test != "" && w.oldestTextRead < r.number {
		return test
	}
	return cond.Always
}

// amongRelated is exists by a subquery that does not read the outer row, or "" if
// that is not wanted or cannot be. first is the number of the subquery's first row.
func (w *Writer) amongRelated(owner row, rel *schema.Relation, link sqldb.Column, write func() (from, where string), first int) string {
	if w.subqueries.isShort == nil || owner.keys != nil {
		return ""
	}
	c := w.column(owner, rel.From)
	ours, theirs, ok := w.asLists(c, link)
	if !ok || matchesNullAsZero(rel) {
		return ""
	}
	var from, where string
	outerRead, current := w.oldestRead, w.current
	w.oldestRead = first
	w.withStyle(drivingStyle, func() string {
		from, where = write()
		return ""
	})
	readsOuterRow := w.oldestRead < first
	w.oldestRead, w.current = min(outerRead, w.oldestRead), current
	// With a NULL on either side, IN would be NULL.
	query := "SELECT " + theirs + " FROM " + from + " WHERE " + cond.And(link.SQL+" IS NOT NULL", where)
	if where == cond.Never || readsOuterRow || !w.isShort(w.isUnderNot, query) {
		return ""
	}
	return cond.And(c.SQL+" IS NOT NULL", w.isSetKey(c), ours+" IN ("+query+")")
}

// asLists returns both sides of an IN that holds just where equalKeys does.
func (w *Writer) asLists(a, b sqldb.Column) (left, right string, ok bool) {
	kind, isSameType := schema.JoinKind(a.Kind, b.Kind), a.Declared == b.Declared && a.Collation == b.Collation
	switch {
	case isWhole(kind):
		return w.dialect.Number(a), w.dialect.Number(b), true
	case a.Kind != b.Kind || a.IsDerived:
		return "", "", false
	case kind == schema.String:
		isText := a.Class == sqldb.Texts && b.Class == sqldb.Texts && w.dialect.IndexedJoin(a, b) == a.SQL+" = "+b.SQL
		return "(" + a.SQL + ", " + w.text(a) + ")", b.SQL + ", " + w.text(b), isText
	default:
		return a.SQL, b.SQL, isSameType || a.Class == sqldb.UUIDs && b.Class == sqldb.UUIDs
	}
}
