package admin_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/internal/testkit/webtest"
)

func TestTheListSearchesFiltersSortsAndPages(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	root := s.SignIn("root")
	s.Exec("UPDATE auth_user SET is_active = ? WHERE username = 'ann'", false)
	for query, want := range map[string]string{
		"sort=-username": "root mia bob ann", "q=EXAMPLE": "ann bob", "q=%25": "", "staff=yes": "mia root", "staff=yes&superuser=no": "mia",
		"active=no": "ann", fmt.Sprint("group=", s.board.ID): "bob", "sort=-email&staff=no": "bob ann",
	} {
		wantRows(t, root.Get("/admin/users/?"+query), want)
	}
	fillUsers(t, s.DB, 0, 51)
	root.Get("/admin/users/?q=user").Want(http.StatusOK, "1 to 50 of 51 results", "?page=2&q=user")
	wantRows(t, root.Get("/admin/users/?q=user&page=2"), "user000050")
}

func TestAUserFromAdditionToDeletion(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		t.Parallel()
		s := newSite(t, on(db))
		root, ctx := s.SignIn("root"), t.Context()
		submit(root, "/admin/users/add/", "username", "cat", "password1", webtest.Password, "password2", webtest.Password,
			"+groups", "Board", "profile.phone", "one\r\ntwo", "profile.remote", "on").Want(http.StatusFound)
		cat := must(s.Auth.Store().Users().ByUsername(ctx, "cat"))
		path, session := userPath(cat), s.SignIn("cat")

		s.unchanged(func() { submit(root, path).LeadsTo(path) })
		submit(root, path, "last_name", "<b>O'Hara</b> ?0 {users}", "is_staff", "on", "-groups", "Board", "+permissions", "news.add_story",
			"date_joined", "2001-02-03T04:05", "profile.desks", "3", "profile.remote", "").LeadsTo(path)
		got, profile := s.stored(cat), must(regent.ProfileOf[Profile](ctx, s.Auth, cat))
		facts := got.Facts.User()
		const want = "<b>O'Hara</b> ?0 {users} true [] [news.add_story] 2001-02-03 04:05:00 +0000 UTC one\ntwo 3 false"
		if text := fmt.Sprintf("%v %v %v %v %v %v %v %v", got.LastName, got.IsStaff, facts.Groups, facts.Permissions, got.DateJoined, profile.Phone, profile.Desks, profile.Remote); text != want {
			t.Errorf("stored %q, want %q", text, want)
		}
		page := root.Get(path).Want(http.StatusOK, "Added the user", "empty → “<b>O'Hara</b> ?0 {users}”", "Staff: off → on", "Removed groups: Board", "root, <time")
		if strings.Contains(page.Body, "<b>") {
			t.Error("a name became markup")
		}
		root.Get(groupPath(s.board)).Want(http.StatusOK, "Added the member cat", "Removed the member cat")

		submit(root, path+"password/", "password1", "a new passphrase", "password2", "a new passphrase").LeadsTo(path)
		session.Get("/admin/").Want(http.StatusFound)
		session.Login("cat", "a new passphrase").Want(http.StatusFound)
		root.Post(path+"password/", "unusable", "yes").LeadsTo(path)
		root.Post(path+"deactivate/", "confirm", "yes").LeadsTo(path)
		if got := s.stored(cat); password.IsUsable(got.Password) || got.IsActive || !got.IsStaff {
			t.Errorf("after deactivation: %+v", *got)
		}

		s.unchanged(func() { root.Post(path + "delete/").Want(http.StatusUnprocessableEntity) })
		root.Post(path+"delete/", "confirm", "yes").LeadsTo("/admin/users/")
		root.Get(path).Want(http.StatusNotFound)
		root.Get("/admin/").Want(http.StatusOK, "Deleted the user")
	})
}

func TestABadFormKeepsWhatWasTypedAndMarksTheField(t *testing.T) {
	t.Parallel()
	s := newSite(t, func(_ *webtest.Site, c *regent.Config) {
		c.Backends = []authn.Backend{authn.ModelBackend{By: []string{"username", "email"}}}
	})
	root, ann, add := s.SignIn("root"), userPath(s.Ann), "/admin/users/add/"
	for _, c := range [][]string{
		{ann, "username", "BOB"}, {ann, "username", "no spaces"}, {ann, "username", ""}, {ann, "email", "nonsense"}, {ann, "email", "bob@example.org"},
		{ann, "last_name", strings.Repeat("x", 151)}, {ann, "date_joined", "soon"}, {ann, "profile.desks", "many"},
		{add, "username", "AnonymousUser"}, {add, "username", ""}, {add, "password2", "different"}, {add, "profile.desks", "many"},
		{add, "password1", "short", "password2", "short"},
	} {
		s.unchanged(func() {
			r := submit(root, c[0], append([]string{"username", "anne", "first_name", "Kept", "+groups", "Board"}, c[1:]...)...)
			r.Want(http.StatusUnprocessableEntity, `aria-invalid="true" aria-describedby="id_`+c[1]+`_notes"`)
			if v := valuesIn(r); v.Get("first_name") != "Kept" || v.Get("groups") != "Board" || v.Get("password1") != "" {
				t.Errorf("%v: the form came back as %v", c, v)
			}
		})
	}
	s.unchanged(func() {
		submit(root, ann, "first_name", "Kept", "+groups", "Gone").Want(http.StatusUnprocessableEntity, "No group is called")
		submit(root, ann, "first_name", "Kept", "+permissions", "no.such").Want(http.StatusUnprocessableEntity, "does not exist")
		submit(root, ann, "first_name", "a\x00b").Want(http.StatusUnprocessableEntity, "NUL")
		submit(root, ann+"password/").Want(http.StatusUnprocessableEntity, "required")
	})
}

func TestTwoEditorsGetAConflict(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	root, mia, path := s.SignIn("root"), s.SignIn("mia"), userPath(s.Ann)
	opened := valuesIn(root.Get(path))
	s.SignIn("ann") // A sign-in is no edit.
	send(root, path, opened, "first_name", "Anne").LeadsTo(path)

	opened = valuesIn(root.Get(path))
	submit(mia, path, "first_name", "Annie", "+groups", "Managers").LeadsTo(path)
	var again webtest.Response
	s.unchanged(func() {
		again = send(root, path, opened, "last_name", "Lee").Want(http.StatusConflict, "Stored now: “Annie”", "not ticked here: Managers", `value="Lee"`)
	})
	send(root, path, valuesIn(again), "first_name", "Annie").LeadsTo(path)
	if got := s.stored(s.Ann).FullName(); got != "Annie Lee" {
		t.Errorf("stored %q", got)
	}

	// A change that went round the site counts too.
	opened = valuesIn(root.Get(groupPath(s.board)))
	s.Exec("DELETE FROM auth_group_permissions WHERE group_id = ?", s.board.ID)
	s.unchanged(func() { send(root, groupPath(s.board), opened, "name", "Trustees").Want(http.StatusConflict) })
}

func TestAChangeAndItsHistoryStandOrFallTogether(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	root, path := s.SignIn("root"), userPath(s.Ann)
	opened := valuesIn(root.Get(path))
	s.unchanged(func() {
		defer s.Break("regent_history")()
		send(root, path, opened, "first_name", "Anne").Want(http.StatusServiceUnavailable)
	})
	for i := range 11 {
		submit(root, path, "first_name", fmt.Sprint("name", i)).LeadsTo(path)
	}
	root.Get(path).Want(http.StatusOK, "“name9” → “name10”", "?before=2#history").Lacks("empty → “name0”")
	root.Get(path+"?before=2").Want(http.StatusOK, "empty → “name0”").Lacks("Older changes")
}

func TestSessionsAndTokensAreSeenAndEnded(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	ctx, root, path := t.Context(), s.SignIn("root"), userPath(s.Ann)+"access/"
	phone := s.SignIn("ann", "User-Agent", "A phone")
	s.Wait(time.Minute)
	laptop := s.SignIn("ann", "User-Agent", "A laptop")
	secret, token, err := s.Auth.Tokens().Issue(ctx, s.Ann, "nightly script", time.Hour)
	s.Must(err)
	root.Get(path).Want(http.StatusOK, "A phone", "A laptop", "nightly script").Lacks(secret, phone.Key())

	s.unchanged(func() {
		root.Post(userPath(s.Bob)+"access/", "end", "tokens:"+token.ID).Want(http.StatusUnprocessableEntity)
	})
	root.Post(path, "end", "sessions:"+must(s.Auth.Sessions().List(ctx, s.Ann, nil))[0].ID).LeadsTo(path)
	laptop.Get("/accounts/profile/").Want(http.StatusFound)
	phone.Get("/accounts/profile/").Want(http.StatusOK)
	root.Post(path, "end", "sessions").LeadsTo(path)
	phone.Get("/accounts/profile/").Want(http.StatusFound)
	root.Post(path, "end", "tokens:"+token.ID).LeadsTo(path)
	s.WantRows("regent_token", 0)

	// Setting one's own password keeps the session that did it.
	submit(root, userPath(s.root)+"password/", "password1", "a new passphrase", "password2", "a new passphrase").Want(http.StatusFound)
	root.Get("/admin/").Want(http.StatusOK, "Revoked a token", "Set a new password")
}

func TestAUserToWhomRowsReferIsNotDeleted(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	root := s.SignIn("root")
	s.Exec("CREATE TABLE invoice (user_id integer REFERENCES auth_user (id))")
	s.Exec("INSERT INTO invoice VALUES (?)", s.Bob.ID)
	s.unchanged(func() {
		root.Post(userPath(s.Bob)+"delete/", "confirm", "yes").Want(http.StatusUnprocessableEntity, "Deactivate them instead")
	})
}
