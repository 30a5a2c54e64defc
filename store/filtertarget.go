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
	"github.com/regent-auth/regent/store/internal/plansql"
)

// findings are what lists have learnt of the application's tables. They hold
// until the process ends, so a column that changes its type needs a restart.
type findings struct {
	columns sync.Map // table to map[string]plansql.Type
	zone    atomic.Pointer[time.Location]
}

// sqlTarget is the store as plansql sees it, for one call.
type sqlTarget struct {
	s         *Store
	ctx       context.Context //nolint:containedctx // It lives for one call.
	selection *plan.Selection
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
	default:
		return alias + "." + t.s.quote(name)
	}
}

func (t sqlTarget) Type(table, name string) (plansql.Type, error) {
	if table == userTable {
		if table = t.s.layout().users; name == "username" {
			name = t.s.config.UsernameColumn
		}
	}
	found, _ := t.s.findings.columns.Load(table)
	if types, ok := found.(map[string]plansql.Type); ok {
		return types[name], nil
	}
	columns, err := t.s.catalogue(t.ctx, table)
	if err != nil || len(columns) == 0 {
		return plansql.Type{}, err
	}
	types := make(map[string]plansql.Type, len(columns))
	for name, c := range columns {
		types[name] = plansql.Type{Name: c.sqlType, IsText: c.isText(), Collation: c.collation}
	}
	t.s.findings.columns.Store(table, types)
	return types[name], nil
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
	if zone := t.s.findings.zone.Load(); zone != nil {
		return zone, nil
	}
	var probe any
	if err := t.s.scan(t.ctx, []any{&probe}, "SELECT CAST('2000-01-01' AS DATETIME)"); err != nil {
		return nil, err
	}
	parsed, _ := probe.(time.Time) // Without parseTime Bun parses the text, as UTC.
	t.s.findings.zone.Store(parsed.Location())
	return parsed.Location(), nil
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
