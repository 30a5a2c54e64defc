package admin

import (
	"maps"
	"net/url"
	"slices"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/tables"
	"github.com/regent-auth/regent/store"
	"github.com/regent-auth/regent/web/internal/ui"
)

type groupsPage struct {
	page
	Search []ui.Field
	Groups []store.Group
	Sizes  map[int64]tables.GroupSize
	Pager  pager
	CanAdd bool
}

func (v *visit) listGroups() error {
	listing, err := v.listing("auth.view_group", v.query.Get("q"))
	if err != nil {
		return err
	}
	total, err := v.store.Groups().Count(v.ctx, listing)
	if err != nil {
		return err
	}
	p := groupsPage{page: v.page("Groups"), Pager: v.pager(total), Search: v.queryForm().Fill(searchField("Name"))}
	listing.Offset, listing.Limit = p.Pager.offset(), pageSize
	if p.Groups, err = v.store.Groups().List(v.ctx, listing); err != nil {
		return err
	}
	var ids []int64
	for _, g := range p.Groups {
		ids = append(ids, g.ID)
	}
	if p.Sizes, err = v.parts.Tables.GroupSizes(v.ctx, ids); err != nil {
		return err
	}
	if p.CanAdd, err = v.may(nil, "auth.add_group"); err != nil {
		return err
	}
	return v.Render("groups.html", p)
}

func groupFields() []ui.Field {
	return []ui.Field{{Name: "name", Label: "Name", Required: true, Autocomplete: "off", Help: []string{"Rules know a group by its name."}}}
}

type groupPage struct {
	page
	// ID is zero for a new group.
	ID                   int64
	CanChange, CanDelete bool
	Fields               []ui.Field
	Permissions          picker
	Held                 heldGrants
	History              history
}

func (v *visit) groupFrame(g *store.Group) page {
	p := v.page(g.Name)
	p.Tabs = []ui.Link{v.tab("Permissions", v.groupURL(g.ID)), v.tab("Members", v.groupURL(g.ID)+"members/")}
	return p
}

func (v *visit) groupValues(g *store.Group) (url.Values, error) {
	perms, err := v.store.Permissions().Of(v.ctx, store.ForGroup(g.ID))
	return url.Values{"name": {normalizeText(g.Name)}, "permissions": perms}, err
}

func (v *visit) renderGroup(p groupPage, stored url.Values) (err error) {
	p.form = v.form(stored)
	p.Fields = p.Fill(groupFields()...)
	if p.Permissions, err = v.permissionPicker(&p.form, "Permissions"); err != nil {
		return err
	}
	p.finish(v)
	return v.Render("group.html", p)
}

func (v *visit) showNewGroup() error {
	if err := v.require(nil, "auth.add_group"); err != nil {
		return err
	}
	return v.renderGroup(groupPage{page: v.page("Add a group"), CanChange: true}, nil)
}

func (v *visit) showGroup() error {
	g, err := v.group()
	if err != nil {
		return err
	}
	p := groupPage{page: v.groupFrame(g), ID: g.ID}
	if p.CanChange, err = v.may(g, "auth.change_group"); err != nil {
		return err
	}
	if p.CanDelete, err = v.may(g, "auth.delete_group"); err != nil {
		return err
	}
	if p.Held, err = v.heldBy(store.ForGroup(g.ID)); err != nil {
		return err
	}
	if p.History, err = v.historyOf(groupRecord(g)); err != nil {
		return err
	}
	stored, err := v.groupValues(g)
	if err != nil {
		return err
	}
	return v.renderGroup(p, stored)
}

func groupProposal(action string, e edit) proposal {
	p := proposal{Action: action, Gives: holdings{Permissions: e.added("permissions")}, Takes: holdings{Permissions: e.removed("permissions")}}
	for _, f := range e.changed() {
		p.Fields = append(p.Fields, f.Name)
	}
	return p
}

func (v *visit) addGroup() error {
	if v.searching() {
		return v.showNewGroup()
	}
	e := v.edit(groupFields(), url.Values{"permissions": nil})
	g, p := store.Group{Name: e.typed.Get("name")}, groupProposal("add", e)
	err := v.change(func(c *change) (err error) {
		if err := c.require(&g, "auth.add_group"); err != nil {
			return err
		}
		if err := c.judgeGroup(&g, p); err != nil {
			return err
		}
		if g, err = c.store.Groups().Create(c.ctx, g.Name); err != nil {
			return err
		}
		c.log(groupRecord(&g), "Added the group\n"+e.summary())
		return c.applyPermissions(store.ForGroup(g.ID), p)
	})
	if err != nil {
		return v.showAgain((*visit).showNewGroup, err)
	}
	return v.Done(v.url("groups/"), "Added "+g.Name+".")
}

func (v *visit) saveGroup() error {
	if v.searching() {
		return v.showGroup()
	}
	var g *store.Group
	err := v.change(func(c *change) (err error) {
		if g, err = c.group("auth.change_group"); err != nil {
			return err
		}
		stored, err := c.groupValues(g)
		if err != nil {
			return err
		}
		e := c.edit(groupFields(), stored)
		if err := e.conflict(c.Posted.Get("version")); err != nil || e.summary() == "" {
			return err
		}
		p := groupProposal("change", e)
		if err := c.judgeGroup(g, p); err != nil {
			return err
		}
		if len(p.Fields) > 0 {
			g.Name = e.typed.Get("name")
			if err := c.store.Groups().Rename(c.ctx, g.ID, g.Name); err != nil {
				return err
			}
		}
		c.log(groupRecord(g), e.summary())
		return c.applyPermissions(store.ForGroup(g.ID), p)
	})
	if err != nil {
		return v.showAgain((*visit).showGroup, err)
	}
	return v.Done(v.groupURL(g.ID), "Saved "+g.Name+".")
}

type membersPage struct {
	page
	CanChange   bool
	Search, Add []ui.Field
	Users       []*authn.User
	Pager       pager
}

func (v *visit) showMembers() error {
	g, err := v.group()
	if err != nil {
		return err
	}
	q := store.UserQuery{GroupID: g.ID, Sort: "username"}
	if q.Listing, err = v.listing(v.userPerm("view"), v.query.Get("q")); err != nil {
		return err
	}
	p := membersPage{page: v.groupFrame(g), Search: v.queryForm().Fill(searchField("Name or e-mail"))}
	if p.Users, p.Pager, err = v.pageOfUsers(q); err != nil {
		return err
	}
	if p.CanChange, err = v.may(g, "auth.change_group"); err != nil {
		return err
	}
	p.form = v.form(nil)
	p.Add = p.Fill(ui.Field{Name: "add", Label: "Username", Verbatim: true, Required: true, Autocomplete: "off"})
	p.finish(v)
	return v.Render("group_members.html", p)
}

// changeMembers takes add=USERNAME or remove=USERNAME. Either is an edit of that user.
func (v *visit) changeMembers() error {
	var g *store.Group
	var u *authn.User
	field, outcome := "add", " is in "
	if v.Posted.Has("remove") {
		field, outcome = "remove", " is no longer in "
	}
	err := v.change(func(c *change) (err error) {
		if g, err = c.group("auth.change_group"); err != nil {
			return err
		}
		if u, err = c.userNamed(c.Posted.Get(field), c.userPerm("change")); err != nil {
			return orInvalid(err, field, noSuchUser)
		}
		stored := c.userValues(u)
		e := edit{stored: stored, typed: maps.Clone(stored)}
		e.typed["groups"] = without(stored["groups"], []string{g.Name})
		if field == "add" {
			e.typed["groups"] = append(slices.Clip(e.typed["groups"]), g.Name)
		}
		return c.editUser(u, e)
	})
	if err != nil {
		return v.showAgain((*visit).showMembers, err)
	}
	return v.Done(v.groupURL(g.ID)+"members/", u.Username+outcome+g.Name+".")
}
