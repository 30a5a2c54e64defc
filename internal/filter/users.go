package filter

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/migrate"
)

// selectFromUserTable points a query whose model is authn.User at the site's user
// table. Bun takes that to be "users", with a column for every field.
func (s *Filters) selectFromUserTable(q *bun.SelectQuery) error {
	model, ok := q.GetModel().(bun.TableModel)
	if !ok || model.Table().Type != reflect.TypeFor[authn.User]() {
		return nil
	}
	alias := string(model.Table().SQLAlias)
	sql, err := s.draft(q)
	if err != nil || !strings.Contains(sql, " FROM "+string(model.Table().SQLNameForSelects)+" AS "+alias) {
		return err // The caller has chosen the table.
	}
	table := s.db.Quote(s.layout().Users)
	if slices.ContainsFunc(migrate.UserFields, func(field string) bool {
		return !s.layout().HasUserColumn(field) && strings.Contains(sql, alias+"."+s.db.Quote(field))
	}) {
		table = s.completeUserTable()
	}
	q.ModelTableExpr(table + " AS " + alias)
	return nil
}

// completeUserTable returns a subquery that has the user table's columns, and one
// for every field of authn.User.
func (s *Filters) completeUserTable() string {
	var columns []string
	for _, field := range migrate.UserFields {
		columns = append(columns, s.layout().UserField("u", field)+" AS "+field)
	}
	for _, name := range slices.Sorted(maps.Keys(s.layout().UserColumns)) {
		if !slices.Contains(migrate.UserFields, name) {
			columns = append(columns, "u."+s.db.Quote(name))
		}
	}
	return "(SELECT " + strings.Join(columns, ", ") + " FROM " + s.db.Quote(s.layout().Users) + " AS u)"
}
