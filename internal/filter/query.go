package filter

import (
	"github.com/regent-auth/regent/internal/plansql"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/internal/sqldb/sqltext"
)

// queryOf tells the planner what a query does with the filtered rows. sql is its draft.
func (f *filter) queryOf(sql string, outline sqltext.Select, isCount bool) plansql.Query {
	clauses := sqltext.ParseClauses(f.s.syntax, sql, f.marker())
	q := plansql.Query{Where: clauses.Where, Order: clauses.Order, SortColumn: f.fieldOf(clauses.SortedBy), IsDescending: clauses.IsDescending}
	q.IsSortedOtherwise = q.Order != "" && q.SortColumn == nil
	if !isCount { // Bun leaves the order and the limit out of a count.
		q.Rows = clauses.Rows
	}
	for _, e := range clauses.Equalities {
		// A name with no alias may be another table's.
		if field := f.fieldOf(e.Column); field != nil && (e.Alias != "" || clauses.IsPlain) {
			q.Equalities = append(q.Equalities, plansql.Equality{Field: field, Test: e.Test})
		}
	}
	source, _ := outline.Find(f.s.syntax, f.alias)
	isFirst := len(outline.From) > 0 && outline.From[0].Start == source.Start
	isOurs := func(c sqltext.Column) bool { return f.fieldOf(c) != nil }
	// A copy would get other literals, which mean something else under some settings.
	q.IsPlain = clauses.IsPlain && isFirst && allOf(clauses.Columns, isOurs) && f.s.db.SafeLiterals(q.Where+q.Order) == q.Where+q.Order
	q.IsPlainCount = q.IsPlain && isCount && len(outline.From) == 2
	return q
}

// fieldOf returns the field that c names in the filtered rows, or nil.
func (f *filter) fieldOf(c sqltext.Column) *schema.Field {
	field := f.selection.Model.Field(c.Name)
	if field == nil || c.Alias != "" && c.Alias != f.alias {
		return nil
	}
	// A model may have a field that its table lacks.
	if _, err := f.target().ColumnType(f.s.objects.TableOf(f.selection.Model.Record), c.Name); err != nil {
		return nil
	}
	return field
}
