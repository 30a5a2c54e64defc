package admin

import (
	"errors"
	"maps"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/store"
	"github.com/regent-auth/regent/web/internal/ui"
)

type confirmPage struct {
	page
	Consequences []string
	Button, Back string
}

func (v *visit) confirm(verb, name, back string, consequences ...string) error {
	p := confirmPage{page: v.page(verb + " " + name + "?"), Consequences: consequences, Button: verb, Back: back}
	p.Trail = append(p.Trail, ui.Link{Label: name, URL: back})
	p.form = v.form(nil)
	p.finish(v)
	return v.Render("confirm.html", p)
}

// confirmed keeps a stray, empty post from deleting anything.
func (v *visit) confirmed() error {
	if v.Posted.Get("confirm") != "yes" {
		return invalid("", "Nothing was changed. Use the button below to confirm.")
	}
	return nil
}

func (v *visit) confirmDeactivation() error {
	u, err := v.user(v.userPerm("change"))
	if err != nil {
		return err
	}
	return v.confirm("Deactivate", u.Username, v.userURL(u.ID),
		"They will not be able to sign in, and their sessions and tokens stop working.",
		"Their groups, permissions and grants are kept, so you can undo this.")
}

func (v *visit) deactivateUser() error {
	var u *authn.User
	err := v.change(func(c *change) (err error) {
		if u, err = c.user(c.userPerm("change")); err != nil {
			return err
		}
		if err := c.confirmed(); err != nil {
			return err
		}
		if !c.has("is_active") {
			return invalid("", "This site's users have no active status to take away.")
		}
		stored := c.userValues(u)
		e := edit{c.flagFields(), stored, maps.Clone(stored)}
		e.typed.Set("is_active", "")
		return c.editUser(u, e)
	})
	if err != nil {
		return v.showAgain((*visit).confirmDeactivation, err)
	}
	return v.Done(v.urlAfterChange(u), "Deactivated "+u.Username+".")
}

func (v *visit) confirmUserDeletion() error {
	u, err := v.user(v.userPerm("delete"))
	if err != nil {
		return err
	}
	held, err := v.heldBy(store.ForUser(u.ID))
	if err != nil {
		return err
	}
	facts := u.Facts.User()
	return v.confirm("Delete", u.Username, v.userURL(u.ID),
		"The account goes, with "+pluralize(len(facts.Groups), "membership")+", "+pluralize(len(facts.Permissions), "permission")+" and "+pluralize(held.Total, "grant")+".",
		"So does whatever the database deletes along with a user.",
		"This cannot be undone. To keep the record, deactivate the account instead.")
}

func (v *visit) deleteUser() error {
	var u *authn.User
	err := v.change(func(c *change) (err error) {
		if u, err = c.user(c.userPerm("delete")); err != nil {
			return err
		}
		if err := c.confirmed(); err != nil {
			return err
		}
		if err := c.judgeUser(u, proposal{Action: "delete"}); err != nil {
			return err
		}
		c.log(c.userRecord(u), "Deleted the user")
		return c.store.Users().Delete(c.ctx, u.ID)
	})
	if err != nil {
		return v.showAgain((*visit).confirmUserDeletion, inUse(err, "Other records refer to this user, who was therefore not deleted. Deactivate them instead."))
	}
	return v.Done(v.url("users/"), "Deleted "+u.Username+".")
}

func inUse(err error, text string) error {
	if errors.Is(err, store.ErrInUse) {
		return invalid("", text)
	}
	return err
}

func (v *visit) confirmGroupDeletion() error {
	g, err := v.group("auth.delete_group")
	if err != nil {
		return err
	}
	sizes, err := v.parts.Tables.GroupSizes(v.ctx, []int64{g.ID})
	if err != nil {
		return err
	}
	return v.confirm("Delete", g.Name, v.groupURL(g.ID),
		"The group goes, with "+pluralize(sizes[g.ID].Members, "membership")+", "+pluralize(sizes[g.ID].Permissions, "permission")+" and its grants. The members keep their accounts.",
		"Rules that name the group no longer apply to anybody.", "This cannot be undone.")
}

func (v *visit) deleteGroup() error {
	var g *store.Group
	err := v.change(func(c *change) (err error) {
		if g, err = c.group("auth.delete_group"); err != nil {
			return err
		}
		if err := c.confirmed(); err != nil {
			return err
		}
		if err := c.judgeGroup(g, proposal{Action: "delete"}); err != nil {
			return err
		}
		c.log(groupRecord(g), "Deleted the group")
		return c.store.Groups().Delete(c.ctx, g.ID)
	})
	if err != nil {
		return v.showAgain((*visit).confirmGroupDeletion, inUse(err, "Other records refer to this group, which was therefore not deleted."))
	}
	return v.Done(v.url("groups/"), "Deleted "+g.Name+".")
}
