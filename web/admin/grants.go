package admin

import (
	"errors"
	"slices"
	"strings"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/store"
	"github.com/regent-auth/regent/web/internal/serve"
	"github.com/regent-auth/regent/web/internal/ui"
)

// heldGrants are the first of the grants that a user or a group holds.
type heldGrants struct {
	Grants []heldGrant
	Total  int
}

// A heldGrant has no page if its model has no Go type.
type heldGrant struct {
	store.Grant
	HasPage bool
}

func (v *visit) heldBy(h store.Holder) (heldGrants, error) {
	grants, err := v.store.Grants().Of(v.ctx, h)
	held := heldGrants{Total: len(grants)}
	for _, g := range grants[:min(len(grants), pageSize)] {
		m, ok := v.model(g.Object.Model)
		held.Grants = append(held.Grants, heldGrant{g, ok && findable(m)})
	}
	return held, err
}

// A grantRow has no Name if the actor may not view its holder.
type grantRow struct{ Kind, Name, URL, Permission string }

type grantsPage struct {
	page
	Object      object
	TakesGrants bool
	Grants      []grantRow
	Pager       pager
	Holder      []ui.Field
	Permissions picker
	History     history
}

func (s *site) partyOf(h store.Holder) party {
	switch {
	case h.GroupID() != 0:
		return party{groupModel, h.GroupID()}
	case h.UserID() != 0:
		return party{s.userModel(), h.UserID()}
	}
	return party{}
}

func (v *visit) grantRows(grants []store.Grant) ([]grantRow, error) {
	var holders []party
	for _, g := range grants {
		holders = append(holders, v.partyOf(g.Holder))
	}
	visible, err := v.visible(holders)
	rows := make([]grantRow, len(grants))
	for i, g := range grants {
		switch h := holders[i]; {
		case h == party{}:
			rows[i] = grantRow{Kind: "public", Name: publicName}
		case !visible[h]:
		case h.model == groupModel:
			rows[i] = grantRow{Kind: "group", Name: g.HolderName, URL: v.groupURL(h.id)}
		default:
			rows[i] = grantRow{Kind: "user", Name: g.HolderName, URL: v.userURL(h.id)}
		}
		rows[i].Permission = g.Permission
	}
	return rows, err
}

const publicName = "Visitors who are not signed in"

func (v *visit) showGrants() error {
	o, err := v.viewObject(v.R.PathValue("model"), v.query.Get("key"))
	if err != nil {
		return err
	}
	grants, err := v.store.Grants().On(v.ctx, o.row)
	if err != nil {
		return err
	}
	p := grantsPage{page: v.objectFrame(o), Object: o, TakesGrants: !definition(o.model).NoGrants, Pager: v.pager(len(grants))}
	if p.Grants, err = v.grantRows(grants[p.Pager.offset():p.Pager.Last]); err != nil {
		return err
	}
	if p.History, err = v.historyOf(o.record()); err != nil {
		return err
	}
	p.form = v.form(nil)
	if v.Posted.Has("revoke") {
		// What was sent is a row of the table, not the form below it.
		p.Values, p.Problems = nil, serve.Problems{}
		for _, texts := range v.Problems {
			p.Problems[""] = append(p.Problems[""], texts...)
		}
	}
	p.Holder = p.Fill(
		ui.Field{Name: "kind", Label: "To", Type: "select", Options: []ui.Option{{Value: "user", Label: "A user"}, {Value: "group", Label: "A group"}, {Value: "public", Label: publicName}}},
		ui.Field{Name: "name", Label: "Username or group name", Verbatim: true, Autocomplete: "off"},
	)
	p.Permissions = p.picker("permission", "Permissions", 0)
	for _, perm := range o.model.Permissions() {
		p.Permissions.add("", "", choice{perm.String(), perm.Action(), perm.Description, slices.Contains(p.Values["permission"], perm.String())})
	}
	p.finish(v)
	return v.Render("grants.html", p)
}

// A grantee is who a form gives a grant to, or takes one from.
type grantee struct {
	holder store.Holder
	// record is empty for the public.
	record record
	name   string
	judge  func(proposal) error
}

// grantee finds the form's holder, whom the actor must be allowed to change.
func (c *change) grantee() (grantee, error) {
	switch name := c.Posted.Get("name"); c.Posted.Get("kind") {
	case "user":
		u, err := c.userNamed(name, c.userPerm("change"))
		if err != nil {
			return grantee{}, orInvalid(err, "name", noSuchUser)
		}
		return grantee{store.ForUser(u.ID), c.userRecord(u), u.Username, func(p proposal) error { return c.judgeUser(u, p) }}, nil
	case "group":
		g, err := c.store.Groups().ByName(c.ctx, name)
		if err == nil {
			err = c.guard(&g, "auth.view_group", "auth.change_group")
		}
		return grantee{store.ForGroup(g.ID), groupRecord(&g), "the group " + g.Name, func(p proposal) error { return c.judgeGroup(&g, p) }},
			orInvalid(err, "name", "No group that you may view has this name.")
	case "public":
		return grantee{holder: store.ForAnonymous(), name: strings.ToLower(publicName), judge: func(p proposal) error {
			return c.judgeAs(privileges{IsPublic: true}, p)
		}}, nil
	}
	return grantee{}, serve.ErrForm
}

// changeGrants gives the permissions that were sent or, with revoke, takes them.
func (v *visit) changeGrants() error {
	var o object
	var text string
	err := v.change(func(c *change) (err error) {
		if o, err = c.viewObject(c.R.PathValue("model"), c.query.Get("key")); err != nil {
			return err
		}
		text, err = c.editGrants(o)
		return err
	})
	if err != nil {
		return v.showAgain((*visit).showGrants, err)
	}
	return v.Done(v.objectURL("grants", o.Model, o.Key), text+".")
}

func (c *change) editGrants(o object) (string, error) {
	perms := union(c.Posted["permission"])
	var moved holdings
	for _, name := range perms {
		if p, err := c.engine.Permission(c.ctx, name); errors.Is(err, authz.ErrUnknownPermission) || err == nil && p.App+"."+p.Model != o.Model {
			return "", invalid("permission", "That is not a permission of "+o.Model+".")
		} else if err != nil {
			return "", err
		}
		moved.Grants = append(moved.Grants, grant{name, o.Model, o.Key})
	}
	to, err := c.grantee()
	switch {
	case errors.Is(err, errForbidden):
		return "", forbidden("name", "You may not change what this user or group holds.")
	case err != nil:
		return "", err
	case len(perms) == 0:
		return "", invalid("permission", "Tick at least one.")
	}
	p, apply, verb, link := proposal{Action: "change", Gives: moved}, c.store.Grants().Add, "Granted ", " to "
	if c.Posted.Has("revoke") {
		p, apply, verb, link = proposal{Action: "change", Takes: moved}, c.store.Grants().Remove, "Revoked ", " from "
	} else if definition(o.model).NoGrants {
		return "", invalid("", "Only rules decide on the objects of this model.")
	}
	if err := to.judge(p); err != nil {
		return "", err
	}
	for _, name := range perms {
		if err := apply(c.ctx, to.holder, name, o.row); err != nil {
			return "", err
		}
	}
	what := verb + strings.Join(perms, ", ")
	c.logAbout(o.record(), c.partyOf(to.holder), what+link+to.name)
	if to.record != (record{}) {
		c.log(to.record, what+" on "+o.model.Name()+" "+o.Key)
	}
	return what + link + to.name, nil
}
