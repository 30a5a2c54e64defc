package manage_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/parts"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/manage"
)

const strongPassword = "plum trees on the quay"

func migrated(t *testing.T, app manage.App) manage.App {
	t.Helper()
	run(t, app, "", "migrate").want(t, 0, "", "Created")
	return app
}

func authOf(t *testing.T, app manage.App) *regent.Auth {
	t.Helper()
	app.Config.SecretKey = strings.Repeat("k", 32)
	auth, err := regent.New(t.Context(), app.Config)
	if err != nil {
		t.Fatal(err)
	}
	return auth
}

// signIn returns nil for a wrong password.
func signIn(t *testing.T, app manage.App, username, password string) *authn.User {
	t.Helper()
	user, err := authOf(t, app).Authenticate(t.Context(), authn.Credentials{"username": username, "password": password})
	if err != nil && !errors.Is(err, authn.ErrRefused) {
		t.Fatal(err)
	}
	return user
}

func TestFromAnEmptyDatabaseToASuperuser(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		t.Parallel()
		app, own := newsApp(db), 0
		app.Migrate = func(context.Context, *bun.DB, *regent.Auth) error { own++; return nil }
		run(t, app, "", "can", "kim", "news.add_story").want(t, 2, "", "run migrate")
		run(t, app, "", "migrate").want(t, 0, "", "run 'app createsuperuser'")
		run(t, app, "", "migrate").want(t, 0, "", "up to date")
		if own != 2 {
			t.Errorf("the app's own migration ran %d times", own)
		}
		run(t, app, strongPassword+"\n", "createsuperuser", "--username=kim", "--email=Kim@EXAMPLE.org", "--password-stdin").
			want(t, 0, "", "Created the superuser kim.")
		if user := signIn(t, app, "kim", strongPassword); user == nil || !user.IsSuperuser || !user.IsStaff || user.Email != "Kim@example.org" {
			t.Errorf("signed in as %#v", user)
		}
		// The stored permissions serve a program that lacks the models.
		run(t, bareApp(db), "", "who", "news.publish_story").want(t, 0, "kim\n", "")
	})
}

func TestCreateSuperuserRefusesBadInput(t *testing.T) {
	t.Parallel()
	app := migrated(t, bareApp(dbtest.SQLite(t)))
	create := func(stdin, flags string) outcome {
		return run(t, app, stdin, strings.Fields("createsuperuser --password-stdin "+flags)...)
	}
	create(strongPassword, "--username=kim").want(t, 0, "", "Created")
	for _, c := range []struct{ stdin, flags, cause string }{
		{strongPassword, "", "give it with --username"},
		{strongPassword, "--username=KIM", "taken"},
		{strongPassword, "--username=-", "reserved"},
		{strongPassword, "--username=a/b", "only letters"},
		{strongPassword, "--username=lee --email=lee", "name@example.org"},
		{strongPassword, "--username=lee --field=shoe_size=9", "shoe_size"},
		{"", "--username=lee", "the input ended"},
		{"\n", "--username=lee --skip-validation", "the password is empty"},
		{"\xff\xfep\x00w\x00", "--username=lee", "not UTF-8"},
		{strings.Repeat("x", 1<<20), "--username=lee", "longer than 4096 bytes"},
		{"12345678", "--username=lee", "add --skip-validation"},
		{"leonardo-vinci", "--username=leonardo.vinci", "username"},
	} {
		create(c.stdin, c.flags).want(t, 2, "", c.cause)
	}
	run(t, app, "", "who", "auth.add_user").want(t, 0, "kim\n", "")
}

func TestCreateSuperuserInsistsOnRequiredFields(t *testing.T) {
	t.Parallel()
	app := migrated(t, bareApp(dbtest.SQLite(t)))
	app.Config.Users.RequiredFields = []authn.Field{{Name: "email"}, {Name: "last_name"}}
	args := []string{"createsuperuser", "--password-stdin", "--username=kim"}
	run(t, app, strongPassword, args...).want(t, 2, "", "give it with --email")
	args = append(args, "--email=kim@example.org")
	run(t, app, strongPassword, args...).want(t, 2, "", "give it with --field last_name=VALUE")
	run(t, app, strongPassword, append(args, "--field", "last_name=Ito, Jr.")...).want(t, 0, "", "Created")
	if user := signIn(t, app, "kim", strongPassword); user == nil || user.LastName != "Ito, Jr." {
		t.Errorf("signed in as %#v", user)
	}
}

func TestChangePasswordReadsOneLineAsItWasSaved(t *testing.T) {
	t.Parallel()
	app := migrated(t, bareApp(djangoSite(t)))
	for stdin, want := range map[string]string{
		"no newline":           "no newline",
		"\ufeffwindows\r\n":    "windows",
		" spaces kept \nrest ": " spaces kept ",
	} {
		run(t, app, stdin, "changepassword", "gegodri", "--password-stdin", "--skip-validation").want(t, 0, "", "Changed")
		run(t, app, "1234", "changepassword", "gegodri", "--password-stdin").want(t, 2, "", "refused")
		if user := signIn(t, app, "gegodri", want); user == nil || !strings.HasPrefix(user.Password, "pbkdf2_sha256$") {
			t.Errorf("after %q: %#v", stdin, user)
		}
	}
}

func TestTokens(t *testing.T) {
	t.Parallel()
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	app := bareApp(djangoSite(t))
	app.Config.Now = func() time.Time { return now }
	app.Config.Backends = []authn.Backend{authn.TokenBackend{}}
	sh, auth := shell(t, migrated(t, app)), authOf(t, app)
	bearer := func(issued outcome) string {
		r := httptest.NewRequest(http.MethodGet, "/", nil)
		r.Header.Set("Authorization", "Bearer "+strings.TrimSuffix(issued.stdout, "\n"))
		_, user, _ := auth.Sessions().Identify(r, "")
		return user.String()
	}

	long := sh("token", "issue", "gegodri", "--name", "nightly export", "--expires", "90d")
	now = now.Add(time.Second)
	short := sh("token", "issue", "gegodri", "--expires", "1h")
	if bearer(long) != "gegodri" || bearer(short) != "gegodri" {
		t.Fatalf("the tokens do not work: %+v, %+v", long, short)
	}
	now = now.Add(2 * time.Hour)
	id, rest, _ := strings.Cut(sh("token", "list", "gegodri").stdout, "\t")
	if rest != "2030-04-01T00:00:00Z\tnightly export\n" || bearer(short) == "gegodri" {
		t.Errorf("after two hours, the list has %q and the short token is %s's", rest, bearer(short))
	}

	sh("token", "revoke", "kivoni", id).want(t, 2, "", "kivoni has no token with that ID")
	sh("token", "revoke", "gegodri", id).want(t, 0, "", "Revoked")
	sh("token", "list", "gegodri").want(t, 0, "", "")
	if bearer(long) == "gegodri" {
		t.Error("a revoked token works")
	}
}

func TestClearSessionsKeepsTheLiveOnes(t *testing.T) {
	t.Parallel()
	app := migrated(t, bareApp(dbtest.SQLite(t)))
	sessions := parts.Of(authOf(t, app)).Tables.Sessions
	for key, life := range map[string]time.Duration{"expired1": -time.Hour, "expired2": -time.Minute, "stillalive": time.Hour} {
		if err := sessions.Create(t.Context(), key, "data", time.Now().Add(life)); err != nil {
			t.Fatal(err)
		}
	}
	run(t, app, "", "clearsessions").want(t, 0, "", "Removed 2 expired rows.")
	if _, _, err := sessions.Get(t.Context(), "stillalive"); err != nil {
		t.Error(err)
	}
}

func TestATokenThatNoBackendTakesComesWithAWarning(t *testing.T) {
	t.Parallel()
	app := migrated(t, bareApp(djangoSite(t)))
	for want, backends := range map[string][]authn.Backend{
		"Note: the token works only on a site": nil,
		"Warning: Config.Backends lists no":    {authn.ModelBackend{}},
		"":                                     {authn.ModelBackend{}, &authn.TokenBackend{}},
	} {
		app.Config.Backends = backends
		got := run(t, app, "", "token", "issue", "gegodri")
		if got.status != 0 || len(got.lines()) != 1 || !strings.Contains(got.stderr, want) || strings.Contains(got.stderr, "TokenBackend") != (want != "") {
			t.Errorf("want %q, got %+v", want, got)
		}
	}
}

func TestAUserIsFoundByWhatTheySignInWith(t *testing.T) {
	t.Parallel()
	db := dbtest.SQLite(t)
	app := migrated(t, bareApp(db))
	create := func(name, email string) outcome {
		return run(t, app, strongPassword, "createsuperuser", "--password-stdin", "--username", name, "--email", email)
	}
	change := func(user string) outcome {
		return run(t, app, strongPassword, "changepassword", user, "--password-stdin")
	}
	for name, email := range map[string]string{"kim": "kim@example.org", "lee": "desk@example.org", "max": "desk@example.org"} {
		create(name, email).want(t, 0, "", "Created")
	}
	change("kim@example.org").want(t, 2, "", "there is no user")

	app.Config.Backends = []authn.Backend{authn.ModelBackend{By: []string{"username", "email"}}}
	change("Kim@example.org").want(t, 0, "", "Changed the password of kim.")
	change("desk@example.org").want(t, 2, "", "2 users share")
	// With no password to read, these are refused before it is asked for.
	run(t, app, "", "createsuperuser", "--password-stdin", "--username=new", "--email=KIM@example.org").want(t, 2, "", "nother account has this e-mail")
	run(t, app, "", "createsuperuser", "--password-stdin", "--username=kim@example.org").want(t, 2, "", "taken")
}
