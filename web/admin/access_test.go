package admin_test

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/internal/testkit/webtest"
	"github.com/regent-auth/regent/policies"
	"github.com/regent-auth/regent/store"
	"github.com/regent-auth/regent/web/admin"
)

func (s *site) everyPage() []string {
	user, group := userPath(s.Bob), groupPath(s.board)
	return []string{
		"/admin/", "/admin/users/", "/admin/users/?q=example&active=yes", "/admin/users/add/",
		user, user + "password/", user + "access/", user + "deactivate/", user + "delete/",
		"/admin/groups/", "/admin/groups/add/", group, group + "members/", group + "delete/",
		"/admin/objects/", "/admin/objects/news.story/", "/admin/objects/auth.user/", publishedGrants, "/admin/objects/auth.user/grants/?key=2",
		"/admin/objects/news.story/who/?key=1", "/admin/why/",
		"/admin/why/?user=bob&perm=news.change_story&key=1", "/admin/why/?user=bob&perm=auth.change_user&key=2",
	}
}

func TestOnlyActiveStaffEnter(t *testing.T) {
	t.Parallel()
	s := newSite(t, func(_ *webtest.Site, c *regent.Config) {
		c.Backends = []authn.Backend{authn.ModelBackend{}, authn.TokenBackend{}}
	})
	secret, _, err := s.Auth.Tokens().Issue(t.Context(), s.root, "script", time.Hour)
	s.Must(err)
	visitor, ann, script := s.Client("Accept", "text/html"), s.SignIn("ann"), s.Client("Authorization", "Bearer "+secret)
	s.unchanged(func() {
		for _, path := range append(s.everyPage(), "/admin/nowhere/") {
			visitor.Get(path).Want(http.StatusFound)
			ann.Get(path).Want(http.StatusForbidden, "for active staff").Lacks("bob")
			ann.Post(path, "confirm", "yes").Want(http.StatusForbidden)
			script.Get(path).Want(http.StatusForbidden, "not with a token")
		}
	})
}

func TestEveryPageIsPrivateAndShowsNoHash(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		t.Parallel()
		s := newSite(t, on(db))
		s.Exec("UPDATE profiles SET secret = 'hidden-from-rules'")
		root := s.SignIn("root")
		submit(root, userPath(s.Bob)+"password/", "password1", "a new passphrase", "password2", "a new passphrase").Want(http.StatusFound)
		parts := strings.Split(s.stored(s.Bob).Password, "$")
		for _, path := range s.everyPage() {
			r := root.Get(path).Want(http.StatusOK).Lacks(parts[len(parts)-2], parts[len(parts)-1], "a new passphrase", "hidden-from-rules", "<script").Says("Cache-Control", "no-store")
			if policy := r.Header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") {
				t.Errorf("%s has the policy %q", path, policy)
			}
		}
		root.Get(userPath(s.Bob)).Want(http.StatusOK, "argon2")
	})
}

func TestAModelPermissionCoversAllUsersInTheAdminSiteAlone(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	mia := s.SignIn("mia")
	wantRows(t, mia.Get("/admin/users/"), "ann bob mia root")
	submit(mia, userPath(s.Ann), "first_name", "Anne").LeadsTo(userPath(s.Ann))
	if must(s.Auth.HasObjectPerm(t.Context(), s.mia, "auth.change_user", s.Ann)) {
		t.Error("HasObjectPerm no longer answers as django-guardian does")
	}
	mia.Get("/admin/why/?user=mia&perm=auth.change_user&key=1").Want(http.StatusOK, "may not", "In the admin site alone they may")
}

func TestEachActionNeedsItsPermission(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	mia := s.SignIn("mia")
	holds := func(perms ...string) {
		s.Must(s.Auth.Store().Permissions().Set(t.Context(), store.ForGroup(s.managers.ID), perms...))
	}
	holds()
	wantRows(t, mia.Get("/admin/users/"), "")
	wantRows(t, mia.Get("/admin/groups/"), "")
	mia.Get(userPath(s.Ann)).Want(http.StatusNotFound)
	mia.Get(groupPath(s.board)).Want(http.StatusNotFound)

	holds("auth.view_user", "auth.add_user", "auth.view_group")
	user, group := userPath(s.Ann), groupPath(s.managers)
	mia.Get(user).Want(http.StatusOK, "but not change them")
	s.unchanged(func() {
		for _, path := range []string{
			"/admin/users/add/", user, user + "password/", user + "access/", user + "deactivate/", user + "delete/",
			"/admin/groups/add/", group, group + "members/", group + "delete/",
		} {
			mia.Post(path, "confirm", "yes", "username", "new", "name", "new", "end", "sessions", "add", "ann").Want(http.StatusForbidden)
		}
	})
	holds("auth.change_user")
	mia.Get(user).Want(http.StatusOK)
	mia.Get("/admin/users/add/").Want(http.StatusForbidden)
}

var teamRules = map[string]string{
	"allow": `package rules.auth.user
import data.regent.user
allow if {
	user.has_model_perm
	input.obj.profile.team == input.user.profile.team
}`,
	"deny": `package rules.auth.user
deny contains "another team" if input.obj.profile.team != input.user.profile.team`,
}

func (s *site) setTeam(team string, users ...*authn.User) {
	for _, u := range users {
		s.Exec("UPDATE profiles SET team = ? WHERE user_id = ?", team, u.ID)
	}
}

func TestAnObjectRuleLimitsAManagerToTheirTeam(t *testing.T) {
	t.Parallel()
	for name, rule := range teamRules {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dbtest.Each(t, func(t *testing.T, db *bun.DB) {
				s := newSite(t, on(db), withRules(rule))
				s.setTeam("red", s.mia, s.Ann)
				s.setTeam("Red", s.Bob)
				mia, root := s.SignIn("mia"), s.SignIn("root")
				root.Post(publishedGrants, "kind", "user", "name", "bob", "permission", "news.change_story").Want(http.StatusFound)
				root.Post(groupPath(s.managers)+"members/", "add", "bob").Want(http.StatusFound)

				wantRows(t, mia.Get("/admin/users/").Want(http.StatusOK, "2 results"), "ann mia")
				wantRows(t, mia.Get("/admin/users/?q=bob"), "")
				wantRows(t, mia.Get("/admin/objects/auth.user/"), "ann mia")
				wantRows(t, mia.Get(groupPath(s.managers)+"members/"), "mia")
				for _, path := range []string{publishedGrants, groupPath(s.managers), "/admin/objects/news.story/who/?key=1"} {
					root.Get(path).Want(http.StatusOK, "bob")
					mia.Get(path).Want(http.StatusOK).Lacks("bob")
				}
				s.unchanged(func() {
					for _, page := range []string{"", "password/", "access/", "deactivate/", "delete/"} {
						mia.Get(userPath(s.Bob) + page).Want(http.StatusNotFound)
						mia.Post(userPath(s.Bob)+page, "confirm", "yes", "end", "sessions").Want(http.StatusNotFound)
					}
					mia.Post(groupPath(s.managers)+"members/", "remove", "bob").Want(http.StatusUnprocessableEntity)
					submit(mia, "/admin/users/add/", "username", "cat", "profile.team", "").Want(http.StatusForbidden, "would not let you manage")
					submit(mia, "/admin/users/add/", "username", "cat", "profile.team", "blue").Want(http.StatusForbidden, "Rules read this field")
				})
				submit(mia, "/admin/users/add/", "username", "cat").Want(http.StatusFound)
				wantRows(t, mia.Get("/admin/users/"), "ann cat mia")
			})
		})
	}
}

func withoutBuiltin(names ...string) option {
	return func(_ *webtest.Site, c *regent.Config) {
		files := fstest.MapFS{}
		for _, name := range must(fs.Glob(policies.FS(), "*.rego")) {
			files[name] = &fstest.MapFile{Data: must(fs.ReadFile(policies.FS(), name))}
		}
		for _, name := range names {
			delete(files, name)
		}
		c.Engine.BuiltinPolicies = files
	}
}

func TestWithoutItsPoliciesTheSiteRefuses(t *testing.T) {
	t.Parallel()
	s := newSite(t, withoutBuiltin("admin.rego", "escalation.rego", "standing.rego"))
	root := s.SignIn("root")
	for _, path := range s.everyPage() {
		root.Get(path).Want(http.StatusForbidden)
	}
	s = newSite(t, withoutBuiltin("escalation.rego"))
	root = s.SignIn("root")
	s.unchanged(func() {
		submit(root, userPath(s.Ann), "first_name", "Anne").Want(http.StatusForbidden, "The policies do not allow")
	})
}

func TestARuleThatCannotBecomeSQLShowsNoList(t *testing.T) {
	t.Parallel()
	s := newSite(t, withRules("package rules.auth.user\ndeny contains \"no\" if regex.match(\"^b\", input.obj.last_name)"))
	s.SignIn("mia").Get("/admin/users/").Want(http.StatusInternalServerError, "cannot become SQL").Lacks("bob", "regex")
	if !strings.Contains(s.Log(), "extra0.rego:2") {
		t.Errorf("the log does not name the rule: %s", s.Log())
	}
}

func TestBadRequests(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	root := s.SignIn("root")
	for path, status := range map[string]int{
		"users/?sort=password": 400, "users/?sort=-password": 400, "users/?sort=id%3B": 400, "users/?staff=maybe": 400, "users/?group=x": 400,
		"users/?q=%00": 400, "users/?q=" + strings.Repeat("a", 300): 400, "users/?page=99999999999999999999": 200, "users/?page=-1": 200,
		"users/x/": 404, "users/999/": 404, "groups/999/": 404, "objects/no.such/": 404, "objects/news.story/grants/?key=%00": 404,
		"why/?user=%00&perm=news.view_story": 422, "why/?user=ann&perm=no.such": 422, "why/?user=ann&perm=news.view_story&key=%ff": 422,
	} {
		root.Get("/admin/" + path).Want(status)
	}
	wantRows(t, root.Get("/admin/users/?password__startswith=x"), "ann bob mia root")
	root.Post("/admin/users/").Want(http.StatusMethodNotAllowed).Says("Allow", "GET, HEAD")
	root.Post(userPath(s.Ann), "first_name", strings.Repeat("a", 3<<20)).Want(http.StatusRequestEntityTooLarge)
	s.unchanged(func() {
		root.Header.Set("Sec-Fetch-Site", "cross-site")
		root.Post(userPath(s.Ann)+"delete/", "confirm", "yes").Want(http.StatusForbidden)
	})
}

func TestWiringMistakes(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	for want, cfg := range map[string]admin.Config{"Prefix": {Prefix: "admin"}, "LogoutURL": {LogoutURL: "//example.org/"}} {
		if _, err := admin.NewWithConfig(s.Auth, cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v", cfg, err)
		}
	}
	w := httptest.NewRecorder()
	admin.New(s.Auth).ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/admin/users/", nil))
	if w.Code != http.StatusInternalServerError || !strings.Contains(s.Log(), "Guard.Middleware") {
		t.Errorf("outside the middleware: status %d, log %q", w.Code, s.Log())
	}
}
