package admin_test

import (
	"net/http"
	"testing"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/internal/testkit/webtest"
	"github.com/regent-auth/regent/store"
	"github.com/regent-auth/regent/web/accounts"
)

func TestAUserWhomADeferredKeyRefersToIsNotDeleted(t *testing.T) {
	t.Parallel()
	for name, open := range map[string]func(testing.TB) *bun.DB{"sqlite": dbtest.SQLite, "postgres": dbtest.Postgres} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t, on(open(t)))
			s.Exec("CREATE TABLE blog_post (author_id integer REFERENCES auth_user (id) DEFERRABLE INITIALLY DEFERRED)")
			s.Exec("INSERT INTO blog_post VALUES (?)", s.Bob.ID)
			root := s.SignIn("root")
			s.unchanged(func() {
				root.Post(userPath(s.Bob)+"delete/", "confirm", "yes").Want(http.StatusUnprocessableEntity, "Other records refer to this user")
			})
		})
	}
}

func TestOnlyGrantsWhoseObjectsHaveAPageAreLinked(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.Exec("INSERT INTO django_content_type (id, app_label, model) VALUES (900, 'blog', 'post')")
	s.Exec("INSERT INTO auth_permission (name, content_type_id, codename) VALUES ('Can view post', 900, 'view_post')")
	grants, bob := s.Auth.Store().Grants(), store.ForUser(s.Bob.ID)
	s.Must(grants.Add(t.Context(), bob, "blog.view_post", authz.Ref{Model: "blog.post", Key: "7"}))
	s.Must(grants.Add(t.Context(), bob, "news.view_story", &webtest.Story{ID: 1}))
	s.SignIn("root").Get(userPath(s.Bob)).Want(http.StatusOK, "blog.view_post", publishedGrants).Lacks("objects/blog.post")
}

func TestACustomUserTableShowsOnlyItsOwnFields(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.Exec("UPDATE auth_user SET email = username || '@example.org'")
	s.Exec(`CREATE TABLE members (id integer PRIMARY KEY, password text NOT NULL, email text NOT NULL UNIQUE,
		is_superuser bool NOT NULL, is_staff bool NOT NULL, is_active bool NOT NULL, last_login datetime)`)
	s.Exec("INSERT INTO members SELECT id, password, email, is_superuser, is_staff, is_active, last_login FROM auth_user")
	custom := func(w *webtest.Site, cfg nethttp.Config, _ http.Handler) (_ http.Handler, err error) {
		w.Auth, err = regent.New(t.Context(), regent.Config{
			DB: s.DB, SecretKey: "a-secret-key-that-only-the-tests-use",
			Passwords: regent.PasswordConfig{Hashing: password.InsecureTestConfig()},
			Storage: store.Config{
				UserTable: "members", UsernameColumn: "email",
				UserGroupsTable: "auth_user_groups", UserPermissionsTable: "auth_user_user_permissions",
			},
		})
		if err != nil {
			return nil, err
		}
		return mount(w, cfg, accounts.New(w.Auth))
	}
	root := webtest.Start(t, custom, webtest.Options{}).Client()
	root.Login("root@example.org", webtest.Password).Want(http.StatusFound)

	root.Get("/admin/users/").Want(http.StatusOK, "E-mail", "Last sign-in").Lacks("Username", "Joined", "0001", "sort=last_name", "sort=email")
	for _, path := range []string{userPath(s.Ann), "/admin/users/add/"} {
		root.Get(path).Want(http.StatusOK, `name="username"`).Lacks(`name="email"`, "First name", "Last name", "Joined", "0001-")
	}
	submit(root, userPath(s.Ann), "username", "anna@example.org", "is_staff", "on").Want(http.StatusFound)
	submit(root, "/admin/users/add/", "username", "cat@example.org").Want(http.StatusFound)
	wantRows(t, root.Get("/admin/users/"), "anna@example.org bob@example.org cat@example.org mia@example.org root@example.org")
}
