package admin_test

import (
	"context"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/totp"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/tables"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/internal/testkit/webtest"
	"github.com/regent-auth/regent/store"
)

func withFactor(_ *webtest.Site, c *regent.Config) {
	c.SecondFactor = totp.New(totp.Config{Issuer: "Test"})
}

func TestStaffCannotEscalate(t *testing.T) {
	t.Parallel()
	s := newSite(t, withFactor, withRules(`package rules
allow if input.user.profile.team == "security"`))
	ctx := t.Context()
	dormant, granted, cleared := s.AddUser("dormant"), s.AddUser("granted"), s.AddUser("cleared")
	s.Exec("UPDATE auth_user SET is_active = ? WHERE id IN (?, ?)", false, dormant.ID, cleared.ID)
	s.Must(s.Auth.Store().Permissions().Add(ctx, store.ForUser(dormant.ID), "news.add_story"))
	s.Must(s.Auth.Store().Grants().Add(ctx, store.ForUser(granted.ID), "news.change_story", &webtest.Story{ID: 2}))
	s.Must(s.Auth.Store().Grants().Add(ctx, store.ForAnonymous(), "news.view_story", &webtest.Story{ID: 1}))
	public := must(s.Auth.Store().Users().ByUsername(ctx, authn.AnonymousUsername))
	s.setTeam("security", cleared)
	_, token, err := s.Auth.Tokens().Issue(ctx, s.Bob, "script", time.Hour)
	s.Must(err)
	s.SignIn("bob")

	mia, me, ann, bob := s.SignIn("mia"), userPath(s.mia), userPath(s.Ann), userPath(s.Bob)
	password := []string{"password1", "a new passphrase", "password2", "a new passphrase"}
	const stronger = "holds more than you"
	for _, c := range []struct {
		path, reason string
		changes      []string
	}{
		{me, "a status that you do not have", []string{"is_superuser", "on"}},
		{ann, "a status that you do not have", []string{"is_superuser", "on"}},
		{me, "not in the group Board", []string{"+groups", "Board"}},
		{me, "not in the group Nowhere", []string{"+groups", "Nowhere"}},
		{me, "cannot leave a group", []string{"-groups", "Managers"}},
		{ann, "do not hold news.delete_story", []string{"+permissions", "news.delete_story"}},
		{me, "Rules read this field", []string{"profile.team", "security"}},
		{ann, "Rules read this field", []string{"profile.team", "security"}},
		{"/admin/users/add/", "not in the group Board", []string{"username", "cat", "+groups", "Board"}},
		{"/admin/users/add/", "Rules read this field", []string{"username", "cat", "profile.team", "security"}},

		{bob, stronger, []string{"email", "mia@example.org"}},
		{bob, stronger, []string{"username", "robert"}},
		{bob, stronger, []string{"is_staff", "on"}},
		{bob, "not in the group Board", []string{"-groups", "Board"}},
		{bob + "password/", stronger, password},
		{bob + "password/", stronger, []string{"unusable", "yes"}},
		{bob + "access/", stronger, []string{"end", "sessions"}},
		{bob + "access/", stronger, []string{"end", "tokens:" + token.ID}},
		{bob + "access/", stronger, []string{"end", "second_factor"}},
		{bob + "deactivate/", stronger, []string{"confirm", "yes"}},
		{bob + "delete/", stronger, []string{"confirm", "yes"}},
		{userPath(s.root) + "password/", stronger, password},
		{userPath(granted) + "password/", stronger, password},
		{userPath(cleared) + "password/", stronger, password},
		{userPath(dormant), stronger, []string{"is_active", "on"}},
		{userPath(public), "what the public holds", []string{"+groups", "Managers"}},

		{groupPath(s.managers), "rename", []string{"name", "Editors"}},
		{groupPath(s.managers), "do not hold news.delete_story", []string{"+permissions", "news.delete_story"}},
		{groupPath(s.board), "do not hold news.delete_story", []string{"-permissions", "news.delete_story"}},
		{"/admin/groups/add/", "do not hold news.delete_story", []string{"name", "New", "+permissions", "news.delete_story"}},
		{groupPath(s.board) + "members/", "not in the group Board", []string{"add", "mia"}},
		{groupPath(s.managers) + "delete/", "has members", []string{"confirm", "yes"}},

		{publishedGrants, "on this object yourself", []string{"kind", "user", "name", "ann", "permission", "news.change_story"}},
		{publishedGrants, "on this object yourself", []string{"kind", "group", "name", "Managers", "permission", "news.change_story"}},
		{publishedGrants, "give yourself", []string{"kind", "user", "name", "mia", "permission", "news.view_story"}},
		{publishedGrants, "what the public holds", []string{"kind", "public", "permission", "news.view_story", "revoke", "yes"}},
	} {
		s.unchanged(func() { submit(mia, c.path, c.changes...).Want(http.StatusForbidden, c.reason) })
	}

	// What she holds she passes on, and an equal she manages.
	submit(mia, ann, "is_staff", "on", "+groups", "Managers", "+permissions", "auth.view_user", "email", "new@example.org", "profile.phone", "1").LeadsTo(ann)
	mia.Post(publishedGrants, "kind", "user", "name", "ann", "permission", "news.view_story").LeadsTo(publishedGrants)
	submit(mia, ann+"password/", password...).LeadsTo(ann)
	submit(mia, bob, "first_name", "Robert").LeadsTo(bob)
}

func TestANameOrAddressThatRulesReadIsForSuperusers(t *testing.T) {
	t.Parallel()
	s := newSite(t, withRules("package rules.news\nimport input.user\nallow if endswith(user.email, \"@board.example\")"))
	mia := s.SignIn("mia")
	s.unchanged(func() {
		submit(mia, userPath(s.mia), "email", "mia@board.example").Want(http.StatusForbidden, "Rules read this field")
		submit(mia, "/admin/users/add/", "username", "cat", "email", "cat@board.example").Want(http.StatusForbidden, "Rules read this field")
	})
	submit(mia, userPath(s.Ann), "username", "anne").Want(http.StatusFound)
	submit(s.SignIn("root"), userPath(s.mia), "email", "mia@board.example").Want(http.StatusFound)
}

func TestAPermissionCannotBeCarriedOutOfTheGroupThatARuleLimits(t *testing.T) {
	t.Parallel()
	for name, rule := range map[string]string{
		"deny":     `deny contains "not them" if { limited; input.obj.last_name == "Vip" }`,
		"negation": "allow if { not limited; data.regent.user.has_model_perm }\nallow if { input.obj.last_name != \"Vip\"; data.regent.user.has_model_perm }",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t, withRules("package rules.auth.user\nlimited if \"Managers\" in input.user.groups\n"+rule))
			mia := s.SignIn("mia")
			s.unchanged(func() {
				submit(mia, userPath(s.Ann), "+permissions", "auth.change_user").Want(http.StatusForbidden, "must be in that group")
			})
			submit(mia, userPath(s.Ann), "+permissions", "auth.change_user", "+groups", "Managers").Want(http.StatusFound)
			s.unchanged(func() {
				submit(mia, userPath(s.Ann), "-groups", "Managers").Want(http.StatusForbidden, "must be in that group")
			})
		})
	}
}

func TestTheLastSuperuserStays(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	root, me := s.SignIn("root"), userPath(s.root)
	s.Exec("UPDATE auth_user SET is_superuser = ?, is_active = ? WHERE id = ?", true, false, s.Bob.ID)
	s.unchanged(func() {
		submit(root, me, "is_superuser", "").Want(http.StatusForbidden, "last active superuser")
		submit(root, me, "is_active", "").Want(http.StatusForbidden, "last active superuser")
		root.Post(me+"deactivate/", "confirm", "yes").Want(http.StatusForbidden, "last active superuser")
		root.Post(me+"delete/", "confirm", "yes").Want(http.StatusForbidden, "last active superuser")
	})

	// A superuser who is not staff could not let anybody back in.
	s.Exec("UPDATE auth_user SET is_active = ? WHERE id = ?", true, s.Bob.ID)
	s.unchanged(func() { submit(root, me, "is_staff", "").Want(http.StatusForbidden, "last active superuser") })
	submit(root, userPath(s.Bob), "is_staff", "on").Want(http.StatusFound)
	submit(root, me, "is_staff", "").Want(http.StatusFound)
}

func TestThePublicsRowStays(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.Must(s.Auth.Store().Grants().Add(t.Context(), store.ForAnonymous(), "news.view_story", &webtest.Story{ID: 1}))
	root, public := s.SignIn("root"), userPath(must(s.Auth.Store().Users().ByUsername(t.Context(), authn.AnonymousUsername)))
	const reason = "stands for the public"
	s.unchanged(func() {
		submit(root, public, "username", "guest").Want(http.StatusForbidden, reason)
		submit(root, public+"password/", "password1", "a new passphrase", "password2", "a new passphrase").Want(http.StatusForbidden, reason)
		root.Post(public+"delete/", "confirm", "yes").Want(http.StatusForbidden, reason)
	})
	submit(root, public, "+groups", "Board").Want(http.StatusFound)
}

// lockWatch reports each transaction that begins.
type lockWatch struct{ begun chan struct{} }

func (lockWatch) AfterQuery(context.Context, *bun.QueryEvent) {}

func (w lockWatch) BeforeQuery(ctx context.Context, e *bun.QueryEvent) context.Context {
	if e.Query == "BEGIN" {
		select {
		case w.begun <- struct{}{}:
		default:
		}
	}
	return ctx
}

// meanwhile starts requests while another instance is making a change, which it
// finishes with last once each of them has been admitted and begun its own.
func (s *site) meanwhile(w lockWatch, last func(context.Context, *store.Store), requests ...func()) {
	other := must(store.Open(s.t.Context(), dbtest.Reopen(s.t, s.DB), store.Config{}))
	for len(w.begun) > 0 {
		<-w.begun
	}
	var group sync.WaitGroup
	s.Must(tables.New(hidden.Of(other).DB).Change(s.t.Context(), func(ctx context.Context) ([]tables.Entry, error) {
		for _, request := range requests {
			group.Go(request)
			<-w.begun
		}
		last(ctx, other)
		return nil, nil
	}))
	group.Wait()
}

func TestChangesAreJudgedOnWhatIsStoredWhenTheirTurnComes(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		t.Parallel()
		w := lockWatch{make(chan struct{}, 8)}
		s := newSite(t, on(db), func(_ *webtest.Site, c *regent.Config) { c.DB = db.WithQueryHook(w) })
		s.Exec("UPDATE auth_user SET is_superuser = ?, is_staff = ? WHERE id = ?", true, true, s.Bob.ID)
		root, bob, mia := s.SignIn("root"), s.SignIn("bob"), s.SignIn("mia")

		var statuses [2]int
		s.meanwhile(w, func(context.Context, *store.Store) {},
			func() { statuses[0] = root.Post(userPath(s.root)+"deactivate/", "confirm", "yes").Status },
			func() { statuses[1] = bob.Post(userPath(s.Bob)+"deactivate/", "confirm", "yes").Status })
		left := must(s.Auth.Store().Users().Count(t.Context(), store.UserQuery{IsActive: new(true), IsSuperuser: new(true)}))
		if left != 1 || statuses[0]+statuses[1] != http.StatusFound+http.StatusForbidden {
			t.Errorf("two superusers stepped down at once: statuses %v, %d left", statuses, left)
		}

		deleteAnn := func() { statuses[0] = mia.Post(userPath(s.Ann)+"delete/", "confirm", "yes").Status }
		s.meanwhile(w, func(ctx context.Context, st *store.Store) { s.Must(st.Users().SetGroups(ctx, s.Ann.ID, s.board.ID)) }, deleteAnn)
		if statuses[0] != http.StatusForbidden {
			t.Errorf("the target was promoted meanwhile: status %d", statuses[0])
		}
		s.Must(s.Auth.Store().Users().ClearGroups(t.Context(), s.Ann.ID))
		s.meanwhile(w, func(ctx context.Context, st *store.Store) { s.Must(st.Users().ClearGroups(ctx, s.mia.ID)) }, deleteAnn)
		if statuses[0] != http.StatusNotFound {
			t.Errorf("the actor was demoted meanwhile: status %d", statuses[0])
		}
	})
}
