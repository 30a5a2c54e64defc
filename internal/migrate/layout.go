package migrate

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/regent-auth/regent/internal/sqldb"
)

// A Layout describes the tables that the database's catalogue listed. It never changes;
// Migrate replaces it.
type Layout struct {
	db          *sqldb.DB
	DjangoOwned bool
	Tables      map[string]bool

	// The unquoted names of the tables that differ between sites. The others are
	// auth_group, auth_group_permissions, auth_permission and django_content_type.
	Names
	UserGrants, GroupGrants, Sessions string

	// UserColumns and GroupName are as found, or as Migrate would make them.
	UserColumns map[string]sqldb.ColumnInfo
	GroupName   sqldb.ColumnInfo
	// UserColumnOf names the column of each link table that refers to users.
	UserColumnOf map[string]string
}

// Names are those that a custom user model changes.
type Names struct{ Users, UserGroups, UserPermissions, UsernameColumn string }

func (s *Schema) inspect(ctx context.Context) (*Layout, error) {
	tables, err := s.db.Tables(ctx)
	if err != nil {
		return nil, err
	}
	l := &Layout{db: s.db, DjangoOwned: tables["django_migrations"], Tables: tables, Names: s.names}
	l.UserGrants = l.choose(guardianUserGrants, regentUserGrants)
	l.GroupGrants = l.choose(guardianGroupGrants, regentGroupGrants)
	l.Sessions = l.choose("django_session", "regent_session")

	columns := map[string]map[string]sqldb.ColumnInfo{}
	for _, t := range l.authTables() {
		if t.Name == l.Users || t.Name == l.UserGroups || t.Name == l.UserPermissions || t.Name == "auth_group" {
			if columns[t.Name], err = l.columnsOf(ctx, t); err != nil {
				return nil, err
			}
		}
	}
	l.UserColumns, l.GroupName = columns[l.Users], columns["auth_group"]["name"]
	l.UserColumnOf = map[string]string{l.UserGroups: userColumn(columns[l.UserGroups]), l.UserPermissions: userColumn(columns[l.UserPermissions])}
	return l, l.checkUserTable()
}

// use makes l the layout, and gives queries the names in braces that they may use.
func (s *Schema) use(l *Layout) {
	quote := s.db.Quote
	s.db.SetNames(strings.NewReplacer(
		"{users}", quote(l.Users), "{username}", quote(l.UsernameColumn), "{u.*}", l.UserSelection("u"),
		"{user_groups}", quote(l.UserGroups), "{user_groups.user}", quote(l.UserColumnOf[l.UserGroups]),
		"{user_permissions}", quote(l.UserPermissions), "{user_permissions.user}", quote(l.UserColumnOf[l.UserPermissions]),
		"{user_grants}", l.UserGrants, "{group_grants}", l.GroupGrants, "{sessions}", l.Sessions,
		"{encoding}", s.db.EncodingProbe(),
	))
	s.layout.Store(l)
}

// Wanted returns every table that Regent needs, as Migrate would make it.
func (l *Layout) Wanted() (tables []Table) {
	for _, m := range l.steps() {
		tables = append(tables, m.tables...)
	}
	return tables
}

// UserReferences returns "table WHERE column" for each column of Regent's own
// tables that refers to a user.
func (l *Layout) UserReferences() (found []string) {
	for _, m := range migrations {
		for _, t := range m.tables {
			for _, c := range t.columns {
				if c.kind.references == usersReference && l.Tables[t.Name] {
					found = append(found, t.Name+" WHERE "+l.db.Quote(c.name))
				}
			}
		}
	}
	return found
}

// choose picks between a table of Django's and Regent's substitute, for a site without
// the app. A substitute stays in use, with its rows, until Migrate moves them.
func (l *Layout) choose(theirs, ours string) string {
	if l.Tables[ours] || l.DjangoOwned && !l.Tables[theirs] {
		return ours
	}
	return theirs
}

// userColumn finds the column of a link table that Django named after the user model.
func userColumn(columns map[string]sqldb.ColumnInfo) string {
	if _, ok := columns["user_id"]; !ok {
		for _, name := range slices.Sorted(maps.Keys(columns)) {
			if strings.HasSuffix(name, "_id") && name != "group_id" && name != "permission_id" {
				return name
			}
		}
	}
	return "user_id"
}

func (l *Layout) checkUserTable() error {
	if !strings.Contains(l.UserColumns["id"].Type, "int") {
		return fmt.Errorf("regent: the key of the user table %s must be an integer column called id", l.Users)
	}
	if _, ok := l.UserColumns["password"]; !ok {
		return fmt.Errorf("regent: %s has no password column, so it is not a user table; check UserTable", l.Users)
	}
	if _, ok := l.UserColumns[l.UsernameColumn]; !ok {
		return fmt.Errorf("regent: the user table %s has no column %s; set UsernameColumn to the site's USERNAME_FIELD",
			l.Users, l.UsernameColumn)
	}
	return nil
}

// columnsOf describes t as it is or, if it is missing, as it will be.
func (l *Layout) columnsOf(ctx context.Context, t Table) (map[string]sqldb.ColumnInfo, error) {
	if l.Tables[t.Name] {
		return l.db.Columns(ctx, t.Name)
	}
	columns := map[string]sqldb.ColumnInfo{}
	for _, c := range t.columns {
		columns[c.name] = sqldb.ColumnInfo{Name: c.name, Type: c.kind.sql(l.db.Traits().Types)}
	}
	return columns, nil
}
