package store_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

func groupNames(groups []store.Group, err error) []string {
	var names []string
	for _, g := range must(groups, err) {
		names = append(names, g.Name)
	}
	return names
}

func TestGroups(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		groups := n.Groups()
		writers, editors := n.group(" Writers, 'night' desk? "), n.group("Éditeurs")
		n.prints(must(groups.ByID(n.ctx, writers.ID)).Name, "Writers, 'night' desk?")
		n.prints(must(groups.ByName(n.ctx, "éDITEURS ")).ID, fmt.Sprint(editors.ID))
		for _, name := range []string{"Editeurs", "", "É\x00diteurs"} {
			n.is(errOf(groups.ByName(n.ctx, name)), authn.ErrNotFound)
		}
		for _, name := range []string{"", " ", "a\nb", "a\x00", strings.Repeat("a", 151), "éditeurs"} {
			n.refuses(errOf(groups.Create(n.ctx, name)), "name")
		}
		n.is(groups.Rename(n.ctx, writers.ID, "ÉDITEURS"), store.ErrGroupNameTaken)
		n.is(groups.Rename(n.ctx, 99, "other"), authn.ErrNotFound)
		n.ok(groups.Rename(n.ctx, editors.ID, "Éditeurs"))
		n.ok(groups.Rename(n.ctx, editors.ID, "Copy desk"))
		n.prints(groupNames(groups.List(n.ctx, store.Listing{Limit: 1})), "[Copy desk]")
		n.prints(groupNames(groups.List(n.ctx, store.Listing{Search: "DESK?"})), "[Writers, 'night' desk?]")
		n.prints(must(groups.Count(n.ctx, store.Listing{Search: "desk", Limit: 1})), "2")
	})
}

func TestMemberships(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		users, kim, lee := n.Users(), n.user("kim"), n.user("lee")
		a, b, c := n.group("a", lee).ID, n.group("b").ID, n.group("c").ID
		then := func(err error, want string) {
			n.t.Helper()
			n.ok(err)
			n.prints(groupNames(users.Groups(n.ctx, kim.ID)), want)
		}
		then(users.AddGroups(n.ctx, kim.ID, b, a, b), "[a b]")
		then(users.AddGroups(n.ctx, kim.ID, a), "[a b]")
		then(users.RemoveGroups(n.ctx, kim.ID, a, c), "[b]")
		then(users.RemoveGroups(n.ctx, kim.ID), "[b]")
		n.is(users.SetGroups(n.ctx, kim.ID, a, 99), authn.ErrNotFound)
		n.is(users.AddGroups(n.ctx, 99, a), authn.ErrNotFound)
		then(nil, "[b]")
		then(users.SetGroups(n.ctx, kim.ID, a, c), "[a c]")
		then(users.ClearGroups(n.ctx, kim.ID), "[]")
		n.prints(groupNames(users.Groups(n.ctx, lee.ID)), "[a]")

		// Simultaneous sets leave one of them, never their union.
		n.ok(errors.Join(together(9, func(i int) error { return users.SetGroups(n.ctx, kim.ID, []int64{a, b, c}[i%3]) })...))
		n.prints(len(must(users.Groups(n.ctx, kim.ID))), "1")
	})
}

func TestModelPermissions(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		perms := n.Permissions()
		bystander := store.ForUser(n.user("lee").ID)
		n.ok(perms.Add(n.ctx, bystander, "desk.add_tag"))
		for _, h := range []store.Holder{store.ForUser(n.user("kim").ID), store.ForGroup(n.group("desk").ID)} {
			then := func(err error, want string) {
				n.t.Helper()
				n.ok(err)
				n.prints(must(perms.Of(n.ctx, h)), want)
			}
			then(perms.Add(n.ctx, h, "desk.view_tag", "desk.add_tag", "desk.add_tag"), "[desk.add_tag desk.view_tag]")
			then(perms.Remove(n.ctx, h, "desk.add_tag", "desk.add_photo"), "[desk.view_tag]")
			for _, unknown := range []string{"desk.ADD_tag", "DESK.add_tag", "desk.add_tag ", "add_tag", "auth.add_tag", ""} {
				n.is(perms.Set(n.ctx, h, "desk.add_photo", unknown), authn.ErrNotFound)
			}
			n.refuses(perms.Add(n.ctx, h, "desk.add_\x00tag"), "permission")
			then(nil, "[desk.view_tag]")
			then(perms.Set(n.ctx, h, "desk.publish_article"), "[desk.publish_article]")
			then(perms.Clear(n.ctx, h), "[]")
		}
		n.prints(must(perms.Of(n.ctx, bystander)), "[desk.add_tag]")
		n.is(perms.Add(n.ctx, store.ForUser(0), "desk.add_tag"), authn.ErrNotFound)
		n.is(perms.Add(n.ctx, store.ForGroup(99), "desk.add_tag"), authn.ErrNotFound)
		n.refuses(perms.Add(n.ctx, store.ForAnonymous(), "desk.add_tag"), "holder")
	})
}

func TestCreatePermissions(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		vote := authz.Permission{App: "zoo", Model: "poll", Codename: "can_vote", Description: "Can vote"}
		n.ok(n.Permissions().Create(n.ctx, vote, vote))
		all := must(n.Source().Permissions(n.ctx))
		n.prints([]any{len(all), all[len(all)-1] == vote}, "[26 true]")

		n.refuses(n.Permissions().Create(n.ctx, authz.Permission{App: "a.b", Model: "c", Codename: "d"}), "permission")
		n.refuses(n.Permissions().Create(n.ctx, authz.Permission{App: "a", Model: "c", Codename: strings.Repeat("d", 101)}), "codename")
		vote.Codename = "CAN_VOTE"
		if err := n.Permissions().Create(n.ctx, vote); n.on("mysql") {
			n.refuses(err, "permission")
		} else {
			n.ok(err)
		}
	})
}

func TestFactsComeInOneQuery(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		kim, lee, gone := n.user("kim"), n.user("lee"), n.user("gone")
		gone.IsSuperuser = true
		n.ok(n.Users().Delete(n.ctx, gone.ID))
		for _, name := range []string{"a, b", "c"} {
			n.ok(n.Permissions().Add(n.ctx, store.ForGroup(n.group(name, kim).ID), "desk.view_tag"))
		}
		n.ok(n.Permissions().Add(n.ctx, store.ForUser(kim.ID), "desk.add_tag"))
		// Far more text than GROUP_CONCAT would return on MySQL.
		var many []authz.Permission
		var names []string
		for i := range 1200 {
			many = append(many, authz.Permission{App: "big", Model: "thing", Codename: fmt.Sprintf("%0100d", i)})
			names = append(names, many[i].String())
		}
		n.ok(n.Permissions().Create(n.ctx, many...))
		n.ok(n.Permissions().Add(n.ctx, store.ForUser(lee.ID), names...))

		counter := dbtest.CountQueries(n.db)
		loaded := must(hidden.Of(n).Accounts.WithFacts(n.ctx, kim.ID))
		n.prints(counter.Count(), "1")
		n.prints([]any{loaded.Password, loaded.DateJoined.Equal(kim.DateJoined)}, "[! true]")
		n.ok(hidden.Of(n).Accounts.LoadFacts(n.ctx, kim, nil, lee, gone))
		n.prints(counter.Count(), "2")
		for _, u := range []*authn.User{loaded, kim} {
			f := u.Facts.User()
			n.prints(fmt.Sprintf("%v %v %v %q %v %v", f.ID == kim.ID, f.Username, f.IsActive, f.Groups, f.Permissions, f.GroupPermissions),
				`true kim true ["a, b" "c"] [desk.add_tag] [desk.view_tag]`)
		}
		n.prints(lee.Facts.User().Permissions, fmt.Sprint(names))
		n.prints([]any{gone.Facts.User().ID, gone.Facts.User().IsSuperuser}, "[0 false]")
		n.is(errOf(hidden.Of(n).Accounts.WithFacts(n.ctx, gone.ID)), authn.ErrNotFound)
	})
}
