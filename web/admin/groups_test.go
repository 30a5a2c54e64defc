package admin_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/internal/testkit/webtest"
	"github.com/regent-auth/regent/store"
)

func TestAGroupAndItsGrants(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		t.Parallel()
		s := newSite(t, on(db))
		root, ctx, draft := s.SignIn("root"), t.Context(), &webtest.Story{ID: 2}
		submit(root, "/admin/groups/add/", "name", "board").Want(http.StatusUnprocessableEntity, "taken")
		submit(root, "/admin/groups/add/", "name", "Desk", "+permissions", "news.add_story").Want(http.StatusFound)
		path := groupPath(must(s.Auth.Store().Groups().ByName(ctx, "Desk")))
		submit(root, path, "name", "Night desk", "-permissions", "news.add_story", "+permissions", "news.view_story").LeadsTo(path)
		root.Post(path+"members/", "add", "nobody").Want(http.StatusUnprocessableEntity, `value="nobody"`)
		root.Post(path+"members/", "add", "Mia").LeadsTo(path + "members/")
		wantRows(t, root.Get("/admin/groups/?q=night").Want(http.StatusOK, "1 member<"), "Night desk")
		if got := must(s.Auth.Permissions(ctx, s.mia, authz.ViaGroups)); !slices.Contains(got, "news.view_story") || slices.Contains(got, "news.add_story") {
			t.Errorf("the member holds %v", got)
		}

		wantRows(t, root.Get("/admin/objects/news.story/?q=budg"), "Budget")
		s.unchanged(func() {
			root.Post(draftGrants, "kind", "group", "name", "Night desk").Want(http.StatusUnprocessableEntity, "Tick at least one")
			root.Post(draftGrants, "kind", "user", "name", "mia", "permission", "auth.change_user").Want(http.StatusUnprocessableEntity, "not a permission of news.story")
		})
		for _, to := range [][]string{{"group", "Night desk", "mia"}, {"user", "mia", "mia"}, {"public", "", "-"}} {
			user := s.mia
			if to[0] == "public" {
				user = nil
			}
			fields := []string{"kind", to[0], "name", to[1], "permission", "news.change_story"}
			for _, want := range []bool{true, false} {
				root.Post(draftGrants, fields...).LeadsTo(draftGrants)
				if got := must(s.Auth.HasObjectPerm(ctx, user, "news.change_story", draft)); got != want {
					t.Errorf("after %v the check is %v", fields, got)
				}
				if got := strings.Contains(root.Get("/admin/objects/news.story/who/?key=2").Body, to[2]+" may change"); got != want {
					t.Errorf("after %v the list says %v", fields, got)
				}
				fields = append(fields, "revoke", "yes")
			}
		}
		root.Get(draftGrants).Want(http.StatusOK, "Granted news.change_story to mia", "Revoked news.change_story from the group Night desk")

		root.Post(path+"members/", "remove", "mia").Want(http.StatusFound)
		wantRows(t, root.Get(path+"members/"), "")
		root.Post(path+"delete/", "confirm", "yes").LeadsTo("/admin/groups/")
		wantRows(t, root.Get("/admin/groups/"), "Board Managers")
	})
}

func (s *site) addThousandPermissions() {
	var perms []authz.Permission
	for i := range 250 {
		for _, action := range []string{"add", "change", "delete", "view"} {
			model := fmt.Sprintf("thing%03d", i)
			perms = append(perms, authz.Permission{App: fmt.Sprintf("app%02d", i/25), Model: model, Codename: action + "_" + model, Description: "Can " + action + " " + model})
		}
	}
	s.Must(s.Auth.Store().Permissions().Create(s.t.Context(), perms...))
}

func TestSearchingAThousandPermissionsLosesNoTick(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.addThousandPermissions()
	root, path := s.SignIn("root"), groupPath(s.board)
	var found webtest.Response
	s.unchanged(func() {
		found = submit(root, path, "+permissions", "app00.add_thing000", "find_permissions", "VIEW thing12").Want(http.StatusOK)
	})
	if n := strings.Count(found.Body, `name="permissions"`); n != 10+2 {
		t.Errorf("the search shows %d permissions, want the 10 that match and the 2 that are ticked", n)
	}
	send(root, path, valuesIn(found), "+permissions", "app04.view_thing123").LeadsTo(path)
	got := must(s.Auth.Store().Permissions().Of(t.Context(), store.ForGroup(s.board.ID)))
	if want := []string{"app00.add_thing000", "app04.view_thing123", "news.delete_story"}; !slices.Equal(got, want) {
		t.Errorf("stored %v, want %v", got, want)
	}
}
