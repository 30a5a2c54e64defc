package admin

import (
	"errors"
	"slices"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/store"
)

// propose turns an edit of a user into a proposal, and finds the groups that it names.
func (c *change) propose(action string, e edit) (p proposal, groups map[string]*store.Group, err error) {
	p, groups = proposal{Action: action}, map[string]*store.Group{}
	p.Gives = holdings{Groups: e.added("groups"), Permissions: e.added("permissions")}
	p.Takes = holdings{Groups: e.removed("groups"), Permissions: e.removed("permissions")}
	for _, f := range e.changed() {
		switch {
		case !slices.Contains(flagNames, f.Name):
			p.Fields = append(p.Fields, f.Name)
		case e.typed.Get(f.Name) != "":
			p.Gives.Flags = append(p.Gives.Flags, f.Name)
		default:
			p.Takes.Flags = append(p.Takes.Flags, f.Name)
		}
	}
	// Rules may read the one column by either name.
	if c.namedByEmail() && slices.Contains(p.Fields, "username") {
		p.Fields = append(p.Fields, "email")
	}
	if len(p.Gives.Groups)+len(p.Takes.Groups) > maxGroupChoices {
		return p, nil, invalid("groups", "Change at most "+pluralize(maxGroupChoices, "group")+" at a time.")
	}
	for _, name := range slices.Concat(p.Gives.Groups, p.Takes.Groups) {
		// One that is missing is reported after the judgement, which would refuse it
		// to anybody who may not know that.
		switch g, err := c.store.Groups().ByName(c.ctx, name); {
		case err == nil && g.Name == name:
			groups[name] = &g
		case err != nil && !errors.Is(err, authn.ErrNotFound):
			return p, nil, err
		}
	}
	for _, name := range p.Gives.Groups {
		if g := groups[name]; g != nil {
			perms, err := c.store.Permissions().Of(c.ctx, store.ForGroup(g.ID))
			if err != nil {
				return p, nil, err
			}
			p.Gives.GroupPermissions = append(p.Gives.GroupPermissions, perms...)
		}
	}
	return p, groups, nil
}

// editUser judges e, makes it, and leaves u as it is stored then.
func (c *change) editUser(u *authn.User, e edit) error {
	summary := e.summary()
	if summary == "" {
		return nil
	}
	p, groups, err := c.propose("change", e)
	if err != nil {
		return err
	}
	if err := c.judgeUser(u, p); err != nil {
		return err
	}
	columns := profileChanges(e)
	if len(columns) > 0 {
		if err := c.parts.Users.Table.SetProfile(c.ctx, u.ID, columns); err != nil {
			return asProfileError(columns, err)
		}
	}
	saved, err := c.store.Users().Modify(c.ctx, u.ID, func(u *authn.User) error { return c.applyColumns(u, e) })
	if err != nil {
		return err
	}
	*u = *saved
	c.log(c.userRecord(u), summary)
	if err := c.applyGroups(u, p, groups); err != nil {
		return err
	}
	return c.applyPermissions(store.ForUser(u.ID), p)
}

func (c *change) applyColumns(u *authn.User, e edit) error {
	name, address := u.Username, u.Email
	for _, f := range e.changed() {
		value := e.typed.Get(f.Name)
		if text := textsOf(u)[f.Name]; text != nil {
			*text = value
		} else if on := flag(u, f.Name); on != nil {
			*on = value != ""
		} else if f.Name == "date_joined" {
			var err error
			if u.DateJoined, err = time.Parse(minuteLayout, value); err != nil {
				return invalid(f.Name, "Enter a date and a time, like 2030-01-31T09:00.")
			}
		}
	}
	if u.Username == name && u.Email == address {
		return nil
	}
	return c.parts.Users.CheckLoginNames(c.ctx, &authn.User{}, u)
}

func (c *change) applyGroups(u *authn.User, p proposal, groups map[string]*store.Group) error {
	for i, name := range slices.Concat(p.Gives.Groups, p.Takes.Groups) {
		g := groups[name]
		if g == nil {
			return invalid("groups", "No group is called “"+shorten(name)+"”.")
		}
		apply, text := c.store.Users().AddGroups, "Added the member "
		if i >= len(p.Gives.Groups) {
			apply, text = c.store.Users().RemoveGroups, "Removed the member "
		}
		if err := apply(c.ctx, u.ID, g.ID); err != nil {
			return err
		}
		c.logAbout(groupRecord(g), party{c.userModel(), u.ID}, text+u.Username)
	}
	return nil
}

func (c *change) applyPermissions(h store.Holder, p proposal) (err error) {
	if len(p.Gives.Permissions) > 0 {
		err = c.store.Permissions().Add(c.ctx, h, p.Gives.Permissions...)
	}
	if len(p.Takes.Permissions) > 0 && err == nil {
		err = c.store.Permissions().Remove(c.ctx, h, p.Takes.Permissions...)
	}
	return orInvalid(err, "permissions", "One of these permissions does not exist.")
}
