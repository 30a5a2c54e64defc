package plansql

import (
	"slices"
	"strings"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/sqldb/cond"
)

// Rows are the rows of a query that a selection is to judge.
type Rows struct {
	// Alias is their quoted name in the query.
	Alias string
	// Table is the table or view whose column types they have.
	Table string
	// IsModelTable reports that they are that table's own rows, and that it is the
	// model's. Other rows cannot be looked up there by their keys.
	IsModelTable bool
	// IsDerived marks the rows of a subquery or a WITH query. No catalogue has their
	// types, so Table is the model's, and the SQL relies on it as little as it can.
	IsDerived bool
}

// Join returns a table and the ON condition that, joined to a query, leave just
// the selected ones of rows. Bun strings WHERE conditions together flat, so that
// a WhereOr would undo one more; it cannot undo an inner join. The table is to be
// given the alias name.
func (w *Writer) Join(s *plan.Selection, rows Rows, name string) (table, on string) {
	w.scopes[0] = row{table: rows.Table, alias: rows.Alias, def: s.Model.Record, isDerived: rows.IsDerived}
	var conditions, keys []string
	for _, n := range s.Root.Conjuncts() {
		if keys == nil && rows.IsModelTable && s.Model.Key != nil && isFewKeys(n) {
			keys = w.keysOf(n)
			// Without a unique index, as in a view, the key of the user's row may be another's too.
			if w.key().IsUnique || !slices.ContainsFunc(n.Alternatives(), isOwn) {
				continue
			}
		}
		conditions = append(conditions, w.node(n, false))
	}
	switch {
	case keys == nil:
		return w.oneRow(), cond.And(conditions...)
	case w.dialect.Traits().JoinsSubqueries:
		// The server makes the same join of this, and FOR UPDATE may refuse a union in FROM.
		return w.oneRow(), cond.And(append([]string{w.keyIn(union(keys))}, conditions...)...)
	}
	key, exact := w.keyColumns()
	match := key + " = " + name + "." + keyColumn
	if exact != "" {
		match = cond.And(match, exact+" = "+name+"."+textColumn)
	}
	return union(keys), cond.And(append([]string{match}, conditions...)...)
}

// A SELECT * also gets the joined table's columns. Bun skips these, as it does
// any unknown column that begins with an underscore.
const (
	keyColumn  = "_regent_key"
	textColumn = "_regent_text"
)

// oneRow returns a table whose join changes nothing but by its condition.
func (w *Writer) oneRow() string {
	if w.dialect.Traits().SelectsNoColumns {
		return "(SELECT)"
	}
	return "(" + selectKeys("1", "") + ")"
}

// isFewKeys reports whether n is "granted" or "granted, or the user's own".
// Under an OR, a subquery makes the database scan the table; a union of keys
// does not, but would be slow for a rule that lets many rows through.
func isFewKeys(n *plan.Node) bool {
	alternatives := n.Alternatives()
	return slices.ContainsFunc(alternatives, isGrant) && !slices.ContainsFunc(alternatives, func(n *plan.Node) bool {
		return !isGrant(n) && !isOwn(n)
	})
}

func isGrant(n *plan.Node) bool { return n.Op == plan.OpMember || n.Op == plan.OpNonEmpty }

// isOwn reports whether n holds only for rows that refer to the user.
func isOwn(n *plan.Node) bool {
	switch n.Op {
	case plan.OpAnd, plan.OpSome:
		return slices.ContainsFunc(n.Children, isOwn)
	case plan.OpOr:
		return !slices.ContainsFunc(n.Children, func(n *plan.Node) bool { return !isOwn(n) })
	default:
		return n.Op == plan.OpCompare && n.Order == plan.Equal && n.Right.IsUserID
	}
}

func (w *Writer) keysOf(n *plan.Node) (selects []string) {
	outer := w.scopes[0]
	for _, alternative := range n.Alternatives() {
		if isGrant(alternative) {
			selects = append(selects, w.granted(alternative)...)
			continue
		}
		w.scopes[0].alias = w.newAlias()
		from := " FROM " + w.db.Table(outer.table) + " AS " + w.scopes[0].alias
		selects = append(selects, selectKeys(w.keyColumns())+from+" WHERE "+w.node(alternative, false))
		w.scopes[0] = outer
	}
	return selects
}

func selectKeys(key, exact string) string {
	if exact == "" {
		return "SELECT " + key + " AS " + keyColumn
	}
	return "SELECT " + key + " AS " + keyColumn + ", " + exact + " AS " + textColumn
}

// union has each key once, even that of a grant to two of the user's groups.
func union(selects []string) string {
	if len(selects) == 1 {
		return "(SELECT DISTINCT" + strings.TrimPrefix(selects[0], "SELECT") + ")"
	}
	return "(" + strings.Join(selects, " UNION ") + ")"
}

func (w *Writer) keyAmong(selects []string) string {
	return w.keyIn("(" + strings.Join(selects, " UNION ALL ") + ")")
}

// keyIn tests that the row's key is among those of a subquery.
func (w *Writer) keyIn(subquery string) string {
	key, exact := w.keyColumns()
	if exact != "" {
		key = "(" + key + ", " + exact + ")"
	}
	// MySQL runs a bare UNION anew for each row; one in FROM, once.
	return key + " IN (SELECT * FROM " + subquery + " AS " + w.newAlias() + ")"
}
