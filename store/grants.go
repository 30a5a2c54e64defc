package store

import (
	"cmp"
	"context"
	"slices"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/sqldb"
)

// Grants manages the permissions held on single objects. An object is a pointer
// to a struct of one of [Config.Models], or an [authz.Ref].
type Grants struct{ s *Store }

// Grants returns the store's object grants.
func (s *Store) Grants() Grants { return Grants{s} }

// A Grant is one permission that a user or a group holds on one object.
type Grant struct {
	Holder Holder
	// HolderName is the username, or the group's name.
	HolderName string
	// Permission is a full name, such as "news.change_story".
	Permission string
	Object     authz.Ref
}

// Add gives h a permission on obj. It is no error if h has it already. The
// first grant to the anonymous user creates guardian's row for it.
func (gs Grants) Add(ctx context.Context, h Holder, perm string, obj any) error {
	return AddGrants(ctx, gs.s, []Holder{h}, []string{perm}, []any{obj})
}

// Remove takes a permission on obj from h. It is no error if h lacks it, or if
// the object has been deleted.
func (gs Grants) Remove(ctx context.Context, h Holder, perm string, obj any) error {
	return RemoveGrants(ctx, gs.s, []Holder{h}, []string{perm}, []any{obj})
}

// Clear removes everybody's grants on obj. Call it in the transaction that
// deletes the object, or use [Objects.Delete], which does both.
func (gs Grants) Clear(ctx context.Context, obj any) error {
	t, err := gs.s.targetOf(obj)
	if err != nil {
		return err
	}
	return gs.s.db.Atomically(ctx, func(ctx context.Context) error { return gs.clear(ctx, t) })
}

func (gs Grants) clear(ctx context.Context, t target) error {
	for _, table := range []string{"{user_grants}", "{group_grants}"} {
		_, err := gs.s.db.Exec(ctx, "DELETE FROM "+table+" WHERE content_type_id = ? AND ?", gs.s.objects.ContentTypeID(t.app, t.model), gs.s.db.Equals("object_pk", t.key))
		if err != nil {
			return err
		}
	}
	return nil
}

// On returns who holds what on obj: users, then groups, each by name.
func (gs Grants) On(ctx context.Context, obj any) ([]Grant, error) {
	t, err := gs.s.targetOf(obj)
	if err != nil {
		return nil, err
	}
	where := bun.SafeQuery("g.content_type_id = ? AND ?", gs.s.objects.ContentTypeID(t.app, t.model), gs.s.db.Equals("g.object_pk", t.key))
	users, err := gs.list(ctx, userHolder, where)
	if err != nil {
		return nil, err
	}
	groups, err := gs.list(ctx, groupHolder, where)
	if err != nil {
		return nil, err
	}
	return append(users, groups...), nil
}

// Of returns the grants given to h itself, by permission and key.
func (gs Grants) Of(ctx context.Context, h Holder) ([]Grant, error) {
	if h.kind == anonymousHolder {
		return gs.list(ctx, userHolder, gs.s.db.Equals(gs.s.layout().UserField("h", "username"), authn.AnonymousUsername))
	}
	return gs.list(ctx, h.kind, bun.SafeQuery("h.id = ?", h.id))
}

// list returns the grants g, of holders h of one kind, that meet a condition.
func (gs Grants) list(ctx context.Context, kind holderKind, where sqldb.Fragment) ([]Grant, error) {
	tables, name := Holder{kind: kind}.tables(), "h.name"
	if kind == userHolder {
		name = "h.{username}"
	}
	type row struct {
		Grant
		app string
	}
	rows, err := sqldb.Collect(ctx, gs.s.db,
		func(r *row) []any {
			return []any{&r.Holder.id, &r.HolderName, &r.app, &r.Object.Model, &r.Permission, &r.Object.Key}
		},
		"SELECT h.id, "+name+", t.app_label, t.model, p.codename, g.object_pk FROM "+tables.grants+" g"+
			" JOIN "+tables.own+" h ON h.id = g."+tables.grant+" JOIN django_content_type t ON t.id = g.content_type_id"+
			" JOIN auth_permission p ON p.id = g.permission_id AND p.content_type_id = t.id WHERE ?", where)
	var grants []Grant
	for _, r := range rows {
		r.Holder.kind, r.Permission, r.Object.Model = kind, r.app+"."+r.Permission, r.app+"."+r.Object.Model
		if kind == userHolder && r.HolderName == authn.AnonymousUsername {
			r.Holder = ForAnonymous()
		}
		grants = append(grants, r.Grant)
	}
	slices.SortFunc(grants, func(a, b Grant) int {
		return cmp.Or(cmp.Compare(a.HolderName, b.HolderName), cmp.Compare(a.Permission, b.Permission), cmp.Compare(a.Object.Key, b.Object.Key))
	})
	return grants, err
}

// Orphans counts the grants that [Grants.Sweep] would remove.
func (gs Grants) Orphans(ctx context.Context) (int64, error) {
	return gs.s.objects.CountOrphans(ctx, gs.s.objects.Models...)
}

// Sweep removes the grants on objects that no longer exist, and returns their
// number. It looks at those of [Config.Models] that have a table. A soft-deleted
// row still exists.
func (gs Grants) Sweep(ctx context.Context) (int64, error) {
	return gs.s.objects.SweepOrphans(ctx, gs.s.objects.Models...)
}
