package store

import (
	"context"
	"errors"
	"strings"
	"unicode"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/hidden"
)

// A Group is a named set of users, who hold its permissions and grants.
type Group struct {
	bun.BaseModel `bun:"table:auth_group" json:"-"`

	ID   int64  `bun:",pk,autoincrement" json:"id"`
	Name string `json:"name"`
}

func (g *Group) fields() []any { return []any{&g.ID, &g.Name} }

// Groups manages the groups. Their members are a [UserQuery] with a GroupID.
type Groups struct{ s *Store }

// Groups returns the store's groups.
func (s *Store) Groups() Groups { return Groups{s} }

// Create stores a new group. Its name is trimmed, has up to 150 characters, and
// must differ from every other in more than case.
func (gs Groups) Create(ctx context.Context, name string) (Group, error) {
	var id int64
	err := gs.claimName(ctx, 0, name, func(ctx context.Context, trimmed string) (err error) {
		name = trimmed
		id, err = gs.s.insert(ctx, "INSERT INTO auth_group (name) VALUES (?)", name)
		return err
	})
	if err != nil {
		return Group{}, err
	}
	return Group{ID: id, Name: name}, nil
}

// Rename gives a group another name. Mind that rules know groups by name.
func (gs Groups) Rename(ctx context.Context, id int64, name string) error {
	return gs.claimName(ctx, id, name, func(ctx context.Context, name string) error {
		found, err := gs.s.update(ctx, "auth_group", bun.SafeQuery("name = ?", name), bun.SafeQuery("id = ?", id))
		if err == nil && !found {
			return notFound("%v does not exist", ForGroup(id))
		}
		return err
	})
}

// claimName runs write if the group id may have the name.
func (gs Groups) claimName(ctx context.Context, id int64, name string, write func(ctx context.Context, name string) error) error {
	name, column := strings.TrimSpace(name), gs.s.layout().groupName
	if err := checkText("name", name, column.limit(maxName)); err != nil {
		return err
	}
	if name == "" || strings.ContainsFunc(name, unicode.IsControl) {
		return invalid("name", "it must be one line of text, and not empty")
	}
	return gs.s.atomically(ctx, func(ctx context.Context) error {
		taken, err := gs.s.nameTaken(ctx, "auth_group", column, name, id)
		if err == nil && !taken {
			err = write(ctx, name)
		}
		if taken || isDuplicate(err) {
			return &FieldError{"name", ErrGroupNameTaken}
		}
		return err
	})
}

// ByID returns the group with that ID.
func (gs Groups) ByID(ctx context.Context, id int64) (Group, error) {
	var g Group
	err := gs.s.scan(ctx, g.fields(), "SELECT id, name FROM auth_group WHERE id = ?", id)
	if errors.Is(err, authn.ErrNotFound) {
		err = notFound("%v does not exist", ForGroup(id))
	}
	return g, err
}

// ByName trims name and finds its exact match, else the only match that ignores case.
func (gs Groups) ByName(ctx context.Context, name string) (Group, error) {
	if name = strings.TrimSpace(name); checkText("name", name, maxName) != nil {
		return Group{}, notFound("no group has that name")
	}
	candidates, err := collect(ctx, gs.s, (*Group).fields, "SELECT id, name FROM auth_group WHERE ?",
		gs.s.sameLetters("name", gs.s.layout().groupName, name))
	if err != nil {
		return Group{}, err
	}
	g, ok := pick(candidates, func(g Group) string { return g.Name }, name)
	if !ok {
		return Group{}, notFound("no group is called %q", name)
	}
	return g, nil
}

// Delete removes a group with its memberships, permissions and grants, and the
// grants on it.
func (gs Groups) Delete(ctx context.Context, id int64) error {
	return gs.s.deleteHolder(ctx, ForGroup(id), []string{
		"{user_groups} WHERE group_id", "auth_group_permissions WHERE group_id", "{group_grants} WHERE group_id",
	})
}

// List returns one page of groups, by name.
func (gs Groups) List(ctx context.Context, listing Listing) ([]Group, error) {
	var groups []Group
	q, err := gs.selectGroups(ctx, &groups, listing)
	if err != nil {
		return nil, err
	}
	if q, err = listing.page(q.OrderExpr("?TableAlias.name")); err != nil {
		return nil, err
	}
	if err := q.Scan(ctx); err != nil {
		return nil, failed(err)
	}
	return groups, nil
}

// Count returns the number of groups on all the listing's pages.
func (gs Groups) Count(ctx context.Context, listing Listing) (int, error) {
	q, err := gs.selectGroups(ctx, new([]Group), listing)
	if err != nil {
		return 0, err
	}
	return count(ctx, q)
}

func (gs Groups) selectGroups(ctx context.Context, into *[]Group, listing Listing) (*bun.SelectQuery, error) {
	return gs.s.narrow(gs.s.DB(ctx).NewSelect().Model(into), listing, []string{gs.s.quote("group") + ".name"})
}

// GroupSizes counts the members and permissions of groups, in one query.
func (in internals) GroupSizes(ctx context.Context, ids []int64) (map[int64]hidden.GroupSize, error) {
	sizes := map[int64]hidden.GroupSize{}
	if len(ids) == 0 {
		return sizes, nil
	}
	type row struct {
		id int64
		hidden.GroupSize
	}
	rows, err := collect(ctx, in.s, func(g *row) []any { return []any{&g.id, &g.Members, &g.Permissions} },
		`SELECT g.id, (SELECT COUNT(*) FROM {user_groups} m WHERE m.group_id = g.id),
		(SELECT COUNT(*) FROM auth_group_permissions p WHERE p.group_id = g.id) FROM auth_group g WHERE g.id IN (?)`, bun.List(ids))
	for _, g := range rows {
		sizes[g.id] = g.GroupSize
	}
	return sizes, err
}
