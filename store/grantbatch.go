package store

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/objects"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/internal/sqldb"
)

// maxGrants bounds the holders × permissions × objects of one call.
const maxGrants = 50_000

// AddGrants is [Grants.Add] for each of holders, each of perms and each of objects, up
// to 50,000 grants. It takes as many statements as for one, and stores all or none. The
// objects are of one model, and T is its struct, a pointer to it, or [authz.Ref].
func AddGrants[T any](ctx context.Context, s *Store, holders []Holder, perms []string, objects []T) error {
	b, err := s.newGrantBatch(holders, perms, schema.Objects[authz.Ref](objects))
	if err != nil || b == nil {
		return err
	}
	if t := b.targets[0]; t.def != nil && t.def.NoGrants {
		return fmt.Errorf("%w: %s.%s is registered WithoutGrants, so only rules decide on its objects", authz.ErrBadObject, t.app, t.model)
	}
	return s.db.Atomically(ctx, func(ctx context.Context) error {
		if err := b.findPermissions(ctx); err != nil {
			return err
		}
		if err := b.checkSaved(ctx); err != nil {
			return err
		}
		if slices.Contains(holders, ForAnonymous()) {
			if err := s.createAnonymous(ctx); err != nil {
				return err
			}
		}
		return b.eachTable(ctx, s.db.Traits().ForUpdate, b.insert)
	})
}

// RemoveGrants is [Grants.Remove] in the manner of [AddGrants].
func RemoveGrants[T any](ctx context.Context, s *Store, holders []Holder, perms []string, objects []T) error {
	b, err := s.newGrantBatch(holders, perms, schema.Objects[authz.Ref](objects))
	if err != nil || b == nil {
		return err
	}
	return s.db.Atomically(ctx, func(ctx context.Context) error {
		if err := b.findPermissions(ctx); err != nil {
			return err
		}
		return b.eachTable(ctx, "", b.delete)
	})
}

// A grantBatch is every grant of some permissions, on some objects, to some holders.
type grantBatch struct {
	s       *Store
	holders []Holder
	perms   []string
	objects []any
	targets []target
	// keys are the targets', sorted and each once.
	keys []string

	permissionIDs []int64
	contentType   int64
}

// newGrantBatch returns nil if there is no grant.
func (s *Store) newGrantBatch(holders []Holder, perms []string, objects []any) (*grantBatch, error) {
	if n := min(len(holders), maxGrants+1) * min(len(perms), maxGrants+1); n*len(objects) > maxGrants {
		return nil, invalid("grants", "there are more than %d; split the call", maxGrants)
	} else if n*len(objects) == 0 {
		return nil, nil
	}
	b := &grantBatch{s: s, holders: holders, perms: perms, objects: objects}
	for _, obj := range objects {
		t, err := s.targetOf(obj)
		if err != nil {
			return nil, err
		}
		b.targets, b.keys = append(b.targets, t), append(b.keys, t.key)
		if first := b.targets[0]; t.app != first.app || t.model != first.model {
			return nil, fmt.Errorf("%w: %v and %v are not of one model", authz.ErrBadObject, first, t)
		}
	}
	b.keys = slices.Compact(slices.Sorted(slices.Values(b.keys)))
	return b, nil
}

// findPermissions finds each among those of the objects' model.
func (b *grantBatch) findPermissions(ctx context.Context) error {
	found, err := b.s.Permissions().named(ctx, b.perms...)
	if err != nil {
		return err
	}
	t := b.targets[0]
	b.permissionIDs = nil
	for _, name := range slices.Sorted(slices.Values(b.perms)) {
		i := slices.IndexFunc(found[name], func(p permissionRow) bool { return p.App == t.app && p.Model == t.model })
		if i < 0 {
			return fmt.Errorf("%w: %s is not a permission of %s.%s", authz.ErrBadObject, name, t.app, t.model)
		}
		b.permissionIDs, b.contentType = append(b.permissionIDs, found[name][i].id), found[name][i].contentType
	}
	b.permissionIDs = slices.Compact(b.permissionIDs)
	return nil
}

// checkSaved keeps a grant from waiting for whichever row gets the key later.
// A struct with a key is taken for a row; a mere key is looked up.
func (b *grantBatch) checkSaved(ctx context.Context) error {
	def := b.targets[0].def
	var doubtful []string
	for i, t := range b.targets {
		hasKey := t.key != ""
		switch {
		case def == nil || !hasKey:
		case def.Row(b.objects[i]) != nil:
			key := def.Key.Read(def.Row(b.objects[i]))
			hasKey = key.Kind != schema.NullValue && key != def.Key.Zero()
		default:
			if _, ok := objects.CanonicalKey(def, t.key); !ok || def.Table != "" {
				doubtful = append(doubtful, t.key)
			}
		}
		if !hasKey {
			return fmt.Errorf("%w: this %s.%s has no key; save it first", authz.ErrBadObject, t.app, t.model)
		}
	}
	if doubtful == nil {
		return nil
	}
	live, err := b.s.objects.LiveKeys(ctx, def, doubtful)
	for _, key := range doubtful {
		if err == nil && !live[key] {
			return notFound("%v does not exist", b.targetOf(key))
		}
	}
	return err
}

func (b *grantBatch) targetOf(key string) target {
	return target{app: b.targets[0].app, model: b.targets[0].model, key: key}
}

// eachTable calls write for the users and then for the groups, with their IDs in order.
// suffix may lock their rows. The anonymous user is left out if it has none.
func (b *grantBatch) eachTable(ctx context.Context, suffix string, write func(context.Context, holderTables, []int64) error) error {
	for _, kind := range []holderKind{userHolder, groupHolder} {
		var ids []int64
		for _, h := range b.holders {
			if h.kind == kind {
				ids = append(ids, h.id)
			}
		}
		if kind == userHolder && slices.Contains(b.holders, ForAnonymous()) {
			id, err := b.s.holderID(ctx, ForAnonymous(), suffix)
			if err == nil {
				ids = append(ids, id)
			} else if !errors.Is(err, authn.ErrNotFound) {
				return err
			}
		}
		if ids == nil {
			continue
		}
		tables := Holder{kind: kind}.tables()
		found, err := sqldb.Collect(ctx, b.s.db, sqldb.OneColumn[int64], "SELECT id FROM "+tables.own+" WHERE id IN (?) ORDER BY id"+suffix, bun.List(ids))
		if err != nil {
			return err
		}
		for _, id := range ids {
			if _, ok := slices.BinarySearch(found, id); !ok {
				return notFound("%v does not exist", Holder{kind, id})
			}
		}
		if err := write(ctx, tables, found); err != nil {
			return err
		}
	}
	return nil
}

type storedGrant struct {
	id  int64
	key string
}

// stored returns the batch's grants that are in the table, less twins of their keys in its collation.
func (b *grantBatch) stored(ctx context.Context, tables holderTables, holders []int64) ([]storedGrant, error) {
	rows, err := sqldb.Collect(ctx, b.s.db, func(g *storedGrant) []any { return []any{&g.id, &g.key} },
		"SELECT id, object_pk FROM "+tables.grants+" WHERE "+tables.grant+" IN (?) AND permission_id IN (?) AND object_pk IN (?)"+b.s.db.Traits().ForUpdate,
		bun.List(holders), bun.List(b.permissionIDs), bun.List(b.keys))
	return slices.DeleteFunc(rows, func(g storedGrant) bool {
		_, isOurs := slices.BinarySearch(b.keys, g.key)
		return !isOurs
	}), err
}

func (b *grantBatch) insert(ctx context.Context, tables holderTables, holders []int64) error {
	db := b.s.db
	var rows []sqldb.Fragment
	for _, holder := range holders {
		for _, permission := range b.permissionIDs {
			for _, key := range b.keys {
				rows = append(rows, bun.SafeQuery("(?, ?, ?, ?)", holder, permission, b.contentType, key))
			}
		}
	}
	_, err := db.Exec(ctx, "INSERT INTO "+tables.grants+" ("+tables.grant+", permission_id, content_type_id, object_pk) VALUES ?"+db.OrKeep(tables.grants), sqldb.Join(rows, ", "))
	if err != nil {
		return err
	}
	// A row that was kept may be a twin in the eyes of the collation.
	stored, err := b.stored(ctx, tables, holders)
	counts := map[string]int{}
	for _, g := range stored {
		counts[g.key]++
	}
	for _, key := range b.keys {
		if err == nil && counts[key] < len(holders)*len(b.permissionIDs) {
			return invalid("object_pk", "the grant on %v cannot be stored beside one on a key that differs only in case, accents or "+
				"trailing spaces; give %s.object_pk a binary collation", b.targetOf(key), db.Expand(tables.grants))
		}
	}
	return err
}

func (b *grantBatch) delete(ctx context.Context, tables holderTables, holders []int64) error {
	stored, err := b.stored(ctx, tables, holders)
	if err != nil || len(stored) == 0 {
		return err
	}
	ids := make([]int64, len(stored))
	for i, g := range stored {
		ids[i] = g.id
	}
	_, err = b.s.db.Exec(ctx, "DELETE FROM "+tables.grants+" WHERE id IN (?)", bun.List(ids))
	return err
}
