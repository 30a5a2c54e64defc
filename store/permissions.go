package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/migrate"
	"github.com/regent-auth/regent/internal/sqldb"
)

// Permissions manages the stored permissions, and who holds them for a whole
// model. They go by names such as "news.add_story". An unknown name is not
// found, and then nothing changes.
type Permissions struct{ s *Store }

// Permissions returns the store's permissions.
func (s *Store) Permissions() Permissions { return Permissions{s} }

// A permissionRow is a stored permission with its keys.
type permissionRow struct {
	authz.Permission
	id, contentType int64
}

// permissionRows returns the permissions p, of content types t, that meet a condition.
func (s *Store) permissionRows(ctx context.Context, where sqldb.Fragment) ([]permissionRow, error) {
	return sqldb.Collect(ctx, s.db,
		func(p *permissionRow) []any {
			return []any{&p.id, &p.contentType, &p.App, &p.Model, &p.Codename, &p.Description}
		},
		`SELECT p.id, t.id, t.app_label, t.model, p.codename, p.name
		FROM auth_permission p JOIN django_content_type t ON t.id = p.content_type_id WHERE ?`, where)
}

// All returns every stored permission, by app, model and codename. Before the
// first migration there are none.
func (ps Permissions) All(ctx context.Context) ([]authz.Permission, error) {
	if !ps.s.layout().Tables["auth_permission"] {
		if tables, err := ps.s.db.Tables(ctx); err != nil || !tables["auth_permission"] {
			return nil, err
		}
	}
	rows, err := ps.s.permissionRows(ctx, bun.SafeQuery("1 = 1"))
	var all []authz.Permission
	for _, row := range rows {
		all = append(all, row.Permission)
	}
	slices.SortFunc(all, func(a, b authz.Permission) int {
		return cmp.Or(cmp.Compare(a.App, b.App), cmp.Compare(a.Model, b.Model), cmp.Compare(a.Codename, b.Codename))
	})
	return all, err
}

func checkPermissions(perms []authz.Permission) error {
	for _, p := range perms {
		err := cmp.Or(checkText("app_label", p.App, migrate.MaxLabel), checkText("model", p.Model, migrate.MaxLabel),
			checkText("codename", p.Codename, migrate.MaxLabel), checkText("name", p.Description, migrate.MaxPermission))
		if p.App == "" || p.Model == "" || p.Codename == "" || strings.Contains(p.App, ".") {
			err = invalid("permission", "it needs an app label with no dot, a model and a codename")
		}
		if err != nil {
			return fmt.Errorf("%w, in the permission %.210q", err, p)
		}
	}
	return nil
}

// Create stores those of perms that are missing, with their content types.
// [Store.Migrate] does this for the permissions that models declare.
func (ps Permissions) Create(ctx context.Context, perms ...authz.Permission) error {
	if err := checkPermissions(perms); err != nil {
		return err
	}
	s := ps.s
	return s.db.Atomically(ctx, func(ctx context.Context) error {
		missing, err := ps.missing(ctx, perms)
		if err != nil || len(missing) == 0 {
			return err
		}
		for batch := range slices.Chunk(missing, sqldb.BatchSize) {
			var types, rows []sqldb.Fragment
			for i, p := range batch {
				if i == 0 || p.App != batch[i-1].App || p.Model != batch[i-1].Model {
					types = append(types, bun.SafeQuery("(?, ?)", p.App, p.Model))
				}
				rows = append(rows, bun.SafeQuery("(?, ?, (SELECT id FROM django_content_type WHERE app_label = ? AND model = ?))",
					p.Description, p.Codename, p.App, p.Model))
			}
			_, err := s.db.Exec(ctx, "INSERT INTO django_content_type (app_label, model) VALUES ?"+s.db.OrKeep("django_content_type"), sqldb.Join(types, ", "))
			if err != nil {
				return err
			}
			_, err = s.db.Exec(ctx, "INSERT INTO auth_permission (name, codename, content_type_id) VALUES ?"+s.db.OrKeep("auth_permission"), sqldb.Join(rows, ", "))
			if err != nil {
				return err
			}
		}
		missing, err = ps.missing(ctx, missing)
		if len(missing) > 0 {
			return invalid("permission", "the database takes %q for another, which differs in case or accents", missing[0])
		}
		return err
	})
}

func (ps Permissions) missing(ctx context.Context, perms []authz.Permission) ([]authz.Permission, error) {
	all, err := ps.All(ctx)
	if err != nil {
		return nil, err
	}
	known := make(map[[3]string]bool, len(all))
	for _, p := range all {
		known[[3]string{p.App, p.Model, p.Codename}] = true
	}
	return slices.DeleteFunc(slices.Clone(perms), func(p authz.Permission) bool { return known[[3]string{p.App, p.Model, p.Codename}] }), nil
}

// named returns the stored permissions with each of the names. A name has
// several where two Django models of one app share a codename.
func (ps Permissions) named(ctx context.Context, names ...string) (map[string][]permissionRow, error) {
	if len(names) > maxPageSize {
		return nil, invalid("permissions", "there are more than %d", maxPageSize)
	}
	codenames := []string{""}
	for _, name := range names {
		if err := checkText("permission", name, 2*migrate.MaxLabel+1); err != nil {
			return nil, err
		}
		_, codename, _ := strings.Cut(name, ".")
		codenames = append(codenames, codename)
	}
	rows, err := ps.s.permissionRows(ctx, bun.SafeQuery("p.codename IN (?)", bun.List(codenames)))
	if err != nil {
		return nil, err
	}
	found := map[string][]permissionRow{}
	for _, row := range rows {
		found[row.String()] = append(found[row.String()], row)
	}
	for _, name := range names {
		if found[name] == nil {
			return nil, notFound("no permission is called %q; a name looks like news.change_story, and migrate stores those of new models", name)
		}
	}
	return found, nil
}

// Of returns the names of the permissions given to h itself, sorted.
func (ps Permissions) Of(ctx context.Context, h Holder) ([]string, error) {
	l := h.tables().permissions
	rows, err := ps.s.permissionRows(ctx,
		bun.SafeQuery(ps.s.db.Expand("p.id IN (SELECT permission_id FROM "+l.table+" WHERE "+l.owner+" = ?)"), h.id))
	var names []string
	for _, row := range rows {
		names = append(names, row.String())
	}
	slices.Sort(names)
	return slices.Compact(names), err
}

// Add gives h permissions. It is no error if it has one already.
func (ps Permissions) Add(ctx context.Context, h Holder, names ...string) error {
	return ps.edit(ctx, h, addMembers, names)
}

// Remove takes permissions from h. It is no error if it lacks one.
func (ps Permissions) Remove(ctx context.Context, h Holder, names ...string) error {
	return ps.edit(ctx, h, removeMembers, names)
}

// Set leaves h with these permissions and no others.
func (ps Permissions) Set(ctx context.Context, h Holder, names ...string) error {
	return ps.edit(ctx, h, setMembers, names)
}

// Clear takes every model permission from h. Its object grants stay.
func (ps Permissions) Clear(ctx context.Context, h Holder) error { return ps.Set(ctx, h) }

func (ps Permissions) edit(ctx context.Context, h Holder, e edit, names []string) error {
	if h.kind == anonymousHolder {
		return invalid("holder", "the anonymous user holds object grants only; open a whole model with an allow_anyone rule")
	}
	return ps.s.db.Atomically(ctx, func(ctx context.Context) error {
		if _, err := ps.s.holderID(ctx, h, ps.s.db.Traits().ForUpdate); err != nil {
			return err
		}
		found, err := ps.named(ctx, names...)
		if err != nil {
			return err
		}
		var ids []int64
		for _, name := range names {
			for _, row := range found[name] {
				ids = append(ids, row.id)
			}
		}
		return ps.s.editLink(ctx, h.tables().permissions, h.id, e, ids)
	})
}
