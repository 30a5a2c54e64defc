package filter

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/objects"
	"github.com/regent-auth/regent/internal/plansql"
	"github.com/regent-auth/regent/internal/sqldb/sqltext"
)

// The functions here decide whether a filter's join does its job in a query.

const filterPrefix = "regent_filter_"

// marker is the name of the table that stands for the filter in a draft.
func (f *filter) marker() string { return f.name + f.subject() }

// subject is the same for all filters of one user and permission.
func (f *filter) subject() string {
	return fmt.Sprintf(" %d %x", f.selection.UserID, f.selection.Perm)
}

func isFilter(source sqltext.Source) bool { return strings.HasPrefix(source.Table, filterPrefix) }

// outline reads q, in which the filter must be a whole item of the FROM clause.
func (f *filter) outline(q *bun.SelectQuery) (_ sqltext.Select, draft string, _ error) {
	sql, err := f.s.draft(q)
	if err != nil {
		return sqltext.Select{}, "", err
	}
	outline, marker := sqltext.Parse(f.s.syntax, sql), f.marker()
	isWhole := func(source sqltext.Source) bool { return source.Table == marker && source.IsBare }
	if len(outline.From) > 0 && !slices.ContainsFunc(outline.From, isWhole) {
		return outline, sql, badQuery("the query changes or hides the filter's join; " +
			"call JoinOn before Filter, end each comment, and keep later clauses out of the raw SQL of a table or join")
	}
	return outline, sql, nil
}

// withNames returns the WITH queries that the join can read. Some may come later
// in the statement, and are found in the outer queries.
func (f *filter) withNames(written sqltext.Select, outer []*bun.SelectQuery) ([]string, error) {
	if !written.SeesLaterWith {
		return written.With, nil
	}
	names := written.With
	for _, q := range outer {
		sql, err := f.s.draft(q)
		if err != nil {
			return nil, err
		}
		names = append(names, sqltext.Parse(f.s.syntax, sql).With...)
	}
	return names, nil
}

func (f *filter) modelRows() plansql.Rows {
	return plansql.Rows{Alias: f.s.db.Quote(f.alias), Table: f.selection.Model.Table, IsModelTable: true}
}

// findRows returns what the alias means in the query.
func (f *filter) findRows(outline sqltext.Select) (plansql.Rows, error) {
	source, ok := outline.Find(f.s.syntax, f.alias)
	if !ok {
		return plansql.Rows{}, badQuery("the query has no table called %q; give FilterAs the alias that it has", f.alias)
	}
	rows := f.modelRows()
	switch {
	case source.Table == "" || containsName(outline.With, source.Table):
		rows.IsModelTable, rows.IsDerived = false, true
	case source.IsPart || source.Table != f.s.objects.TableOf(f.selection.Model.Record):
		rows.Table, rows.IsModelTable = source.Table, false
	}
	return rows, nil
}

// checkTable refuses a table that does not seem to hold objects of the model. A
// wrong alias could otherwise judge folders by the rules and grants of papers.
func (f *filter) checkTable(table string) error {
	model := f.selection.Model
	if table == model.Table || strings.EqualFold(table, f.s.objects.TableOf(model.Record)) {
		return nil
	}
	other := f.s.objects.RecordOfTable(func(name string) bool { return strings.EqualFold(name, table) })
	// With or without a schema, a name still says what the table holds.
	hasSameName := func(name string) bool { return strings.EqualFold(withoutSchema(name), withoutSchema(table)) }
	if other == nil && !hasSameName(f.s.objects.TableOf(model.Record)) {
		other = f.s.objects.RecordOfTable(hasSameName)
	}
	if other != nil {
		return badQuery("%q is the table %s, which holds %v and not %v", f.alias, table, other.Type, model.Type)
	}
	if !f.isAliasGiven || objects.IsUserModel(model) {
		return nil
	}
	for _, field := range model.Fields {
		_, err := f.target().ColumnType(table, field.Name)
		if errors.As(err, new(plansql.NotFoundError)) {
			return badQuery("%q is the table %s, which lacks the column %s of %v; check the alias, or select its rows in a subquery",
				f.alias, table, field.Name, model.Type)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// covers reports whether all the rows of arm have passed a filter like f.
func (f *filter) covers(arm sqltext.Select) bool {
	isLikeF := func(source sqltext.Source) bool {
		return isFilter(source) && strings.HasSuffix(source.Table, f.subject())
	}
	isCovered := func(source sqltext.Source) bool { return source.Subquery != nil && f.covers(*source.Subquery) }
	return allOf(arm.Unions, f.covers) && (slices.ContainsFunc(arm.From, isLikeF) || len(arm.From) > 0 && allOf(arm.From, isCovered))
}

// unfilteredTable returns the name of the filtered table, if one of arms reads it
// with no filter at all. An arm that was added after Filter may read any other.
func (f *filter) unfilteredTable(arms []sqltext.Select, rows plansql.Rows) string {
	filtered := []string{withoutSchema(rows.Table), withoutSchema(f.s.objects.TableOf(f.selection.Model.Record))}
	for arms = slices.Clone(arms); len(arms) > 0; arms = arms[1:] {
		arm := arms[0]
		arms = append(arms, arm.Unions...)
		if slices.ContainsFunc(arm.From, isFilter) {
			continue
		}
		for _, source := range arm.From {
			if containsName(filtered, withoutSchema(source.Table)) {
				return source.Table
			}
			if source.Subquery != nil {
				arms = append(arms, *source.Subquery)
			}
		}
	}
	return ""
}

// checkTablesRead makes sure that the tables which join reads, such as those of
// grants and relations, mean to q what they mean to a check.
func (f *filter) checkTablesRead(q *bun.SelectQuery, join string, with []string) error {
	isOtherPool := q.DB().DB != f.s.db.Pool.DB && q.DB().DB != f.s.otherPool.Load()
	if len(with) == 0 && !isOtherPool {
		return nil
	}
	tables := sqltext.Tables(f.s.syntax, join)
	for _, table := range tables {
		if containsName(with, table) {
			return badQuery("a WITH query hides the table %s, which the filter reads; give it another name", table)
		}
	}
	if len(tables) > 0 && isOtherPool {
		return f.checkDatabase(q)
	}
	return nil
}

// checkDatabase accepts a second pool or a replica, whose database has the name
// of Regent's.
func (f *filter) checkDatabase(q *bun.SelectQuery) error {
	query := f.s.db.Traits().NameQuery
	var ours, theirs string
	if err := f.s.db.Scan(f.ctx, []any{&ours}, query); err != nil {
		return err
	}
	if err := q.NewRaw(query).Scan(f.ctx, &theirs); err != nil {
		return f.s.db.Failed(err)
	}
	if ours != theirs {
		return badQuery("the query is for another database, %q, and the grants and related rows are in %q; use that database's own Auth", theirs, ours)
	}
	f.s.otherPool.Store(q.DB().DB)
	return nil
}

// containsName ignores case, as some of the databases do.
func containsName(names []string, name string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

func withoutSchema(table string) string { return table[strings.LastIndexByte(table, '.')+1:] }

func allOf[T any](list []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(list, func(item T) bool { return !holds(item) })
}
