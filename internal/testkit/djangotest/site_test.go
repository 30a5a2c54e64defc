package djangotest_test

import (
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

// A variant is one module of testdata/site/project/settings, and what Regent is
// told of it. None names a hasher: Regent must find that out.
type variant struct {
	settings, cookie string
	env              []string
	storage          store.Config
	guardian         bool
	// userModel and oldMigration are the user model's content type, and the
	// migration before its last change.
	userModel, oldMigration string
	// prepare is Python that runs before the site has users.
	prepare string
}

var variants = []variant{
	{settings: "stock", cookie: "sessionid", guardian: true, userModel: "auth.user", oldMigration: "0011"},
	{
		settings: "custom", cookie: "herald", guardian: true, userModel: "accounts.member", oldMigration: "0001",
		env: []string{
			"REGENT_AUTH_USER_MODEL=accounts.Member", `REGENT_USER_DEFAULTS={"karma": 10, "newsletter": true}`,
			"REGENT_AUTHENTICATION_BACKENDS=accounts.backends.MemberBackend, guardian.backends.ObjectPermissionBackend",
			"REGENT_TIME_ZONE=Asia/Kathmandu", "REGENT_SESSION_COOKIE_AGE=86400",
		},
		storage: store.Config{UserModel: "accounts.Member"},
		prepare: "import newer; newer.use_keys_past(2**53); newer.swap_guardian_indexes(); newer.use_native_uuids()",
	},
	{
		settings: "plain", cookie: "sessionid", userModel: "auth.user", oldMigration: "0011",
		env:     []string{"REGENT_TIME_ZONE=Pacific/Honolulu", "REGENT_USE_TZ=False"},
		storage: store.Config{TimeZone: time.FixedZone("HST", -10*3600)},
	},
}

// A site is Django and the demo, running on one database.
type site struct {
	variant
	console
	db             *bun.DB
	demo           *process
	django, regent side
	// store does what the demo has no page or command for.
	store *store.Store
	users int
}

const (
	oldSecretKey  = "the-key-that-the-site-had-before-this-one"
	firstPassword = "first horse battery"
	newPassword   = "second horse battery"
)

// TestBesideDjango starts each site once on each database, for all the scenarios.
func TestBesideDjango(t *testing.T) {
	dbtest.Long(t)
	requireDjango(t)
	if out, err := buildDemo(); err != nil {
		t.Fatalf("building the demo: %v\n%s", err, out)
	}
	for _, v := range variants {
		t.Run(v.settings, func(t *testing.T) {
			t.Parallel()
			dbtest.Each(t, func(t *testing.T, db *bun.DB) {
				s := startSite(t, v, db)
				for _, scenario := range []struct {
					name string
					run  func(*site, *testing.T)
				}{
					{"one cookie", (*site).oneCookie},
					{"password change", (*site).passwordChange},
					{"deactivation", (*site).deactivation},
					{"sign out everywhere", (*site).signOutEverywhere},
					{"session values", (*site).sessionValues},
					{"times", (*site).times},
					{"reset links", (*site).resetLinks},
					{"hashes", (*site).hashes},
					{"groups and permissions", (*site).groupsAndPermissions},
					{"grants", (*site).grants},
					{"UUID keys", (*site).uuidKeys},
					{"the user model", (*site).ownUserModel},
					{"the admin site", (*site).adminSite},
					{"the throttle is Regent's alone", (*site).throttle},
					{"Django migrates and deletes", (*site).djangoMigratesAndDeletes},
					{"Regent deletes", (*site).regentDeletes},
					{"doctor", (*site).doctor},
					{"newer sessions", (*site).newerSessions},
				} {
					t.Run(scenario.name, func(t *testing.T) { scenario.run(s, t) })
				}
				if v.settings == "stock" && db.Dialect().Name() == dialect.SQLite {
					t.Run("newer hashes", s.newerHashes)
				}
			})
		})
	}
}

func startSite(t *testing.T, v variant, db *bun.DB) *site {
	s := &site{variant: v, db: db, console: startDjango(t, db, v.settings)}
	s.django = side{"Django", s.url}
	s.python(t, "%s", v.prepare)
	s.python(t, `
		founder = User.objects.create_superuser("founder", password=%q)
		Poll.objects.create(pk=1, question="Tea?")`, firstPassword)

	s.demo = start(t, s.demoCommand(t, s.env, "serve", "--addr", "127.0.0.1:0", "--cookie-name", v.cookie, "--signup"))
	s.regent = side{"Regent", regexp.MustCompile(`http://[\d.:]+`).FindString(s.demo.line(t))}
	var err error
	s.store, err = store.Open(t.Context(), db, v.storage)
	must(t, err)
	return s
}

// demoCommand has no rules of the demo's, so that both sides give the same answers.
func (s *site) demoCommand(t *testing.T, env []string, args ...string) *exec.Cmd {
	env = slices.Concat([]string{
		"REGENT_DB=" + dbtest.URL(s.db), "REGENT_SECRET_KEY=" + secretKey, "REGENT_SECRET_KEY_FALLBACKS=" + oldSecretKey,
	}, env)
	return command(t, env, filepath.Join(scratch, "demo"), append(args, "--policies", t.TempDir())...)
}

// manage runs one of the demo's commands, which must say yes, and returns its output.
func (s *site) manage(t *testing.T, args ...string) string {
	t.Helper()
	return s.manageWith(t, s.env, 0, args...)
}

func (s *site) manageWith(t *testing.T, env []string, status int, args ...string) string {
	t.Helper()
	cmd := s.demoCommand(t, env, args...)
	var messages strings.Builder
	cmd.Stdin, cmd.Stderr = strings.NewReader(newPassword+"\n"), &messages
	out, err := cmd.Output()
	if _, exited := errors.AsType[*exec.ExitError](err); !exited {
		must(t, err)
	}
	if got := cmd.ProcessState.ExitCode(); got != status {
		t.Fatalf("demo %s: exit status %d, want %d\n%s%s", strings.Join(args, " "), got, status, out, &messages)
	}
	return strings.TrimSpace(string(out))
}

// bothWays runs a test with each side as the one that acts.
func (s *site) bothWays(t *testing.T, test func(t *testing.T, here, there side)) {
	t.Run("on Django", func(t *testing.T) { test(t, s.django, s.regent) })
	t.Run("on Regent", func(t *testing.T) { test(t, s.regent, s.django) })
}

func (s *site) browser(t *testing.T) browser { return newBrowser(t, s.django, s.regent) }

func (s *site) freshName() string {
	s.users++
	return fmt.Sprint("kim", s.users)
}

// newUser has Django create a user, whose address is NAME@example.org.
func (s *site) newUser(t *testing.T) string {
	t.Helper()
	name := s.freshName()
	s.python(t, `User.objects.create_user(%q, "%[1]s@example.org", %q)`, name, firstPassword)
	return name
}

func (s *site) idOf(t *testing.T, username string) int64 {
	t.Helper()
	user, err := s.store.Users().ByUsername(t.Context(), username)
	must(t, err)
	return user.ID
}

func (s *site) newStory(t *testing.T) (key string) {
	t.Helper()
	return s.python(t, `print(Story.objects.create(title="Tides", author=founder).pk)`)
}
