package admin_test

import (
	"testing"
	"testing/fstest"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/internal/testkit/webtest"
	"github.com/regent-auth/regent/store"
)

const (
	viewMemo, addMemo = "desk.view_memo", "desk.add_memo"
	staffView         = `allow if { input.action == "view"; input.user.is_staff }` + "\n"
)

func postingGrant(fields ...string) step {
	return func(d *desk) webtest.Response { return d.manager.Post(memoGrants, fields...) }
}

func deletingWalt(d *desk) webtest.Response {
	return d.manager.Post(userPath(d.walt)+"delete/", "confirm", "yes")
}

func (d *desk) grantOnMemo(h store.Holder, perm string) {
	d.t.Helper()
	d.Must(d.Auth.Store().Grants().Add(d.t.Context(), h, perm, &Memo{ID: 1}))
}

func TestAGrantDoesNotAllowMoreWithWhatIsGivenLater(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		rules string
		later step
	}{
		"a group":      {`allow if { "desk.view_memo" in input.grants; "Local" in input.user.groups }`, editingWalt("+groups", "Local")},
		"a permission": {`allow if { count(input.grants) > 0; data.regent.user.has_model_perm }`, editingWalt("+permissions", deleteMemo)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := newDesk(t, staffView+c.rules)
			d.accepts(postingGrant("kind", "user", "name", "walt", "permission", viewMemo))
			d.refuses(c.later, gains)
		})
	}
}

func TestAGrantThatTheAuthorLacksIsNotPutToUse(t *testing.T) {
	t.Parallel()
	d := newDesk(t, denyIf(`not "Local" in input.user.groups`))
	d.grantOnMemo(store.ForUser(d.walt.ID), deleteMemo)
	d.refuses(editingWalt("+groups", "Local"), gains)
	d.grantOnMemo(store.ForUser(d.mia.ID), deleteMemo)
	d.accepts(editingWalt("+groups", "Local"))
}

func TestAUserHoldsMoreByAllThatTheirGrantBrings(t *testing.T) {
	t.Parallel()
	d := newDesk(t, staffView+`allow if { input.action == "change"; "desk.view_memo" in input.grants }`)
	d.grantOnMemo(store.ForUser(d.walt.ID), viewMemo)
	d.refuses(settingWaltsPassword, holdsMore)
	d.grantOnMemo(store.ForUser(d.mia.ID), "desk.change_memo")
	d.accepts(settingWaltsPassword, editingWalt("is_active", ""), editingWalt("is_active", "on"))
}

func TestALimitByAGrantHolds(t *testing.T) {
	t.Parallel()
	d := newDesk(t, staffView+byPermission+denyIf(`input.action == "delete"; "desk.add_memo" in input.grants`))
	d.grantOnMemo(store.ForUser(d.mia.ID), addMemo)
	d.refuses(editingWalt("+permissions", deleteMemo), gains)
	d.refuses(postingGrant("kind", "user", "name", "mia", "permission", addMemo, "revoke", "yes"), gains)

	d.Must(d.Auth.Store().Grants().Remove(t.Context(), store.ForUser(d.mia.ID), addMemo, &Memo{ID: 1}))
	d.grantOnMemo(store.ForGroup(d.interns.ID), addMemo)
	d.refuses(postingGrant("kind", "group", "name", "Interns", "permission", addMemo, "revoke", "yes"), gains)
}

func TestTheRestOfAGroupGainsNothingByANewMember(t *testing.T) {
	t.Parallel()
	const bySharedGroup = `allow if { some g in input.obj.owner.groups; g.name in input.user.groups }` + "\n"
	d := newDesk(t, bySharedGroup+denyIf(`"Interns" in input.user.groups`))
	d.refuses(func(d *desk) webtest.Response { return submit(d.manager, userPath(d.root), "+groups", "Writers") }, gains)
}

func TestDeletingAnOwnerLiftsNoDenial(t *testing.T) {
	t.Parallel()
	for name, condition := range map[string]string{
		"a group":    `some g in input.obj.owner.groups; g.name == "Writers"`,
		"an address": `input.obj.person.email == "walt@example.org"`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			newDesk(t, byPermission+denyIf(condition)).refuses(deletingWalt, gains)
		})
	}
	newDesk(t, byPermission+denyIf(`some g in input.obj.owner.groups; g.name == "Board"`)).accepts(deletingWalt)
}

func TestAManagerLooksAfterUsersWhoMayActivateThemselves(t *testing.T) {
	t.Parallel()
	withRule := func(condition string) option {
		return func(_ *webtest.Site, c *regent.Config) {
			c.Policies.(fstest.MapFS)["user.rego"] = &fstest.MapFile{Data: []byte("package rules.auth.user\nallow_inactive if { " + condition + " }")}
		}
	}
	newDesk(t, "", withRule(`input.obj.id == input.user.id; input.obj.last_login == null`)).
		accepts(editingWalt("is_active", ""), settingWaltsPassword, editingWalt("is_active", "on"))
	newDesk(t, "", withRule(`input.obj.last_login == null`)).refuses(editingWalt("is_active", ""), gains)
}
