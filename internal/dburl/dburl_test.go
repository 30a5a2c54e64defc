package dburl_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"
	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/regent-auth/regent/internal/dburl"
)

const secret = "hunter2"

var refused = map[string]string{
	"":                                     "empty",
	"site.db":                              "unknown scheme",
	"root:hunter2@tcp(db:3306)/site":       "unknown scheme",
	"sqlite:":                              "no file",
	"sqlite::memory:":                      "name a file",
	"sqlite://site.db":                     "no host",
	"sqlite:site.db\n":                     "control character",
	"mysql://kim:hunter2@db":               "name of one database",
	"mysql://kim:hunter2@db/a/b":           "name of one database",
	"mysql://kim:hunter2@/site":            "no host",
	"mysql:kim:hunter2@db/site":            "malformed",
	"mysql://kim:hunter2@db:port/site":     "malformed",
	"mysql://kim:hunter2%@db/site":         "percent-encode",
	"mysql://kim:1/hunter2@db":             "percent-encode",
	"postgres://kim:hunter2#@db/site":      "percent-encode",
	"postgres://kim:1/a?hunter2@db/site":   "percent-encode",
	"postgres://db/site?password=hunter2%": "parameters",
	"mysql://k%3Am:hunter2@db/site":        "user name",
	"sqlite:" + strings.Repeat("a", 5000):  "longer than",
}

func TestParseNamesTheFaultAndNotThePassword(t *testing.T) {
	for rawURL, want := range refused {
		_, err := dburl.Parse(rawURL)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), secret) {
			t.Errorf("Parse(%.50q): got %v, want an error that says %q", rawURL, err, want)
		}
	}
}

func TestDriversReadWhatTheURLSaid(t *testing.T) {
	for rawURL, want := range map[string]string{
		"mysql://kim:p%40s%2F:%3F@db/my%20site":    "kim p@s/:? tcp db:3306 my site",
		"MariaDB://kim@[::1]:3307/site?tls=true":   "kim  tcp [::1]:3307 site",
		"mysql://kim@/site?socket=/run/mysql.sock": "kim  unix /run/mysql.sock site",
	} {
		target, err := dburl.Parse(rawURL)
		if err != nil {
			t.Fatal(err)
		}
		c, err := mysql.ParseDSN(target.DSN)
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join([]string{c.User, c.Passwd, c.Net, c.Addr, c.DBName}, " "); got != want || !c.ParseTime || c.Params != nil {
			t.Errorf("%s: got %q, parseTime %v, %v; want %q", rawURL, got, c.ParseTime, c.Params, want)
		}
	}
	target, err := dburl.Parse("postgresql://kim:p%40s%2F@db:5433/site?options=-c%20search_path%3Dnews")
	if err != nil {
		t.Fatal(err)
	}
	c, err := pgx.ParseConfig(target.DSN)
	if err != nil {
		t.Fatal(err)
	}
	got := strings.Join([]string{c.User, c.Password, c.Host, c.Database, c.RuntimeParams["options"], target.String()}, "|")
	if want := `kim|p@s/|db|site|-c search_path=news|database "site" at db:5433`; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOpenTakesAPathAsItIs(t *testing.T) {
	t.Chdir(t.TempDir())
	const name = "a b%20#?mode=ro.db"
	db, err := dburl.Open(t.Context(), "sqlite:"+name)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	var settings string
	err = db.QueryRowContext(t.Context(), `SELECT journal_mode || ' ' || foreign_keys || ' ' || timeout
		FROM pragma_journal_mode, pragma_foreign_keys, pragma_busy_timeout`).Scan(&settings)
	if err != nil || settings != "wal 1 30000" {
		t.Errorf("got the settings %q, %v", settings, err)
	}
	if _, err := os.Stat(name); err != nil {
		t.Error(err)
	}
}

func TestOpenFailsWithoutQuotingThePassword(t *testing.T) {
	dir := t.TempDir()
	for _, rawURL := range []string{
		"sqlite:" + filepath.Join(dir, "missing", "site.db"),
		"mysql://kim:hunter2@/site?socket=" + url.QueryEscape(filepath.Join(dir, "socket")),
		"mysql://kim:hunter2@/site?timeout=hunter2&socket=" + url.QueryEscape(filepath.Join(dir, "socket")),
		"postgres://kim:hunter2@/site?host=" + url.QueryEscape(dir),
		"postgres://kim@/site?password=hunter2&sslmode=hunter2&host=" + url.QueryEscape(dir),
	} {
		_, err := dburl.Open(t.Context(), rawURL)
		if err == nil || !strings.Contains(err.Error(), "cannot open") || strings.Contains(err.Error(), secret) {
			t.Errorf("Open(%q): got %v", rawURL, err)
		}
	}
}

func TestOpenGivesUpOnAServerThatAcceptsAndSaysNothing(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer time.AfterFunc(time.Minute, func() { _ = silent.Close() }).Reset(0)
	for _, format := range []string{"mysql://kim@%s/site?timeout=50ms", "postgres://kim@%s/site?connect_timeout=1"} {
		if _, err := dburl.Open(t.Context(), fmt.Sprintf(format, silent.Addr())); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s: got %v", format, err)
		}
	}
}

// FuzzParse requires that the MySQL driver finds in a DSN the account and
// database that the URL named, and that no refusal quotes its input.
func FuzzParse(f *testing.F) {
	for rawURL := range refused {
		f.Add(rawURL)
	}
	f.Add("mysql://kim:p%40s%2F)@db/a%3Fb?charset=utf8mb4")
	f.Add("postgres://kim:hunter2@db/site")
	f.Fuzz(func(t *testing.T, rawURL string) {
		target, err := dburl.Parse(rawURL)
		if err != nil && strings.Contains(err.Error(), secret) {
			t.Fatalf("the error quotes its input: %v", err)
		}
		if err != nil || target.Driver != dburl.MySQL {
			return
		}
		u, err := url.Parse(rawURL)
		if err != nil {
			t.Fatal(err)
		}
		c, err := mysql.ParseDSN(target.DSN)
		if err != nil && u.RawQuery != "" {
			return // the driver refuses a parameter
		}
		password, _ := u.User.Password()
		if err != nil || c.User != u.User.Username() || c.Passwd != password || "/"+c.DBName != u.Path {
			t.Fatalf("%q became %q: %+v, %v", rawURL, target.DSN, c, err)
		}
	})
}
