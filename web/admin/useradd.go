package admin

import (
	"maps"
	"net/url"
	"slices"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/web/internal/ui"
)

// permsToAddUser returns both add and change, as Django requires: setting a new
// account's password gives as much power as changing an account.
func (s *site) permsToAddUser() []string { return []string{s.userPerm("add"), s.userPerm("change")} }

type newUserPage struct {
	page
	Personal, Passwords, Profile []ui.Field
	Groups                       picker
}

// extraFields are the further columns that a custom user table requires.
func (v *visit) extraFields() (fields []ui.Field) {
	for _, name := range v.parts.Users.Table.RequiredColumns() {
		fields = append(fields, ui.Field{Name: name, Label: labelFor(name)})
	}
	return fields
}

func (v *visit) showNewUser() (err error) {
	if err := v.require(nil, v.permsToAddUser()...); err != nil {
		return err
	}
	// The profile fields that rules read start with the actor's own values.
	own, start := v.profileValues(v.who.User().Profile), url.Values{}
	for name := range v.readProfile(v.who.User().Profile) {
		start[name] = own[name]
	}
	p := newUserPage{page: v.page("Add a user")}
	p.form = v.form(start)
	p.Personal = p.Fill(append(v.personalFields(), v.extraFields()...)...)
	p.Passwords, p.Profile = p.Fill(v.passwordFields()...), p.Fill(v.profileFields(start)...)
	if p.Groups, err = v.groupPicker(&p.form, nil); err != nil {
		return err
	}
	p.finish(v)
	return v.Render("user_add.html", p)
}

// newPassword returns the password that was typed twice, if it is good enough for u.
func (v *visit) newPassword(u *authn.User) (string, error) {
	raw := v.Posted.Get("password1")
	switch {
	case raw != v.Posted.Get("password2"):
		return "", invalid("password2", "The two passwords differ.")
	case raw == "":
		return "", nil
	}
	return raw, passwordProblems(v.auth.Passwords().Validate(v.ctx, u, raw))
}

func (v *visit) addUser() error {
	if v.searching() {
		return v.showNewUser()
	}
	var u *authn.User
	err := v.change(func(c *change) (err error) {
		if err := c.require(nil, c.permsToAddUser()...); err != nil {
			return err
		}
		e := c.edit(slices.Concat(c.personalFields(), c.extraFields(), c.profileFields(nil)), url.Values{"groups": nil})
		u, err = c.createUser(e)
		return err
	})
	if err != nil {
		return v.showAgain((*visit).showNewUser, err)
	}
	return v.Done(v.urlAfterChange(u), "Added "+u.Username+".")
}

func (c *change) createUser(e edit) (*authn.User, error) {
	draft, columns := &authn.User{}, profileChanges(e)
	for name, text := range textsOf(draft) {
		*text = e.typed.Get(name)
	}
	if draft.Username == "" {
		return nil, invalid("username", "This field is required.")
	}
	if c.namedByEmail() {
		draft.Email = draft.Username
	}
	raw, err := c.newPassword(draft)
	if err != nil {
		return nil, err
	}
	p, groups, err := c.propose("add", e)
	if err != nil {
		return nil, err
	}
	target := privileges{Profile: map[string]string{}}
	for column, text := range columns {
		target.Profile[profilePrefix+column] = text
	}
	if err := c.judgeAs(target, p); err != nil {
		return nil, err
	}

	n := regent.NewUser{
		Username: draft.Username, Email: draft.Email, FirstName: draft.FirstName, LastName: draft.LastName,
		Password: raw, Extra: maps.Clone(columns),
	}
	for _, f := range c.extraFields() {
		n.Extra[f.Name] = e.typed.Get(f.Name)
	}
	u, err := c.auth.CreateUser(c.ctx, n)
	if err != nil {
		return nil, passwordProblems(asProfileError(columns, err))
	}
	c.judgement.watchNew(u)
	c.log(c.userRecord(u), "Added the user\n"+e.summary())
	if err := c.applyGroups(u, p, groups); err != nil {
		return nil, err
	}
	// Rules may read the user's groups and profile, which exist only now.
	if ok, err := c.may(u, c.permsToAddUser()...); ok || err != nil {
		return u, err
	}
	return nil, forbidden("", "The rules would not let you manage this user, so they were not added. Check their groups and profile.")
}
