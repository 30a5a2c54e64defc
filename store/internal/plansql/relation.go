package plansql

import (
	"strings"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

func (w *Writer) some(n *plan.Node) string {
	return w.through(w.scopes[n.Left.Scope], n.Left.Path, func(owner row) string {
		return w.exists(owner, n.Relation, func(related row) string {
			w.scopes[n.Scope] = related
			return w.node(n.Children[0], false)
		})
	})
}

// through returns SQL that is true if path leads from start to a row for which
// test holds.
func (w *Writer) through(start row, path []*schema.Relation, test func(row) string) string {
	if len(path) == 0 {
		return test(start)
	}
	return w.exists(start, path[0], func(next row) string { return w.through(next, path[1:], test) })
}

func (w *Writer) exists(owner row, rel *schema.Relation, test func(row) string) string {
	if rel.From == nil {
		return w.refuse("the relation %q has no table", rel.Name)
	}
	from, related, link := w.related(rel)
	where := test(related)
	if where == never {
		return never
	}
	return "EXISTS (SELECT 1 FROM " + from + " WHERE " + and(w.equalColumns(link, w.column(owner, rel.From)), w.live(related, rel.Target.SoftDelete), where) + ")"
}

// related returns the tables of rel's rows, those rows, and the column that
// holds their owner's key.
func (w *Writer) related(rel *schema.Relation) (from string, related row, link column) {
	related = row{rel.Target.Table, w.newAlias(), rel.Target}
	from = w.db.Table(related.table) + " AS " + related.alias
	if rel.Junction == nil {
		return from, related, w.column(related, rel.To)
	}
	junction := row{table: rel.Junction.Table, alias: w.newAlias()}
	from += " JOIN " + w.db.Table(junction.table) + " AS " + junction.alias +
		" ON " + and(w.equalColumns(w.column(junction, rel.Junction.To), w.column(related, rel.To)), w.live(junction, rel.Junction.SoftDelete))
	return from, related, w.column(junction, rel.Junction.From)
}

// equalColumns joins on keys, by the index and then exactly.
func (w *Writer) equalColumns(a, b column) string {
	if a.field.Kind != schema.String || b.field.Kind != schema.String {
		return a.sql + " = " + b.sql
	}
	return and(a.sql+" = "+b.sql, w.text(a)+" = "+w.text(b))
}

// live leaves out the rows that f, a soft-delete column or nil, marks.
func (w *Writer) live(r row, f *schema.Field) string {
	if f == nil {
		return always
	}
	isUnset := plan.Compare(plan.Equal, plan.Operand{From: plan.Column, Field: f}, plan.Const(f.WhenNull()), w.at)
	return w.leaf(isUnset, false, []row{r}, 0)
}

// Related returns a query for the rows that rel leads to from any of keys: the
// owner's key, and then the columns named.
func (w *Writer) Related(rel *schema.Relation, keys []schema.Value, columns []string) string {
	from, related, link := w.related(rel)
	selected := []string{link.sql}
	for _, name := range columns {
		selected = append(selected, w.db.Column(related.table, related.alias, name))
	}
	where := w.among(link, keys, false)
	if !rel.WithDeleted {
		where = and(where, w.live(related, rel.Target.SoftDelete))
	}
	return "SELECT " + strings.Join(selected, ", ") + " FROM " + from + " WHERE " + where
}
