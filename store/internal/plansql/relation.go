package plansql

import (
	"fmt"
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
	belongs := and(w.belongsTo(link, w.column(owner, rel.From), rel), w.live(related, rel.Target.SoftDelete))
	sql := test(related)
	if sql != never {
		sql = "EXISTS (SELECT 1 FROM " + from + " WHERE " + and(belongs, sql) + ")"
	}
	if rel.Many || link.isUnique {
		return sql
	}
	// A check fails on a relation to one row that finds several.
	return w.unlessFailing(sql, "(SELECT COUNT(*) FROM "+from+" WHERE "+belongs+") > 1")
}

// related returns the tables of rel's rows, those rows, and the column that
// holds their owner's key.
func (w *Writer) related(rel *schema.Relation) (from string, related row, link column) {
	related = row{table: rel.Target.Table, alias: w.newAlias(), def: rel.Target}
	from = w.db.Table(related.table) + " AS " + related.alias
	link = w.column(related, rel.To)
	if j := rel.Junction; j != nil {
		junction := row{table: j.Table, alias: w.newAlias()}
		from += " JOIN " + w.db.Table(junction.table) + " AS " + junction.alias +
			" ON " + and(w.equalKeys(w.column(junction, j.To), link), w.live(junction, j.SoftDelete))
		link = w.column(junction, j.From)
	}
	link.kind = rel.LinkKind()
	return from, related, link
}

// belongsTo joins related rows to the column of their owner, as Go reads that.
func (w *Writer) belongsTo(link, owner column, rel *schema.Relation) string {
	equal, zero := w.equalKeys(link, owner), owner.field.Zero()
	switch {
	case owner.field.NullZero:
		return and(equal, w.compare(owner, plan.NotEqual, zero))
	case owner.field.Nullable || owner.field == rel.Owner.Key || rel.To == rel.Target.Key:
		// Joins on keys are spared the OR below, which would keep them from their indexes.
		return equal
	default:
		return or(equal, and(owner.sql+" IS NULL", w.amongKeys(link, []schema.Value{zero})))
	}
}

// equalKeys joins two columns, by an index and then exactly.
func (w *Writer) equalKeys(a, b column) string {
	kind := schema.JoinKind(a.kind, b.kind)
	if !isWhole(kind) {
		a.kind, b.kind = kind, kind
	}
	w.follow(a)
	w.follow(b)
	switch {
	case isWhole(kind):
		return w.flavor.number(a) + " = " + w.flavor.number(b)
	case kind == schema.String:
		return and(w.flavor.indexedJoin(a, b), w.text(a)+" = "+w.text(b))
	case a.class == uuids && b.class == uuids, a.name == b.name && a.collation == b.collation:
		return a.sql + " = " + b.sql
	case a.class == uuids:
		converted, _ := w.flavor.asColumn(w.hyphenatedUUID(b), a)
		return a.sql + " = " + converted
	}
	var forms []string
	for _, spelling := range w.spellings(a) {
		form, _ := w.flavor.asColumn(fmt.Sprintf(spelling.sql, w.hyphenatedUUID(b)), a)
		forms = append(forms, form)
	}
	return in(a.sql, forms, false)
}

// live leaves out the rows that f, a soft-delete column or nil, marks. It is the
// SQL of [schema.Field.MarksDeleted].
func (w *Writer) live(r row, f *schema.Field) string {
	if f == nil {
		return always
	}
	c := w.column(r, f)
	isNull := c.sql + " IS NULL"
	switch {
	case f.Nullable && !f.NullZero, f.Kind == schema.Unreadable && c.class != instants:
		return isNull
	case f.Kind == schema.Time, f.Kind == schema.Unreadable:
		c.kind = schema.Time
		return or(isNull, w.compare(c, plan.Less, schema.FirstDeletion))
	default:
		return or(isNull, w.compare(c, plan.Equal, f.Zero()))
	}
}

// amongKeys tests that link holds one of its owners' keys.
func (w *Writer) amongKeys(link column, keys []schema.Value) string {
	values := make([]schema.Value, 0, len(keys))
	for _, key := range keys {
		if v, ok := link.kind.ParseKey(key.Text()); ok {
			values = append(values, v)
		}
	}
	return w.among(link, values, false)
}

// Related returns a query for the rows that rel leads to from any of keys: the
// owner's key, and then the columns named.
func (w *Writer) Related(rel *schema.Relation, keys []schema.Value, columns []string) string {
	from, related, link := w.related(rel)
	selected := []string{link.sql}
	for _, name := range columns {
		selected = append(selected, w.db.Column(related.table, related.alias, name))
	}
	where := w.amongKeys(link, keys)
	if !rel.WithDeleted {
		where = and(where, w.live(related, rel.Target.SoftDelete))
	}
	return "SELECT " + strings.Join(selected, ", ") + " FROM " + from + " WHERE " + where
}
