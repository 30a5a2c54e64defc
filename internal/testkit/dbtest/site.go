package dbtest

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/internal/dburl"
)

// startDir is the folder of the package under test, before any t.Chdir.
var startDir, _ = os.Getwd()

// Path returns the path of a file in the repository's testdata/django.
func Path(t testing.TB, name string) string {
	t.Helper()
	for dir := startDir; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "testdata", "django", "site.json")); err == nil {
			return filepath.Join(dir, "testdata", "django", name)
		}
	}
	t.Fatalf("no testdata/django above %s", startDir)
	return ""
}

// ReadJSON decodes a file of testdata/django.
func ReadJSON[T any](t testing.TB, name string) T {
	t.Helper()
	var v T
	if err := json.Unmarshal(read(t, name), &v); err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	return v
}

func read(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(Path(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// EachSite is [Each] with the Django site loaded.
func EachSite(t *testing.T, test func(t *testing.T, db *bun.DB)) {
	t.Helper()
	Each(t, func(t *testing.T, db *bun.DB) { test(t, LoadSite(t, db)) })
}

// LoadSite fills an empty database from this package with the Django site of
// testdata/django, and returns it.
func LoadSite(t testing.TB, db *bun.DB) *bun.DB {
	t.Helper()
	target, err := dburl.Parse(URL(db))
	if err != nil {
		t.Fatal(err)
	}
	script := string(read(t, "site.sqlite.sql"))
	switch db.Dialect().Name() {
	case dialect.MySQL:
		script = string(read(t, "site.mysql.sql"))
		target.DSN += "&multiStatements=true"
	case dialect.PG:
		script = forPostgres(script)
	default:
		target.DSN += "&_synchronous=OFF"
	}
	// The dumps change settings, so they get a connection of their own.
	loader, err := sql.Open(target.Driver, target.DSN)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = loader.Close() }()
	if _, err := loader.ExecContext(t.Context(), script); err != nil {
		t.Fatalf("loading the Django site: %v", err)
	}
	return db
}

var (
	createTable = regexp.MustCompile(`^CREATE TABLE IF NOT EXISTS "(\w+)"`)
	reference   = regexp.MustCompile(`("\w+")( \w+ NOT NULL) (REFERENCES "\w+" \("id"\) DEFERRABLE INITIALLY DEFERRED)`)
	boolColumn  = regexp.MustCompile(`("\w+") bool`)
	sequence    = regexp.MustCompile(`^INSERT INTO sqlite_sequence VALUES\(('\w+'),(\d+)\)`)
	// Only these have the 32-bit keys of Django's older apps.
	smallKey = regexp.MustCompile(`^(auth_(user|group|permission)|django_content_type|guardian_\w+)$`)
)

// forPostgres rewrites the SQLite dump with the types that Django gives the
// same fields on PostgreSQL.
func forPostgres(dump string) string {
	var script, after strings.Builder
	script.WriteString("SET TIME ZONE 'UTC';\n")
	for line := range strings.Lines(dump) {
		if m := sequence.FindStringSubmatch(line); m != nil {
			fmt.Fprintf(&after, "SELECT setval(pg_get_serial_sequence(%s, 'id'), %s);\n", m[1], m[2])
			continue
		}
		if m := createTable.FindStringSubmatch(line); m != nil {
			table, key := m[1], "bigserial"
			if smallKey.MatchString(table) {
				key = "serial"
			}
			for _, r := range reference.FindAllStringSubmatch(line, -1) {
				fmt.Fprintf(&after, "ALTER TABLE %s ADD FOREIGN KEY (%s) %s;\n", table, r[1], r[3])
			}
			for _, b := range boolColumn.FindAllStringSubmatch(line, -1) {
				fmt.Fprintf(&after, "ALTER TABLE %s ALTER %s TYPE boolean USING %[2]s <> 0;\n", table, b[1])
			}
			line = strings.NewReplacer(
				"integer NOT NULL PRIMARY KEY AUTOINCREMENT", key+" PRIMARY KEY",
				" bool ", " integer ", " datetime ", " timestamptz ", " char(32) ", " uuid ",
			).Replace(reference.ReplaceAllString(line, "$1$2"))
		}
		if !strings.HasPrefix(line, "PRAGMA") && !strings.HasPrefix(line, "DELETE FROM sqlite_sequence") {
			script.WriteString(line)
		}
	}
	after.WriteString("CREATE INDEX auth_user_username_like ON auth_user (username varchar_pattern_ops);\n")
	return script.String() + after.String()
}
