package store

import (
	"context"
	"database/sql"
	"reflect"
	"strings"

	"github.com/uptrace/bun"
	bunschema "github.com/uptrace/bun/schema"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/migrate"
	"github.com/regent-auth/regent/internal/sessiondata"
	"github.com/regent-auth/regent/internal/sqldb"
)

// A requestQuery reads a session, and with it the user whom it probably belongs to:
// their row, groups, permissions and profile. The user's ID lies inside the signed data,
// where SQL cannot reach it. So it comes from regent_login, or else from the caller.
type requestQuery struct {
	layout *migrate.Layout
	text   string
	// profile is nil if the profile needs a query of its own.
	profile *bunschema.Table
}

func (s *Store) requestQuery() *requestQuery {
	l := s.layout()
	if q := s.request.Load(); q != nil && q.layout == l {
		return q
	}
	const names = " JOIN auth_permission p ON p.id = h.permission_id JOIN django_content_type t ON t.id = p.content_type_id"
	permissions := s.db.ListOf("t.app_label", "p.codename")
	columns := `s.session_key, s.session_data, s.expire_date, {encoding},
		(SELECT ` + s.db.ListOf("g.name") + ` FROM {user_groups} m JOIN auth_group g ON g.id = m.group_id WHERE m.{user_groups.user} = u.id),
		(SELECT ` + permissions + ` FROM {user_permissions} h` + names + ` WHERE h.{user_permissions.user} = u.id),
		(SELECT ` + permissions + ` FROM {user_groups} m JOIN auth_group_permissions h ON h.group_id = m.group_id` + names + ` WHERE m.{user_groups.user} = u.id), {u.*}`
	tables := "{sessions} s LEFT JOIN {users} u ON u.id = ?1"
	if l.Tables["regent_login"] {
		tables = "{sessions} s LEFT JOIN regent_login l ON l.session_key = ?0 LEFT JOIN {users} u ON u.id = COALESCE(l.user_id, ?1)"
	}
	q := &requestQuery{layout: l, profile: s.plainProfile()}
	if q.profile != nil {
		tables += " LEFT JOIN " + string(q.profile.SQLNameForSelects) + " o ON o.user_id = u.id"
		names := []string{columns, "o.user_id"}
		for _, f := range q.profile.Fields {
			names = append(names, "o."+string(f.SQLName))
		}
		columns = strings.Join(names, ", ")
	}
	q.text = s.db.Expand("SELECT " + columns + " FROM " + tables + " WHERE s.session_key = ?0")
	s.request.Store(q)
	return q
}

// plainProfile returns the profile's table, unless reading it takes Bun's hooks or soft deletion.
func (s *Store) plainProfile() *bunschema.Table {
	if !s.config.hasProfile() {
		return nil
	}
	def := definition(s.config.Profile)
	switch reflect.Zero(def.Pointer).Interface().(type) {
	case bun.BeforeSelectHook, bun.AfterSelectHook, bun.BeforeScanRowHook, bun.AfterScanRowHook, bun.BeforeAppendModelHook:
		return nil
	}
	if table := s.db.Pool.Table(def.Type); table.SoftDeleteField == nil && !strings.Contains(string(table.SQLNameForSelects), "?") {
		return table
	}
	return nil
}

// WithSession returns the unexpired session under key, or [authn.ErrNotFound]. In the
// same query it reads the user who signed in to it through Regent, or else the one
// with the ID guess. That user may be nil, and counts only if the session's data agrees.
// hasProfile reports that their Facts have the profile, if there is one.
func (us accounts) WithSession(ctx context.Context, key string, guess int64) (session sessiondata.Row, user *authn.User, hasProfile bool, err error) {
	db, q := us.s.db, us.s.requestQuery()
	var encoding sql.NullString
	var lists [3]sql.NullString
	var row userRow
	var id, profileOwner sql.NullInt64
	into := append([]any{&session.Key, &session.Data, db.TimeInto(&session.Expires), &encoding, &lists[0], &lists[1], &lists[2], &id}, row.fields(us.s)[1:]...)
	var profile reflect.Value
	if q.profile != nil {
		profile, into = reflect.New(q.profile.Type), append(into, &profileOwner)
		for _, f := range q.profile.Fields {
			into = append(into, ifPresent{&profileOwner, fieldScanner{f, profile.Elem()}})
		}
	}
	found := 0
	err = db.EachPrepared(ctx, func(rows *sql.Rows) error { found++; return rows.Scan(into...) }, q.text, key, guess)
	switch {
	case err != nil:
		return session, nil, false, err
	case session.Key != key || !session.Expires.After(sqldb.Rounded(db.Now())): // The collation may have found a twin.
		return session, nil, false, authn.ErrNotFound
	case !id.Valid || found > 1 || db.CheckEncoding(encoding.String) != nil:
		return session, nil, false, nil //nolint:nilerr // The user's own queries say what is wrong.
	}
	row.id = id.Int64
	var facts authz.User
	for i, names := range []*[]string{&facts.Groups, &facts.Permissions, &facts.GroupPermissions} {
		var ok bool
		if *names, ok = sqldb.ParseList(lists[i]); !ok {
			return session, nil, false, nil
		}
	}
	if profileOwner.Valid {
		facts.Profile = profile.Interface()
	}
	user = row.user()
	setFacts(user, facts)
	return session, user, q.profile != nil, nil
}

// ifPresent scans a column of a left join only if the join has found a row.
type ifPresent struct {
	key *sql.NullInt64
	sql.Scanner
}

func (p ifPresent) Scan(src any) error {
	if !p.key.Valid {
		return nil
	}
	return p.Scanner.Scan(src)
}
