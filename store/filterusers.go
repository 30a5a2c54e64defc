package store

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
)

// selectFromUserTable points a query whose model is authn.User at the site's user
// table. Bun takes that to be "users", with a column for every field.
func (s *Store) selectFromUserTable(q *bun.SelectQuery) error {
	model, ok := q.GetModel().(bun.TableModel)
	if !ok || model.Table().Type != reflect.TypeFor[authn.User]() {
		return nil
	}
	alias := string(model.Table().SQLAlias)
	sql, err := s.draft(q)
	if err != nil || !strings.Contains(sql, " FROM "+string(model.Table().SQLNameForSelects)+" AS "+alias) {
		return err // The caller has chosen the table.
	}
	table := s.quote(s.layout().users)
	if slices.ContainsFunc(userFields, func(field string) bool {
		return !s.hasUserColumn(field) && strings.Contains(sql, alias+"."+s.quote(field))
	}) {
		table = s.completeUserTable()
	}
	q.ModelTableExpr(table + " AS " + alias)
	return nil
}

// hasUserColumn reports whether a field of authn.User is the column of that name.
func (s *Store) hasUserColumn(field string) bool {
	_, ok := s.layout().userColumns[field]
	return ok && (field != "username" || s.config.UsernameColumn == field)
}

// completeUserTable returns a subquery that has the user table's columns, and one
// for every field of authn.User.
func (s *Store) completeUserTable() string {
	var columns []string
	for _, field := range userFields {
		columns = append(columns, s.userField("u", field)+" AS "+field)
	}
	for _, name := range slices.Sorted(maps.Keys(s.layout().userColumns)) {
		if !slices.Contains(userFields, name) {
			columns = append(columns, "u."+s.quote(name))
		}
	}
	return "(SELECT " + strings.Join(columns, ", ") + " FROM " + s.quote(s.layout().users) + " AS u)"
}
