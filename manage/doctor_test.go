package manage_test

import (
	"bytes"
	"database/sql"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/manage"
)

// patient is the Django site's application, with its secret key.
func patient(t *testing.T, db *bun.DB) manage.App {
	app := newsApp(db)
	app.Config.Passwords.Hashing = password.Config{}
	app.Config.SecretKey = dbtest.ReadJSON[struct {
		Key string `json:"secret_key"`
	}](t, "site.json").Key
	return app
}

// says checks the status, and that the report has each text, or lacks one that begins with "!".
func (o outcome) says(t *testing.T, status int, texts ...string) outcome {
	t.Helper()
	if o.status != status {
		t.Errorf("status %d, want %d\n%s%s", o.status, status, o.stdout, o.stderr)
	}
	for _, text := range texts {
		if text, unwanted := strings.CutPrefix(text, "!"); strings.Contains(o.stdout, text) == unwanted {
			t.Errorf("the report has %q: %v, want %v\n%s%s", text, unwanted, !unwanted, o.stdout, o.stderr)
		}
	}
	return o
}

func execute(t *testing.T, db *bun.DB, statements ...string) {
	t.Helper()
	for _, statement := range statements {
		if _, err := db.DB.ExecContext(t.Context(), statement); err != nil {
			t.Fatalf("%s: %v", statement, err)
		}
	}
}

func TestFollowingTheDoctorMendsTheSite(t *testing.T) {
	t.Parallel()
	dbtest.EachSite(t, func(t *testing.T, db *bun.DB) {
		app := patient(t, db)
		app.Config.Django.BackendPaths = []string{"django.contrib.auth.backends.ModelBackend"}
		execute(t, db, "UPDATE auth_user SET password = 'whirlpool$salt$secret' WHERE username = 'kivoni'")
		var index string
		for _, name := range indexNames(t, db, "django_session") {
			if strings.Contains(name, "expire_date") {
				index = name
			}
		}
		if db.Dialect().Name() == dialect.MySQL {
			index += " ON django_session"
		}
		execute(t, db, "DROP INDEX "+index)

		queries := dbtest.CountQueries(db)
		got := run(t, app, "", "doctor").says(t, 1,
			"Django owns this database, and has django-guardian", "Regent lacks", "'app migrate'", "kivoni", "!secret$", "!whirlpool",
			"1 orphaned grant on news.story", "'app sweepgrants'", "An index is missing", "PBKDF2 at 1000 iterations", "The secret key opens")
		for _, query := range queries.Queries() {
			if !regexp.MustCompile(`^(SELECT |SHOW FULL COLUMNS |WITH RECURSIVE types\(|BEGIN$|ROLLBACK$)`).MatchString(query) {
				t.Errorf("the doctor sent %s", query)
			}
		}

		execute(t, db, regexp.MustCompile(`CREATE .*;`).FindAllString(got.stdout, -1)...)
		execute(t, db, "UPDATE auth_user SET password = '!' WHERE password NOT LIKE 'pbkdf2_sha256$1000$%'")
		run(t, app, "", "migrate").says(t, 0)
		run(t, app, "", "sweepgrants").says(t, 0)
		run(t, app, "", "doctor").says(t, 0, "!PROBLEM", "Every table is there", "every index", "none is orphaned")
	})
}

func indexNames(t *testing.T, db *bun.DB, table string) (names []string) {
	t.Helper()
	query := map[dialect.Name]string{
		dialect.SQLite: "SELECT name FROM pragma_index_list(?)",
		dialect.MySQL:  "SELECT index_name FROM information_schema.statistics WHERE table_schema = DATABASE() AND table_name = ?",
		dialect.PG:     "SELECT indexname FROM pg_indexes WHERE tablename = ?",
	}[db.Dialect().Name()]
	if err := db.NewRaw(query, table).Scan(t.Context(), &names); err != nil {
		t.Fatal(err)
	}
	return names
}

func TestDoctorOnADatabaseOfRegents(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		app := bareApp(db)
		run(t, app, "", "doctor").says(t, 1, "takes it for its own", "Regent lacks", "auth_group")
		run(t, app, "", "migrate").says(t, 0)
		run(t, app, "", "doctor").says(t, 0, "There is no secret key", "!CREATE")
	})
}

func TestDoctorNamesEachFault(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		sql    string
		config func(*manage.App)
		want   []string
	}{
		"another key": {
			config: func(a *manage.App) { a.Config.SecretKey = "not the site's" },
			want:   []string{"PROBLEM  The secret key opens none of the", "!not the site's"},
		},
		"sessions of Django 3.0": {sql: "UPDATE django_session SET session_data = 'YWJj'", want: []string{"before 3.1."}},
		"no sessions":            {sql: "DELETE FROM django_session", want: []string{"no unexpired session", "SESSION_ENGINE"}},
		"no sessions app":        {sql: "DROP TABLE django_session", want: []string{"Install django.contrib.sessions"}},
		"other backends": {
			config: func(a *manage.App) { a.Config.Django.BackendPaths = []string{"site.Backend"} },
			want:   []string{"PROBLEM  Some sessions name a backend", "backends.ModelBackend"},
		},
		"too few iterations": {
			config: func(a *manage.App) { a.Config.Passwords.Hashing.Iterations = 999 },
			want:   []string{"PROBLEM  Regent will write PBKDF2 at 999 iterations, but most recent users have PBKDF2 at 1000"},
		},
		"bcrypt": {
			sql: `UPDATE auth_user SET password = (SELECT password FROM auth_user WHERE password LIKE 'bcrypt_sha256$%')
				WHERE username <> 'kivoni'`,
			want: []string{"most recent users have bcrypt_sha256"},
		},
		"another user table": {
			sql:  "ALTER TABLE auth_user RENAME TO people",
			want: []string{"There is no user table auth_user", "REGENT_USER_TABLE=people"},
		},
		"another user model": {
			sql:  "UPDATE django_content_type SET app_label = 'accounts' WHERE model = 'user'",
			want: []string{"Django has no model auth.user"},
		},
		"another login column": {
			sql:  "ALTER TABLE auth_user RENAME COLUMN username TO handle",
			want: []string{"Regent cannot start", "USERNAME_FIELD"},
		},
		"a column with no default": {
			sql: `DROP TABLE auth_user; CREATE TABLE auth_user
				(id integer PRIMARY KEY, username text, password text, karma integer NOT NULL, motto text NOT NULL)`,
			want: []string{"only Django knows: karma.", `CREATE UNIQUE INDEX auth_user_username_uniq ON "auth_user" ("username");`},
		},
		"columns of other types with no default": {
			sql: `DROP TABLE auth_user; CREATE TABLE auth_user (id integer PRIMARY KEY, username text, password text, created datetime NOT NULL,
				karma integer NOT NULL, news bool NOT NULL, "prefs" text NOT NULL CHECK ((JSON_VALID("prefs") OR "prefs" IS NULL)))`,
			want: []string{`{"created": "now", "karma": 0, "news": false, "prefs": "{}"}`},
		},
		"direct grants": {
			sql:  "CREATE TABLE news_storyuserobjectpermission (id integer PRIMARY KEY, permission_id integer, content_object_id integer)",
			want: []string{"direct foreign key: news_storyuserobjectpermission"},
		},
		"a model with no Go type": {
			sql:  "DELETE FROM polls_poll",
			want: []string{"on polls.poll, left by deleted objects", "'app sweepgrants polls.poll'"},
		},
		"a table under another name": {sql: "ALTER TABLE polls_poll RENAME TO polls", want: []string{"sweepgrants polls.poll --table NAME"}},
		"a missing permission": {
			sql:  "UPDATE auth_permission SET codename = 'old' WHERE codename = 'publish_story'",
			want: []string{"1 permission of this program's models: news.publish_story"},
		},
		"many users, and no index on their address": {
			sql: `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 10000)
				INSERT INTO auth_user (username, password, is_superuser, first_name, last_name, email, is_staff, is_active, date_joined)
				SELECT 'user' || i, '!', 0, '', '', '', 0, 1, '2020-01-01 00:00:00' FROM n`,
			want: []string{"A further index would help", `ON "auth_user" (lower("email"));`},
		},
		"a name that steers the terminal": {
			sql:  "UPDATE auth_user SET password = 'x', username = 'a' || char(10, 27) || 'ok' WHERE id = 1",
			want: []string{`a\n\x1bok`, "!\x1b"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			db := djangoSite(t)
			app := patient(t, db)
			if c.config != nil {
				c.config(&app)
			}
			execute(t, db, "PRAGMA foreign_keys = OFF; "+c.sql)
			run(t, app, "", "doctor").says(t, 1, c.want...)
		})
	}
}

func filesIn(t *testing.T, folder string) map[string][]byte {
	t.Helper()
	entries, err := os.ReadDir(folder)
	if err != nil {
		t.Fatal(err)
	}
	files := map[string][]byte{}
	for _, entry := range entries {
		if files[entry.Name()], err = os.ReadFile(filepath.Join(folder, entry.Name())); err != nil {
			t.Fatal(err)
		}
	}
	return files
}

func TestDoctorLeavesSQLitesFilesAsTheyAre(t *testing.T) {
	t.Parallel()
	script, err := os.ReadFile(dbtest.Path(t, "site.sqlite.sql"))
	if err != nil {
		t.Fatal(err)
	}
	for _, state := range []string{"DELETE", "WAL", "WAL after a crash"} {
		source, folder := t.TempDir(), t.TempDir()
		db, err := sql.Open("sqlite", filepath.Join(source, "site.db"))
		if err == nil {
			_, err = db.ExecContext(t.Context(), "PRAGMA synchronous = OFF; PRAGMA journal_mode = "+strings.Fields(state)[0]+";"+string(script))
		}
		if err != nil {
			t.Fatal(err)
		}
		// A copy of an open database has all its rows in the journal.
		before := filesIn(t, source)
		if _ = db.Close(); state != "WAL after a crash" {
			before = filesIn(t, source)
		}
		for name, data := range before {
			if err := os.WriteFile(filepath.Join(folder, name), data, 0o600); err != nil {
				t.Fatal(err)
			}
		}

		run(t, patient(t, nil), "", "doctor", "--db", "sqlite:"+filepath.Join(folder, "site.db")).says(t, 1, "Django owns")
		after := filesIn(t, folder)
		// Every reader writes to this index of the journal, which holds no data.
		if _, ok := before["site.db-shm"]; ok {
			after["site.db-shm"] = before["site.db-shm"]
		}
		if !maps.EqualFunc(before, after, bytes.Equal) {
			t.Errorf("journal mode %s: the files changed", state)
		}
	}
}

func TestDoctorExitsWithTwoWhereItCannotLook(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "site.db")
	run(t, bareApp(nil), "", "doctor", "--db", "sqlite:"+path).want(t, 2, "", "there is no SQLite file")
	if err := os.WriteFile(path, bytes.Repeat([]byte("no database "), 100), 0o600); err != nil {
		t.Fatal(err)
	}
	run(t, bareApp(nil), "", "doctor", "--db", "sqlite:"+path).want(t, 2, "", "not a database")
}
