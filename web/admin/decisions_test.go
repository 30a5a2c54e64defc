package admin_test

import (
	"context"
	"net/http"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/internal/testkit/webtest"
	"github.com/regent-auth/regent/store"
)

const (
	byPermission = "allow if data.regent.user.has_model_perm\n"
	byOwnership  = "allow if input.obj.owner_id == input.user.id\n"
	gains        = "where you may not"
	holdsMore    = "holds more than you"
	memoGrants   = "/admin/objects/desk.memo/grants/?key=1"
)

func denyIf(condition string) string { return `deny contains "no" if { ` + condition + " }\n" }

func TestAGroupsLimitHoldsHoweverItIsSpelt(t *testing.T) {
	t.Parallel()
	for name, rules := range map[string]string{
		"the keyword not":   `allow if { data.regent.user.has_model_perm; not "Interns" in input.user.groups }`,
		"a prefix":          byPermission + denyIf(`some g in input.user.groups; startswith(g, "Intern")`),
		"a built name":      byPermission + denyIf(`concat("", ["Int", "erns"]) in input.user.groups`),
		"a count":           byPermission + denyIf(`count(input.user.groups) > 1`),
		"else":              "top := 10 if \"Interns\" in input.user.groups else := 1000\nallow if { data.regent.user.has_model_perm; input.obj.size < top }",
		"a column":          byPermission + denyIf(`input.obj.section in input.user.groups; input.obj.section != "Local"; input.obj.section != "Managers"`),
		"the time":          byPermission + denyIf(`"Interns" in input.user.groups; input.now > input.obj.due`),
		"a weekday":         byPermission + denyIf(`"Interns" in input.user.groups; time.weekday(input.now) == "Sunday"`),
		"no plan":           byPermission + denyIf(`"Interns" in input.user.groups; regex.match("^Secret", input.obj.title)`),
		"a rule that fails": byPermission + denyIf(`some g in input.user.groups; endswith(g, "terns"); to_number(input.obj.title) > 3; input.obj.size < input.obj.size`),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := newDesk(t, rules)
			d.refuses(editingWalt("+permissions", deleteMemo), "group Interns, so its holder must be in that group")
			d.accepts(adding("+groups", "Writers"), editingWalt("+permissions", deleteMemo, "+groups", "Interns"), settingWaltsPassword)
			d.refuses(editingWalt("-groups", "Interns"), gains)
		})
	}
}

// An application may run the first release's policies, which know only rules.limits.
func TestACopyOfTheReleasedPoliciesIsToldTheLimits(t *testing.T) {
	t.Parallel()
	released := func(_ *webtest.Site, c *regent.Config) {
		for _, name := range []string{"escalation.rego", "standing.rego"} {
			c.Engine.BuiltinPolicies.(fstest.MapFS)[name] = &fstest.MapFile{Data: must(os.ReadFile("testdata/released/" + name))}
		}
	}
	d := newDesk(t, byPermission+denyIf(`some g in input.user.groups; startswith(g, "Intern")`), withoutBuiltin(), released)
	d.refuses(editingWalt("+permissions", deleteMemo), "must be in that group")
	d.refuses(editingGroup(d.addGroup("Night", nil), "+permissions", deleteMemo), "must be in that group")
	d.accepts(adding("+groups", "Writers"), editingWalt("+permissions", deleteMemo, "+groups", "Interns"), settingWaltsPassword)
	d.Must(d.Auth.Store().Users().RemoveGroups(t.Context(), d.walt.ID, d.interns.ID))
	d.refuses(settingWaltsPassword, holdsMore)
}

func TestAGroupThatRulesAllowIsNotGivenWithoutTheOneThatTheyDeny(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		t.Parallel()
		d := newDesk(t, `allow if "Local" in input.user.groups`+"\n"+denyIf(`"Interns" in input.user.groups`), on(db))
		d.refuses(adding("+groups", "Local"), gains)
		d.refuses(func(d *desk) webtest.Response { return d.manager.Post(groupPath(d.local)+"members/", "add", "walt") }, gains)
		d.accepts(adding("+groups", "Local", "+groups", "Interns"))
	})
}

func TestAnAccountThatRulesFavourIsNotTakenOver(t *testing.T) {
	t.Parallel()
	for name, rules := range map[string]string{
		"its address":        `allow if input.user.email == "walt@example.org"`,
		"its name":           `allow if upper(input.user.username) == "WALT"`,
		"its ID":             `allow if input.user.id == 5`,
		"its ID, worked out": `allow if input.user.id % 5 == 0`,
		"not being staff":    `allow if not input.user.is_staff`,
		"lacking a group":    `allow if not "Managers" in input.user.groups`,
		"with no plan":       `allow if regex.match(input.user.username, input.obj.title)`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := newDesk(t, rules)
			d.refuses(settingWaltsPassword, holdsMore)
			d.refuses(editingWalt("email", "mia@example.com"), holdsMore)
			d.accepts(editingWalt("first_name", "Walter"))
		})
	}
}

func TestOtherWaysToMoreAreRefused(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		rules, reason string
		send          step
	}{
		"a limit on her ID":      {byPermission + denyIf(`input.user.id == 4`), gains, editingWalt("+permissions", deleteMemo)},
		"a limit on her name":    {byOwnership + denyIf(`input.user.username == "mia"`), gains, adding()},
		"a name that rules know": {`allow if input.user.username == "cat"`, "Rules read this field", adding()},
		"the next ID":            {`allow if input.user.id > 5`, gains, adding()},
		"deactivating":           {`allow_inactive if input.action == "delete"`, gains, editingWalt("is_active", "")},
		"a limit behind with": {
			byPermission + `is_new(_) if "Interns" in input.user.groups` + "\n" + denyIf(`is_new(input.obj.size) with input.now as 0`), gains, editingWalt("+permissions", deleteMemo),
		},
		"an allow rule that fails for her alone": {
			`allow if { "Interns" in input.user.groups; to_number(input.obj.title) > 3 }` + "\n" + byOwnership, gains, adding(),
		},
		"a limit on her as the owner": {byOwnership + denyIf(`some g in input.obj.owner.groups; g.name == "Interns"`), gains, adding()},
		"the same by another model":   {byOwnership + denyIf(`some s in input.obj.person.seats; s.group_id == 4`), gains, adding()},
		"bringing an owner into her reach": {
			`allow if { some g in input.obj.owner.groups; g.name == "Local"; "Managers" in input.user.groups }`, gains, editingWalt("+groups", "Local"),
		},
		"the same by an owner's address": {
			`allow if { input.obj.person.email == "desk@example.org"; input.user.is_staff }`, gains, editingWalt("email", "desk@example.org"),
		},
		"limiting one who holds more": {
			`allow if input.user.username == "walt"` + "\n" + denyIf(`"Interns" in input.user.groups`), holdsMore, editingWalt("+groups", "Interns"),
		},
		"a grant that brings another permission": {
			`allow if { input.action == "view"; input.user.is_staff }` + "\n" + `allow if { input.action == "change"; "desk.view_memo" in input.grants }`, gains,
			func(d *desk) webtest.Response {
				return d.manager.Post(memoGrants, "kind", "user", "name", "walt", "permission", "desk.view_memo")
			},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			newDesk(t, c.rules).refuses(c.send, c.reason)
		})
	}
}

func TestAManagerLooksAfterTheirTeam(t *testing.T) {
	t.Parallel()
	for name, rules := range map[string]string{
		"sections":               `allow if { data.regent.user.has_model_perm; input.obj.section in input.user.groups }`,
		"a group by its prefix":  `allow if { some g in input.user.groups; startswith(g, "Writ") }`,
		"the owner's groups":     `allow if { some g in input.obj.owner.groups; g.name in input.user.groups }`,
		"a limit that all share": byPermission + denyIf(`"Writers" in input.user.groups; input.obj.size > 9`),
		"a longer time":          `allow if { "Writers" in input.user.groups; input.now < input.obj.due + 10 }` + "\n" + `allow if { input.user.is_staff; input.now < input.obj.due + 99 }`,
		"an address's domain":    `allow if endswith(input.user.email, "@example.org")`,
		"somebody else's name":   `allow if input.user.username == "bob"`,
		"a denial with no plan":  byPermission + denyIf(`to_number(input.obj.title) > 3`),
		"an allow with no plan":  `allow if { "Managers" in input.user.groups; regex.match("^a", lower(input.obj.title)) }`,
		"two with no plan":       byPermission + denyIf(`count(json.marshal(input.obj.title)) > 9; time.weekday(input.now) == "Sunday"`),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := newDesk(t, byOwnership+rules)
			d.accepts(
				adding("email", "cat@example.org", "+groups", "Writers"), editingWalt("+permissions", deleteMemo, "+groups", "Local"), settingWaltsPassword,
				editingWalt("username", "walter", "email", "walter@example.org"), editingWalt("is_active", ""), editingWalt("is_active", "on"),
			)
		})
	}
}

func TestAnAccountMayBeDeactivatedSoThatItCanBeDeleted(t *testing.T) {
	t.Parallel()
	d := newDesk(t, byOwnership, func(_ *webtest.Site, c *regent.Config) {
		c.Policies.(fstest.MapFS)["user.rego"] = &fstest.MapFile{Data: []byte("package rules.auth.user\n" + denyIf(`input.action == "delete"; input.obj.is_active`))}
	})
	d.accepts(editingWalt("is_active", ""), func(d *desk) webtest.Response { return d.manager.Post(userPath(d.walt)+"delete/", "confirm", "yes") })
}

func editingGroup(g store.Group, changes ...string) step {
	return func(d *desk) webtest.Response { return submit(d.manager, groupPath(g), changes...) }
}

func TestNobodyGivesToTheirOwnGroup(t *testing.T) {
	t.Parallel()
	d := newDesk(t, byPermission+`allow if input.action == "view"`)
	d.refuses(editingGroup(d.writers, "+permissions", deleteMemo), "your own group")
	d.refuses(func(d *desk) webtest.Response {
		return d.manager.Post(memoGrants, "kind", "group", "name", "Writers", "permission", deleteMemo)
	}, "your own group")
	d.accepts(editingGroup(d.addGroup("Night", nil, d.walt), "+permissions", deleteMemo))
}

func TestNothingIsTakenFromTheGroupOfOneWhoHoldsMore(t *testing.T) {
	t.Parallel()
	d := newDesk(t, byPermission)
	d.Must(d.Auth.Store().Permissions().Add(t.Context(), store.ForGroup(d.writers.ID), deleteMemo))
	d.Must(d.Auth.Store().Users().AddGroups(t.Context(), d.Bob.ID, d.writers.ID))
	d.refuses(editingGroup(d.writers, "-permissions", deleteMemo), "A member of this group holds more")
	d.Must(d.Auth.Store().Users().RemoveGroups(t.Context(), d.Bob.ID, d.writers.ID))
	d.accepts(editingGroup(d.writers, "-permissions", deleteMemo))
}

func TestEachMemberOfAGroupIsCompared(t *testing.T) {
	t.Parallel()
	d := newDesk(t, `allow if { data.regent.user.has_model_perm; input.user.username == "walt" }`)
	night := d.addGroup("Night", nil, d.Ann, d.walt)
	d.refuses(editingGroup(night, "+permissions", deleteMemo), gains)

	d.Must(d.Auth.Store().Users().RemoveGroups(t.Context(), d.walt.ID, night.ID))
	join := func(from, to int) {
		fillUsers(t, d.DB, from, to)
		d.Exec("INSERT OR IGNORE INTO auth_user_groups (user_id, group_id) SELECT id, ? FROM auth_user WHERE username LIKE 'user%'", night.ID)
	}
	join(0, 999)
	d.accepts(editingGroup(night, "+permissions", deleteMemo))
	join(999, 1000)
	d.refuses(editingGroup(night, "+permissions", "auth.view_user"), "too many members")
	submit(d.SignIn("root"), groupPath(night), "+permissions", "auth.view_user").Want(http.StatusFound)
}

func TestThePublicsGroupIsForSuperusers(t *testing.T) {
	t.Parallel()
	d := newDesk(t, byPermission+`allow if input.action == "view"`)
	d.Must(d.Auth.Store().Grants().Add(t.Context(), store.ForAnonymous(), "desk.view_memo", &Memo{ID: 1}))
	d.addGroup("Everybody", nil, must(d.Auth.Store().Users().ByUsername(t.Context(), authn.AnonymousUsername)))
	d.refuses(func(d *desk) webtest.Response {
		return d.manager.Post(memoGrants, "kind", "group", "name", "Everybody", "permission", deleteMemo)
	}, "what the public holds")
}

// directory gives a permission by address, and vetoes another for mia.
type directory struct{}

func (directory) Info() authn.BackendInfo { return authn.BackendInfo{ID: "directory"} }

func (directory) Permissions(_ context.Context, u *authn.User) ([]string, error) {
	if strings.HasSuffix(u.Email, "@board.example") {
		return []string{"vault.open"}, nil
	}
	return nil, nil
}

func (directory) Vetoes(_ context.Context, u *authn.User, perm string) (bool, error) {
	return u.Username == "mia" && perm == "desk.change_memo", nil
}

func TestWhatBackendsSayIsCompared(t *testing.T) {
	t.Parallel()
	d := newDesk(t, `allow if "Local" in input.user.groups`, func(_ *webtest.Site, c *regent.Config) {
		c.Backends = []authn.Backend{authn.ModelBackend{}, directory{}}
	})
	d.refuses(editingWalt("email", "walt@board.example"), "vault.open")
	d.refuses(adding("+groups", "Local"), "desk.change_memo")
	d.accepts(adding("+groups", "Writers"))
}

// vault answers for each memo by itself.
type vault struct{}

func (vault) Info() authn.BackendInfo { return authn.BackendInfo{ID: "vault"} }
func (vault) Covers(perm string) bool { return perm == deleteMemo }

func (vault) HasObjectPerm(_ context.Context, u *authn.User, _ string, _ any) (bool, error) {
	return u.Username == "walt", nil
}

func TestWhatABackendSaysOfEachObjectCannotBeCompared(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "", func(_ *webtest.Site, c *regent.Config) { c.Backends = []authn.Backend{authn.ModelBackend{}, vault{}} })
	d.refuses(settingWaltsPassword, holdsMore)
	d.accepts(editingWalt("first_name", "Walter"))
}

func TestTheHistoryNamesOnlyAuthorsWhoMayBeViewed(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ condition, shown string }{
		"root is visible":   {`input.obj.username == "bob"`, "<small>root,"},
		"root is hidden":    {`input.obj.is_superuser`, "<small>Somebody else,"},
		"a rule has no SQL": {`regex.match("^r", input.obj.username)`, "<small>Somebody else,"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t, withRules("package rules.auth.user\n"+denyIf(c.condition)))
			submit(s.SignIn("root"), userPath(s.Ann), "first_name", "Anne").Want(http.StatusFound)
			s.SignIn("mia").Get(userPath(s.Ann)).Want(http.StatusOK, c.shown)
		})
	}
}
