package admin

import (
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/store"
)

const groupModel = "auth.group"

// userModel is auth.user, unless a Django site has a user model of its own.
func (s *site) userModel() string { return s.store.UserModel().String() }

func (s *site) userPerm(action string) string { return permOf(s.store.UserModel(), action) }

func permOf(m authz.Model, action string) string { return m.App() + "." + action + "_" + m.Name() }

// enter returns an error unless the rules let the actor use the admin site.
func (v *visit) enter() error {
	v.entered = false
	if err := v.parts.Rules.Ask(v.ctx, v.who, "admin.enter", nil, &v.entered); err != nil || v.entered {
		return err
	}
	return errNotStaff
}

// maySeeRelated reports whether the actor may see records by way of others, with no check of
// their own.
func (v *visit) maySeeRelated() (ok bool, err error) {
	err = v.parts.Rules.Ask(v.ctx, v.who, "admin.see_related", nil, &ok)
	return ok, err
}

// may reports whether the actor has all of perms on obj or, if that is nil, on its model.
func (v *visit) may(obj any, perms ...string) (bool, error) {
	for _, perm := range perms {
		if ok, err := v.parts.Rules.AllowsInAdmin(v.ctx, v.who, perm, obj); !ok {
			return false, err
		}
	}
	return true, nil
}

func (v *visit) require(obj any, perms ...string) error {
	if ok, err := v.may(obj, perms...); ok || err != nil {
		return err
	}
	return errForbidden
}

// guard answers for an object that the actor may not view as for one that does
// not exist, and then requires perms.
func (v *visit) guard(obj any, view string, perms ...string) error {
	switch ok, err := v.may(obj, view); {
	case err != nil:
		return err
	case !ok:
		return authn.ErrNotFound
	}
	return v.require(obj, perms...)
}

// listing returns a listing of only the rows on which the actor has perm.
func (v *visit) listing(perm, search string) (store.Listing, error) {
	selection, err := v.parts.Rules.SelectInAdmin(v.ctx, v.who, perm)
	return store.Listing{Search: search, Narrow: func(q *bun.SelectQuery) (*bun.SelectQuery, error) {
		return q, v.parts.Filters.Filter(v.ctx, selection, q, "")
	}}, err
}

// user returns the user in the address, with their facts, if the actor has perms on them.
func (v *visit) user(perms ...string) (*authn.User, error) {
	id, err := v.id()
	if err != nil {
		return nil, err
	}
	user, err := v.store.Users().ByID(v.ctx, id)
	if err != nil {
		return nil, err
	}
	return user, v.guardUser(user, perms)
}

func (v *visit) userNamed(name string, perms ...string) (*authn.User, error) {
	user, err := v.store.Users().ByUsername(v.ctx, name)
	if err != nil {
		return nil, err
	}
	return user, v.guardUser(user, perms)
}

func (v *visit) guardUser(user *authn.User, perms []string) error {
	if err := v.guard(user, v.userPerm("view"), perms...); err != nil {
		return err
	}
	return v.parts.Facts.Load(v.ctx, user)
}

// group returns the group in the address, if the actor has perms on it.
func (v *visit) group(perms ...string) (*store.Group, error) {
	id, err := v.id()
	if err != nil {
		return nil, err
	}
	group, err := v.store.Groups().ByID(v.ctx, id)
	if err != nil {
		return nil, err
	}
	return &group, v.guard(&group, "auth.view_group", perms...)
}

// A party is a user or a group, by its model and ID.
type party struct {
	model string
	id    int64
}

// visible returns those of parties that the actor may view, in a query for each model.
func (v *visit) visible(parties []party) (map[party]bool, error) {
	ids, seen := map[string][]int64{}, map[party]bool{}
	for _, p := range parties {
		ids[p.model] = append(ids[p.model], p.id)
	}
	for _, name := range []string{v.userModel(), groupModel} {
		if ids[name] == nil {
			continue
		}
		m, _ := v.model(name)
		all, err := v.listing(permOf(m, "view"), "")
		if err != nil {
			return nil, err
		}
		keys, err := v.parts.Objects.Keys(v.ctx, m, func(q *bun.SelectQuery) (*bun.SelectQuery, error) {
			return all.Narrow(q.Where("?TableAlias.id IN (?)", bun.List(ids[name])))
		})
		if err != nil {
			return nil, err
		}
		for _, key := range keys {
			seen[party{name, number(key)}] = true
		}
	}
	return seen, nil
}
