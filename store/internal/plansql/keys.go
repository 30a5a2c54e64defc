package plansql

import (
	"fmt"
	"slices"
	"strings"

	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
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
}

// Join returns a table and the ON condition that, joined to a query, leave just
// the selected ones of rows. Bun strings WHERE conditions together flat, so that
// a WhereOr would undo one more; it cannot undo an inner join. The table is to be
// given the alias name.
func (w *Writer) Join(s *plan.Selection, rows Rows, name string) (table, on string) {
	w.scopes[0] = row{rows.Table, rows.Alias, s.Model.Record}
	var conditions, keys []string
	for _, n := range s.Root.Conjuncts() {
		if keys == nil && rows.IsModelTable && s.Model.Key != nil && isFewKeys(n) {
			keys = w.keysOf(n)
		} else {
			conditions = append(conditions, w.node(n, false))
		}
	}
	switch {
	case keys == nil:
		return w.oneRow(), and(conditions...)
	case w.dialect == dialect.PG:
		// FOR UPDATE refuses a union in FROM. PostgreSQL makes the same join of this.
		return w.oneRow(), and(append([]string{w.keyIn(union(keys))}, conditions...)...)
	}
	key, exact := w.keyColumns()
	match := key + " = " + name + "." + keyColumn
	if exact != "" {
		match = and(match, exact+" = "+name+"."+textColumn)
	}
	return union(keys), and(append([]string{match}, conditions...)...)
}

// A SELECT * also gets the joined table's columns. Bun skips these, as it does
// any unknown column that begins with an underscore.
const (
	keyColumn  = "_regent_key"
	textColumn = "_regent_text"
)

// oneRow returns a table whose join changes nothing but by its condition.
func (w *Writer) oneRow() string {
	if w.dialect == dialect.PG {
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

// keyColumns returns the object's key and, if a collation could take two keys
// for one, its exact text.
func (w *Writer) keyColumns() (key, exact string) {
	c := w.column(w.scopes[0], w.scopes[0].def.Key)
	if c.field.Kind == schema.String {
		return c.sql, w.text(c)
	}
	return c.sql, ""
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

// granted returns queries for the keys on which n's grant is held. A stored key
// counts only in the one spelling that a check would look for: "007" is not 7.
func (w *Writer) granted(n *plan.Node) []string {
	w.at = n.Place
	perm := ""
	if n.Op == plan.OpMember {
		perm = "?" // No permission has such a name.
		if v := n.Left.Value; v.IsString() && v.Text() != "" {
			perm = v.Text()
		}
	}
	w.literal(perm)
	grants := " " + w.db.Grants(n.Set, perm) + " AND "
	c := w.column(w.scopes[0], w.scopes[0].def.Key)
	if c.field.Kind == schema.Int || c.field.Kind == schema.Uint {
		key := w.asInteger(c)
		if w.dialect == dialect.MySQL { // Digits are the same bytes in any character set that Django runs on.
			return []string{selectKeys(key, "") + grants + "CAST(" + key + " AS BINARY) = " + objectKey}
		}
		return []string{selectKeys(key, "") + grants + w.exact(key) + " = " + w.exact(objectKey)}
	}
	t, exact := w.typeOf(c), ""
	if c.field.Kind == schema.String {
		exact = w.exact(objectKey)
	}
	switch {
	case t.Name == "uuid" && w.dialect == dialect.MySQL:
		return []string{selectKeys("CAST("+objectKey+" AS UUID)", exact) + grants + w.isUUID()}
	case t.Name == "uuid" && w.dialect == dialect.PG:
		return []string{selectKeys("CASE WHEN "+w.isUUID()+" THEN CAST("+objectKey+" AS uuid) END", exact) + grants + w.isUUID()}
	case c.field.Kind == schema.String:
		return []string{selectKeys(collated(objectKey, t), exact) + grants + always}
	}
	var selects []string
	for _, spelling := range spellings[:w.spellingCount(c)] {
		selects = append(selects, selectKeys(collated(fmt.Sprintf(spelling.sql, objectKey), t), "")+grants+w.isUUID())
	}
	return selects
}

const objectKey = "g.object_pk"

func (w *Writer) asInteger(c column) string {
	switch {
	case w.dialect == dialect.MySQL && c.field.Kind == schema.Uint:
		return "CAST(" + objectKey + " AS UNSIGNED)"
	case w.dialect == dialect.MySQL:
		return "CAST(" + objectKey + " AS SIGNED)"
	case w.dialect == dialect.SQLite:
		return "CAST(" + objectKey + " AS INTEGER)"
	}
	// PostgreSQL fails on text that is no number, and on a number too large.
	number := "CAST(" + objectKey + " AS numeric)"
	if c.field.Kind == schema.Int || !w.typeOf(c).is("numeric") {
		number = "CASE WHEN " + number + " BETWEEN -9223372036854775808 AND 9223372036854775807 THEN CAST(" + objectKey + " AS bigint) END"
	}
	return "CASE WHEN " + objectKey + " ~ '^-{0,1}[0123456789]+$' THEN " + number + " END"
}

func (w *Writer) isUUID() string {
	digits := func(n int) string { return strings.Repeat("[0-9a-f]", n) }
	pattern := strings.Join([]string{digits(8), digits(4), digits(4), digits(4), digits(12)}, "-")
	switch w.dialect {
	case dialect.SQLite:
		return objectKey + " GLOB '" + pattern + "'"
	case dialect.PG:
		return w.exact(objectKey) + " ~ '^" + pattern + "$'"
	default:
		return "CHAR_LENGTH(" + objectKey + ") = 36 AND CONVERT(" + objectKey + " USING utf8mb4) COLLATE utf8mb4_bin REGEXP '" + pattern + "'"
	}
}

// collated gives text the collation of a MySQL column, whose index it can then use.
func collated(sql string, t Type) string {
	charset, _, ok := strings.Cut(t.Collation, "_")
	if !ok {
		return sql
	}
	return "CONVERT(" + sql + " USING " + charset + ") COLLATE " + t.Collation
}
