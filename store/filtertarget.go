package store

import (
	"context"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/store/internal/plansql"
)

// findings are what lists have learnt of the application's tables. They hold
// until the process ends, so a column that changes its type needs a restart.
type findings struct {
	columns sync.Map // table to plansql.Table
	times   atomic.Pointer[driverTimes]
}

// sqlTarget is the store as plansql sees it, for one call.
type sqlTarget struct {
	s         *Store
	ctx       context.Context //nolint:containedctx // It lives for one call.
	selection *plan.Selection
	// conn is where the SQL will run.
	conn plansql.Conn
	// assumedInteger is a field whose column the caller will check for itself.
	assumedInteger *schema.Field
}

// sqlTarget returns the target of the store's own queries.
func (s *Store) sqlTarget(ctx context.Context) sqlTarget {
	return sqlTarget{s: s, ctx: ctx, conn: s.DB(ctx)}
}

func (t sqlTarget) Table(name string) string {
	if name == userTable || name == membershipTable {
		return t.s.layout().expand(name)
	}
	return string(t.s.db.QueryGen().AppendIdent(nil, name))
}

func (t sqlTarget) Column(table, alias, name string) string {
	switch {
	case table == userTable:
		return t.s.userField(alias, name)
	case table == membershipTable && name == "user_id":
		return t.s.layout().expand(alias + ".{user_groups.user}")
	case alias == "":
		return t.s.quote(name)
	default:
		return alias + "." + t.s.quote(name)
	}
}

func (t sqlTarget) Type(table string, field *schema.Field) (plansql.Type, error) {
	l, name := t.s.layout(), field.Name
	switch {
	case field == t.assumedInteger:
		return plansql.Assumed(field.Kind), nil
	case table == membershipTable && name == "user_id":
		table, name = l.userGroups, l.userColumnOf[l.userGroups]
	case table == membershipTable:
		table = l.userGroups
	case table == userTable && name == "username":
		table, name = l.users, t.s.config.UsernameColumn
	case table == userTable && !t.s.hasUserColumn(name):
		return plansql.Assumed(field.Kind), nil
	case table == userTable:
		table = l.users
	}
	found, err := t.columnType(table, name)
	if err != nil || t.s.dialect != dialect.MySQL || field.Kind != schema.String || !found.IsTime() {
		return found, err
	}
	times, err := t.driverTimes()
	if !times.areParsed {
		found = found.AsPrinted()
	}
	return found, err
}

// columnType asks the catalogue again for a column that it lacks, which may be new.
func (t sqlTarget) columnType(table, name string) (plansql.Type, error) {
	kept, _ := t.s.findings.columns.Load(table)
	columns, _ := kept.(plansql.Table)
	if found, ok := columns.Column(name); ok {
		return found, nil
	}
	columns, err := plansql.ReadTable(t.ctx, t.conn, table)
	switch {
	case err != nil:
		return plansql.Type{}, failed(err)
	case !columns.Exists():
		return plansql.Type{}, plansql.NotFound{Table: table}
	}
	t.s.findings.columns.Store(table, columns)
	found, ok := columns.Column(name)
	if !ok {
		return found, plansql.NotFound{Table: table, Column: name}
	}
	return found, nil
}

// Zone follows whoever fills the struct that a check would read: the store for
// a user, and else the driver, which labels MySQL's times with its DSN's zone.
func (t sqlTarget) Zone(table string) (*time.Location, error) {
	switch {
	case t.s.dialect != dialect.PG && table == userTable:
		return t.s.config.TimeZone, nil
	case t.s.dialect != dialect.MySQL:
		return time.UTC, nil
	}
	times, err := t.driverTimes()
	return times.zone, err
}

// driverTimes is how MySQL's driver hands over a time, which its DSN decides.
type driverTimes struct {
	areParsed bool
	zone      *time.Location
}

func (t sqlTarget) driverTimes() (driverTimes, error) {
	if times := t.s.findings.times.Load(); times != nil {
		return *times, nil
	}
	var probe any
	if err := t.s.scan(t.ctx, []any{&probe}, "SELECT CAST('2000-01-01' AS DATETIME)"); err != nil {
		return driverTimes{}, err
	}
	parsed, ok := probe.(time.Time) // Without parseTime Bun parses the text, as UTC.
	times := driverTimes{ok, parsed.Location()}
	t.s.findings.times.Store(&times)
	return times, nil
}

// Grants mirrors source.Grants, which a check reads. The permission is looked
// up in the statement, so that a list never goes by a stale ID.
func (t sqlTarget) Grants(set plan.SetName, perm string) string {
	s, model, l := t.s, t.selection.Model, t.s.layout()
	user := strconv.FormatInt(t.selection.UserID, 10)
	if t.selection.UserID == 0 {
		user = s.db.QueryGen().FormatQuery("?", s.anonymousID())
	}
	from, holder := l.userGrants+" g", "g.user_id"
	if set == plan.GroupGrants {
		from, holder = l.expand("{user_groups} m JOIN {group_grants} g ON g.group_id = m.group_id"), l.expand("m.{user_groups.user}")
	}
	sql := "FROM " + from + " JOIN auth_permission p ON p.id = g.permission_id AND p.content_type_id = g.content_type_id" +
		" JOIN django_content_type t ON t.id = p.content_type_id WHERE " + holder + " = " + user +
		t.named("t.app_label", model.App) + t.named("t.model", model.Name)
	if codename, ok := strings.CutPrefix(perm, model.App+"."); ok && storable(codename) {
		return sql + t.named("p.codename", codename)
	} else if perm != "" {
		return sql + " AND 1 = 0"
	}
	return sql
}

// named is Store.exact, in a form that MySQL is quicker to read.
func (t sqlTarget) named(column, name string) string {
	switch {
	case !plainName.MatchString(name):
		return t.s.db.QueryGen().FormatQuery(" AND ?", t.s.exact(column, name))
	case t.s.dialect == dialect.MySQL:
		return " AND " + column + " = '" + name + "' AND " + column + " = _binary'" + name + "'"
	default:
		return " AND " + column + " = '" + name + "'"
	}
}
