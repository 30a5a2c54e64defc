package store

import (
	"context"
	"errors"
	"strings"
	"unicode"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/migrate"
	"github.com/regent-auth/regent/internal/sqldb"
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
		id, err = gs.s.db.Insert(ctx, "INSERT INTO auth_group (name) VALUES (?)", name)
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
		found, err := gs.s.db.Update(ctx, "auth_group", bun.SafeQuery("name = ?", name), bun.SafeQuery("id = ?", id))
		if err == nil && !found {
			return notFound("%v does not exist", ForGroup(id))
		}
		return err
	})
}

// claimName runs write if the group id may have the name.
func (gs Groups) claimName(ctx context.Context, id int64, name string, write func(ctx context.Context, name string) error) error {
	name, column := strings.TrimSpace(name), gs.s.layout().GroupName
	if err := checkText("name", name, column.Limit(migrate.MaxName)); err != nil {
		return err
	}
	if name == "" || strings.ContainsFunc(name, unicode.IsControl) {
		return invalid("name", "it must be one line of text, and not empty")
	}
	return gs.s.db.Atomically(ctx, func(ctx context.Context) error {
		taken, err := gs.s.nameTaken(ctx, "auth_group", column, name, id)
		if err == nil && !taken {
			err = write(ctx, name)
		}
		if taken || gs.s.db.Is(err, sqldb.Duplicate) {
			return &FieldError{"name", ErrGroupNameTaken}
		}
		return err
	})
}

// ByID returns the group with that ID.
func (gs Groups) ByID(ctx context.Context, id int64) (Group, error) {
	var g Group
	err := gs.s.db.Scan(ctx, g.fields(), "SELECT id, name FROM auth_group WHERE id = ?", id)
	if errors.Is(err, authn.ErrNotFound) {
		err = notFound("%v does not exist", ForGroup(id))
	}
	return g, err
}

// ByName trims name and finds its exact match, else the only match that ignores case.
func (gs Groups) ByName(ctx context.Context, name string) (Group, error) {
	name = strings.TrimSpace(name)
	if checkText("name", name, migrate.MaxName) != nil {
		return Group{}, notFound("no group has that name")
	}
	candidates, err := sqldb.Collect(ctx, gs.s.db, (*Group).fields, "SELECT id, name FROM auth_group WHERE ?",
		gs.s.db.SameLetters("name", gs.s.layout().GroupName, name))
	if err != nil {
		return Group{}, err
	}
	g, ok := matchName(candidates, func(g Group) string { return g.Name }, name)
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
		return nil, gs.s.db.Failed(err)
	}
	return groups, nil
}

// Count returns the number of groups on all the listing's pages.
func (gs Groups) Count(ctx context.Context, listing Listing) (int, error) {
	q, err := gs.selectGroups(ctx, new([]Group), listing)
	if err != nil {
		return 0, err
	}
	return gs.s.count(ctx, q)
}

func (gs Groups) selectGroups(ctx context.Context, into *[]Group, listing Listing) (*bun.SelectQuery, error) {
	return gs.s.narrow(gs.s.db.Conn(ctx).NewSelect().Model(into), listing, []string{gs.s.db.Quote("group") + ".name"})
}

// matchName returns the candidate named exactly name, else the only one whose name
// differs in case alone.
func matchName[T any](candidates []T, nameOf func(T) string, name string) (found T, ok bool) {
	matches := 0
	for _, c := range candidates {
		if nameOf(c) == name {
			return c, true
		}
		if strings.EqualFold(nameOf(c), name) {
			found = c
			matches++
		}
	}
	return found, matches == 1
}
