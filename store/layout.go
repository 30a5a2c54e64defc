package store

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/uptrace/bun/dialect"
)

// A layout is what a look at the database's catalogue found. It never changes;
// Migrate replaces it.
type layout struct {
	djangoOwned bool
	tables      map[string]bool

	// The unquoted names of the tables that differ between sites. The others are
	// auth_group, auth_group_permissions, auth_permission and django_content_type.
	users, userGroups, userPermissions string
	userGrants, groupGrants, sessions  string

	// userColumns and groupName are as found, or as Migrate would make them.
	userColumns map[string]columnInfo
	groupName   columnInfo
	// userColumnOf names the column of each link table that refers to users.
	userColumnOf map[string]string

	names *strings.Replacer
	// facts and session are the queries that every request runs, expanded once.
	facts   func() *hotQuery
	session *hotQuery
}

// A columnInfo is the catalogue's entry for a column.
type columnInfo struct {
	name, sqlType string
	// required means NOT NULL with no default.
	required bool
	// collation is MySQL's alone.
	collation string
}

var textType = regexp.MustCompile(`^(?:(?:var)?char(?:acter)?(?: varying)?|\w*text)(?:\((\d+)\))?$`)

var numberType = regexp.MustCompile(`^(?:\w*int|integer|decimal|numeric|real|double|float)\b`)

func (c columnInfo) isText() bool { return textType.MatchString(c.sqlType) }

func (c columnInfo) isInstant() bool {
	return strings.HasPrefix(c.sqlType, "datetime") || strings.HasPrefix(c.sqlType, "timestamp")
}

// sample returns, in JSON, a value that suits the column's type.
func (c columnInfo) sample() string {
	switch kind := c.sqlType; {
	case c.isInstant(), kind == "date":
		return `"now"`
	case strings.HasPrefix(kind, "time"):
		return `"00:00:00"`
	case strings.HasPrefix(kind, "bool"), kind == "tinyint(1)":
		return "false"
	case strings.HasPrefix(kind, "json"), strings.HasSuffix(kind, "[]"):
		return `"{}"`
	case numberType.MatchString(kind):
		return "0"
	}
	return `"VALUE"`
}

// limit returns the most characters that the column holds, or otherwise.
func (c columnInfo) limit(otherwise int) int {
	if m := textType.FindStringSubmatch(c.sqlType); m != nil {
		if n, err := strconv.Atoi(m[1]); err == nil {
			return n
		}
	}
	return otherwise
}

func (c columnInfo) ignoresCase() bool { return strings.HasSuffix(c.collation, "_ci") }

func (s *Store) layout() *layout { return s.found.Load() }

// expand puts quoted names in the place of
//
//	{users} {user_groups} {user_permissions} {user_grants} {group_grants} {sessions}
//	{username}                                   a column of {users}
//	{user_groups.user} {user_permissions.user}   their columns that refer to {users}
//	{encoding}                                   the value for checkEncoding
func (l *layout) expand(query string) string {
	if l == nil || !strings.Contains(query, "{") { // nil while Open looks
		return query
	}
	return l.names.Replace(query)
}

func (s *Store) inspect(ctx context.Context) (*layout, error) {
	tables, err := s.tableNames(ctx)
	if err != nil {
		return nil, err
	}
	l := &layout{
		djangoOwned: tables["django_migrations"], tables: tables,
		users: s.config.UserTable, userGroups: s.config.UserGroupsTable, userPermissions: s.config.UserPermissionsTable,
	}
	l.userGrants = l.choose(guardianUserGrants, ownUserGrants)
	l.groupGrants = l.choose(guardianGroupGrants, ownGroupGrants)
	l.sessions = l.choose("django_session", "regent_session")

	columns := map[string]map[string]columnInfo{}
	for _, t := range s.authTables(l) {
		if t.name == l.users || t.name == l.userGroups || t.name == l.userPermissions || t.name == "auth_group" {
			if columns[t.name], err = s.columnsOf(ctx, l, t); err != nil {
				return nil, err
			}
		}
	}
	l.userColumns, l.groupName = columns[l.users], columns["auth_group"]["name"]
	l.userColumnOf = map[string]string{l.userGroups: userColumn(columns[l.userGroups]), l.userPermissions: userColumn(columns[l.userPermissions])}
	l.names = strings.NewReplacer(
		"{users}", s.quote(l.users), "{username}", s.quote(s.config.UsernameColumn),
		"{user_groups}", s.quote(l.userGroups), "{user_groups.user}", s.quote(l.userColumnOf[l.userGroups]),
		"{user_permissions}", s.quote(l.userPermissions), "{user_permissions.user}", s.quote(l.userColumnOf[l.userPermissions]),
		"{encoding}", s.encodingProbe(),
		"{user_grants}", l.userGrants, "{group_grants}", l.groupGrants, "{sessions}", l.sessions,
	)
	l.facts = sync.OnceValue(func() *hotQuery { return &hotQuery{text: l.expand("SELECT " + s.userSelection("u") + factsQuery)} })
	l.session = &hotQuery{text: l.expand(sessionQuery)}
	return l, s.checkUserTable(l)
}

// choose picks between a table of Django's and its stand-in, for a site without
// the app. A stand-in keeps serving, and so keeps its rows, until Migrate
// hands them over.
func (l *layout) choose(theirs, ours string) string {
	if l.tables[ours] || l.djangoOwned && !l.tables[theirs] {
		return ours
	}
	return theirs
}

// userColumn finds the column of a link table that Django named after the user model.
func userColumn(columns map[string]columnInfo) string {
	if _, ok := columns["user_id"]; !ok {
		for _, name := range slices.Sorted(maps.Keys(columns)) {
			if strings.HasSuffix(name, "_id") && name != "group_id" && name != "permission_id" {
				return name
			}
		}
	}
	return "user_id"
}

func (s *Store) checkUserTable(l *layout) error {
	if !strings.Contains(l.userColumns["id"].sqlType, "int") {
		return fmt.Errorf("regent: the key of the user table %s must be an integer column called id", l.users)
	}
	if _, ok := l.userColumns["password"]; !ok {
		return fmt.Errorf("regent: %s has no password column, so it is not a user table; check UserTable", l.users)
	}
	if _, ok := l.userColumns[s.config.UsernameColumn]; !ok {
		return fmt.Errorf("regent: the user table %s has no column %s; set UsernameColumn to the site's USERNAME_FIELD",
			l.users, s.config.UsernameColumn)
	}
	return nil
}

func (s *Store) tableNames(ctx context.Context) (map[string]bool, error) {
	query := "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"
	switch s.dialect {
	case dialect.MySQL:
		query = "SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE()"
	case dialect.PG:
		query = "SELECT relname FROM pg_class WHERE relkind IN ('r', 'p', 'v', 'f') AND pg_table_is_visible(oid)"
	default:
	}
	names, err := collect(ctx, s, itself[string], query)
	tables := make(map[string]bool, len(names))
	for _, name := range names {
		tables[name] = true
	}
	return tables, err
}

// columnsOf describes t as it is or, if it is missing, as it will be.
func (s *Store) columnsOf(ctx context.Context, l *layout, t table) (map[string]columnInfo, error) {
	if l.tables[t.name] {
		return s.catalogue(ctx, t.name)
	}
	columns := map[string]columnInfo{}
	for _, c := range t.columns {
		columns[c.name] = columnInfo{name: c.name, sqlType: c.kind.sqlite}
	}
	return columns, nil
}

// catalogue returns the columns of a table, by name.
func (s *Store) catalogue(ctx context.Context, table string) (map[string]columnInfo, error) {
	// On SQLite, Django's JSONField is text with a check.
	query := `SELECT c.name,
			CASE WHEN EXISTS (SELECT 1 FROM sqlite_master t WHERE t.name = ?0 AND instr(t.sql, 'JSON_VALID("' || c.name || '")')) THEN 'json' ELSE lower(c.type) END,
			c."notnull" AND c.dflt_value IS NULL AND c.pk = 0, '' FROM pragma_table_info(?0) c`
	switch s.dialect {
	case dialect.MySQL:
		query = `SELECT column_name, column_type, is_nullable = 'NO' AND column_default IS NULL AND extra = '', COALESCE(collation_name, '')
			FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name = ?`
	case dialect.PG:
		query = `SELECT attname, format_type(atttypid, atttypmod), attnotnull AND NOT atthasdef AND attidentity = '', ''
			FROM pg_attribute WHERE attrelid = to_regclass(quote_ident(?)) AND attnum > 0 AND NOT attisdropped`
	default:
	}
	list, err := collect(ctx, s, func(c *columnInfo) []any { return []any{&c.name, &c.sqlType, &c.required, &c.collation} }, query, table)
	columns := make(map[string]columnInfo, len(list))
	for _, c := range list {
		columns[c.name] = c
	}
	return columns, err
}
