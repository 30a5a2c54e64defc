package store

import (
	"context"
	"slices"
	"strings"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/migrate"
	"github.com/regent-auth/regent/internal/sqldb"
)

// Source returns the store as an engine reads it. Each call is one query.
func (s *Store) Source() authz.Source { return source{s} }

type source struct{ s *Store }

func (src source) Permissions(ctx context.Context) ([]authz.Permission, error) {
	return src.s.Permissions().All(ctx)
}

// grantedOn ends a query of the grants g. Like guardian, it counts a grant only
// if its permission is one of the object's own model.
const grantedOn = ` JOIN django_content_type t ON t.id = g.content_type_id
 JOIN auth_permission p ON p.id = g.permission_id AND p.content_type_id = t.id
 WHERE t.app_label = ?0 AND t.model = ?1 AND g.object_pk IN (?2)`

func (src source) Grants(ctx context.Context, q authz.GrantQuery) ([]authz.Grant, error) {
	// A key that cannot be stored has no grants.
	keys := slices.DeleteFunc(slices.Clone(q.Keys), func(key string) bool { return checkText("key", key, migrate.MaxObjectKey) != nil })
	if len(keys) == 0 || len(q.UserIDs) == 0 || !sqldb.IsStorable(q.App+q.Model) {
		return nil, ctx.Err()
	}
	var branches []string
	ask := func(direct, viaGroup, who string) {
		branches = append(branches,
			"SELECT "+direct+", g.object_pk, t.app_label, t.model, p.codename, 0 FROM {user_grants} g"+grantedOn+" AND g.user_id "+who,
			"SELECT "+viaGroup+", g.object_pk, t.app_label, t.model, p.codename, 1 FROM {user_groups} m"+
				" JOIN {group_grants} g ON g.group_id = m.group_id"+grantedOn+" AND m.{user_groups.user} "+who)
	}
	ids := slices.DeleteFunc(slices.Clone(q.UserIDs), func(id int64) bool { return id == 0 })
	if len(ids) > 0 {
		ask("g.user_id", "m.{user_groups.user}", "IN (?3)")
	}
	if len(ids) < len(q.UserIDs) {
		ask("0", "0", "= ?4")
	}
	type row struct {
		authz.Grant
		app, model string
	}
	rows, err := sqldb.Collect(ctx, src.s.db,
		func(r *row) []any { return []any{&r.UserID, &r.Key, &r.app, &r.model, &r.Permission, &r.ViaGroup} },
		strings.Join(branches, " UNION ALL "), q.App, q.Model, bun.List(keys), bun.List(ids), src.s.objects.AnonymousID())

	// The collation may have matched twins too.
	slices.Sort(keys)
	var grants []authz.Grant
	seen := make(map[authz.Grant]bool, len(rows))
	for _, r := range rows {
		r.Permission = r.app + "." + r.Permission
		if _, asked := slices.BinarySearch(keys, r.Key); asked && r.app == q.App && r.model == q.Model && !seen[r.Grant] {
			grants, seen[r.Grant] = append(grants, r.Grant), true
		}
	}
	return grants, err
}
