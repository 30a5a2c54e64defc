package manage_test

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/manage"
	"github.com/regent-auth/regent/store"
)

func TestMain(m *testing.M) {
	// A developer's own database must never be the one under test.
	for _, name := range []string{"REGENT_DB", "REGENT_SECRET_KEY", "REGENT_SECRET_KEY_FALLBACKS"} {
		_ = os.Unsetenv(name)
	}
	m.Run()
}

type Story struct {
	bun.BaseModel `bun:"table:news_story"`

	ID          int64 `bun:",pk"`
	Title       string
	Status      string
	PublishedAt *time.Time
	AuthorID    int64
}

type Attachment struct {
	bun.BaseModel `bun:"table:news_attachment"`

	ID uuid.UUID `bun:",pk"`
}

// bareApp is cmd/regent: it has no models.
func bareApp(db *bun.DB) manage.App {
	return manage.App{Name: "app", Config: regent.Config{DB: db, Passwords: regent.PasswordConfig{Hashing: password.InsecureTestConfig()}}}
}

// newsApp has Go types for the news of the Django site.
func newsApp(db *bun.DB) manage.App {
	app := bareApp(db)
	app.Config.Models = []authz.Model{
		store.ModelOf[Story]("news").WithPermission("publish_story", "Can publish story"),
		store.ModelOf[Attachment]("news"),
	}
	return app
}

func djangoSite(t *testing.T) *bun.DB { return dbtest.LoadSite(t, dbtest.SQLite(t)) }

type outcome struct {
	status         int
	stdout, stderr string
}

func (o outcome) lines() []string {
	return strings.FieldsFunc(o.stdout, func(r rune) bool { return r == '\n' })
}

// want checks the status, all of standard output and part of standard error.
func (o outcome) want(t *testing.T, status int, stdout, stderr string) {
	t.Helper()
	if o.status != status || o.stdout != stdout || !strings.Contains(o.stderr, stderr) {
		t.Errorf("got status %d, output %q, messages %q\nwant status %d, output %q, messages with %q",
			o.status, o.stdout, o.stderr, status, stdout, stderr)
	}
}

func run(t *testing.T, app manage.App, stdin string, args ...string) outcome {
	return runCLI(t, manage.New(app), stdin, args...)
}

func runCLI(t *testing.T, cli *manage.CLI, stdin string, args ...string) outcome {
	var stdout, stderr strings.Builder
	cli.Root().SetIn(strings.NewReader(stdin))
	cli.Root().SetOut(&stdout)
	cli.Root().SetErr(&stderr)
	status := cli.Run(t.Context(), args...)
	return outcome{status, stdout.String(), stderr.String()}
}

// shell runs one command after another, and compiles the policies once.
func shell(t *testing.T, app manage.App) func(args ...string) outcome {
	cli := manage.New(app)
	return func(args ...string) outcome {
		cli = cli.Again()
		return runCLI(t, cli, "", args...)
	}
}

func TestMistakesExitWithTwoAndNameTheCause(t *testing.T) {
	t.Parallel()
	sh := shell(t, newsApp(djangoSite(t)))
	for line, cause := range map[string]string{
		"":                                       "name a command",
		"migarte":                                "migrate",
		"token":                                  "name a command",
		"token isue kivoni":                      `unknown command "isue"`,
		"can kivoni":                             "Usage: app can USER PERM [KEY]",
		"can kivoni news.add_story --verbose":    "unknown flag: --verbose",
		"can nobody news.add_story":              `there is no user "nobody"`,
		"can kivoni news.change_story 17":        `there is no news.story with the key "17"`,
		"can kivoni news.change_story 7x":        `there is no news.story with the key "7x"`,
		"can kivoni news.change_story 007":       `there is no news.story with the key "007"`,
		"can kivoni news.view_attachment 7":      `there is no news.attachment with the key "7"`,
		"can kivoni change_story 7":              "takes no KEY",
		"can kivoni news.":                       "a name looks like",
		"perms kivoni news.story":                "wrong number of arguments",
		"perms kivoni news.storys 7":             `there is no model "news.storys"`,
		"perms kivoni --via friends":             "--via takes",
		"who news":                               "a name looks like",
		"objects kivoni news.veiw_story":         "unknown permission",
		"objects - news.view_story --table x":    "--table is for a model with no Go type",
		"objects - polls.view_poll --table x":    "name its table with --table",
		"grant kivoni news.fly":                  "unknown permission",
		"grant kivoni news.view_story 17":        "there is no news.story",
		"grant --group nobody news.add_story":    `there is no group "nobody"`,
		"grant - news.add_story":                 "anonymous",
		"revoke kivoni news.fly 7":               "unknown permission",
		"changepassword -":                       "has no account",
		"changepassword kivoni":                  "use --password-stdin",
		"createsuperuser --username kim":         "use --password-stdin",
		"createsuperuser --field password=x":     "--field takes",
		"token issue kivoni --expires 0d":        "--expires takes",
		"token issue kivoni --expires 99999999d": "--expires takes",
		"token issue kivoni":                     "run migrate",
		"sweepgrants --table news_story":         "--table needs",
		"sweepgrants polls.poll --table polls":   "name its table with --table",
	} {
		t.Log(line)
		sh(strings.Fields(line)...).want(t, 2, "", cause)
	}
}

func TestOnlyMigrateCreatesAnSQLiteFile(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "my site?.db")
	for _, line := range []string{"can - news", "perms -", "who auth.add_user", "grant - auth.view_user 1", "clearsessions", "createsuperuser"} {
		run(t, bareApp(nil), "", append(strings.Fields(line), "--db", "sqlite:"+path)...).want(t, 2, "", "there is no SQLite file "+path)
	}
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("the file was created: %v", err)
	}
	run(t, bareApp(nil), "", "migrate", "--db", "sqlite:"+path).want(t, 0, "", "Created")
	run(t, bareApp(nil), "", "who", "auth.add_user", "--db", "sqlite:"+path).want(t, 0, "", "")
}

func TestTheCommandLineOverridesTheApp(t *testing.T) {
	flagged, named, given, usual := dbtest.SQLite(t), dbtest.SQLite(t), dbtest.SQLite(t), dbtest.SQLite(t)
	app := bareApp(nil)
	app.Config.SecretKey = "the app's"
	show := func(args ...string) outcome {
		cli := manage.New(app)
		cli.Root().AddCommand(&cobra.Command{Use: "show", RunE: func(cmd *cobra.Command, _ []string) error {
			config, err := cli.Config(cmd.Context())
			if err != nil {
				return err
			}
			var file string
			err = config.DB.NewRaw("SELECT file FROM pragma_database_list").Scan(cmd.Context(), &file)
			cmd.Print(filepath.Base(filepath.Dir(file)), " ", config.SecretKey, " ", config.SecretKeyFallbacks)
			return err
		}})
		return runCLI(t, cli, "", append(args, "show")...)
	}
	folder := func(db *bun.DB) string { return filepath.Base(filepath.Dir(dbtest.URL(db))) }

	show().want(t, 2, "", "give --db or set REGENT_DB")
	app.DefaultDB = dbtest.URL(usual)
	show().want(t, 0, folder(usual)+" the app's []", "")
	app.Config.DB = given
	show().want(t, 0, folder(given)+" the app's []", "")
	t.Setenv("REGENT_DB", dbtest.URL(named))
	t.Setenv("REGENT_SECRET_KEY", "new")
	t.Setenv("REGENT_SECRET_KEY_FALLBACKS", "old  older")
	show().want(t, 0, folder(named)+" new [old older]", "")
	show("--db", dbtest.URL(flagged)).want(t, 0, folder(flagged)+" new [old older]", "")
	// An unset shell variable must not fall back on another database.
	show("--db", "").want(t, 2, "", "it is empty")
	if err := given.PingContext(t.Context()); err != nil {
		t.Errorf("the app's own database was closed: %v", err)
	}
}

func TestOwnCommandWithNoKeyNamesTheVariable(t *testing.T) {
	t.Parallel()
	cli := manage.New(bareApp(dbtest.SQLite(t)))
	cli.Root().AddCommand(&cobra.Command{Use: "seed", RunE: func(cmd *cobra.Command, _ []string) error {
		config, err := cli.Config(cmd.Context())
		if err == nil {
			_, err = regent.New(cmd.Context(), config)
		}
		return err
	}})
	runCLI(t, cli, "", "seed").want(t, 2, "", "REGENT_SECRET_KEY")
}

const publicStories = `package rules.news.story

allow_anyone if {
	input.action == "view"
	input.obj.id < 3
}

deny contains "archived stories are read-only" if {
	input.action != "view"
	input.obj.status == "archived"
}
`

func withRules(app manage.App, rules string) manage.App {
	app.Config.Policies = fstest.MapFS{"story.rego": {Data: []byte(rules)}}
	return app
}

func TestPoliciesFlagReplacesTheRules(t *testing.T) {
	t.Parallel()
	app, folder := withRules(newsApp(djangoSite(t)), publicStories), t.TempDir()
	objects := func(args ...string) outcome {
		return run(t, app, "", append(args, "objects", "gegodri", "news.view_story")...)
	}
	objects().want(t, 0, "1\n2\n", "")
	objects("--policies", folder).want(t, 0, "", "")
	objects("--policies", "").want(t, 2, "", "is not a folder")
	objects("--policies", filepath.Join(folder, "typo")).want(t, 2, "", "is not a folder")

	for rule, want := range map[string]outcome{
		"input.obj.id == 5":                  {0, "5\n", ""},
		"input.obj.idd == 5":                 {2, "", "other.rego:2"},
		`regex.match("^H", input.obj.title)`: {2, "", "other.rego:2"},
	} {
		if err := os.WriteFile(filepath.Join(folder, "other.rego"), []byte("package rules.news.story\nallow if "+rule), 0o600); err != nil {
			t.Fatal(err)
		}
		objects("--policies", folder).want(t, want.status, want.stdout, want.stderr)
	}
}

func TestStoredTextCannotForgeALine(t *testing.T) {
	t.Parallel()
	db := djangoSite(t)
	if _, err := db.ExecContext(t.Context(), "UPDATE auth_user SET username = ? WHERE username = 'kivoni'", "a\nroot\x1b[2J"); err != nil {
		t.Fatal(err)
	}
	run(t, bareApp(db), "", "who", "auth.add_user").want(t, 0, `"a\nroot\x1b[2J"`+"\nkostasto\n", "")
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestAnAnswerThatIsLostIsAnError(t *testing.T) {
	t.Parallel()
	var stderr strings.Builder
	app := bareApp(djangoSite(t))
	cli := manage.New(app)
	cli.Root().SetOut(fullDisk{})
	cli.Root().SetErr(&stderr)
	outcome{status: cli.Run(t.Context(), "who", "auth.add_user"), stderr: stderr.String()}.want(t, 2, "", "no space left")

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	cli = manage.New(app)
	cli.Root().SetErr(&stderr)
	outcome{status: cli.Run(ctx, "can", "kivoni", "news"), stderr: stderr.String()}.want(t, 2, "", "interrupted")
}

func TestEveryCommandExplainsItself(t *testing.T) {
	t.Parallel()
	var check func(*cobra.Command)
	check = func(parent *cobra.Command) {
		for _, command := range parent.Commands() {
			got := run(t, bareApp(nil), "", append(strings.Fields(command.CommandPath())[1:], "--help")...)
			if got.status != 0 || len(command.Long) <= len(command.Short) || !strings.Contains(got.stdout, command.Long) {
				t.Errorf("%s --help: %+v", command.CommandPath(), got)
			}
			check(command)
		}
	}
	check(manage.New(bareApp(nil)).Root())
}
