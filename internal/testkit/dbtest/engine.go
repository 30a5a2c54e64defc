package dbtest

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
)

// An engine is what differs between the two kinds of server.
type engine struct {
	name, variable string
	// program is looked for on PATH, then in the folders that match places.
	program string
	places  []string
	// refusesRoot marks a server that must run as somebody else.
	refusesRoot bool
	// prepare fills s.dir and sets s.args and s.url.
	prepare func(s *Server) error
	// signal stops the server at once.
	signal       string
	create, drop string
	// empty, if set, makes a used database like a new one. It runs in that database.
	empty string
}

var errNotInstalled = errors.New("not installed")

func (e engine) find() (string, error) {
	if path, err := exec.LookPath(e.program); err == nil {
		return filepath.EvalSymlinks(path)
	}
	for _, place := range e.places {
		if paths, _ := filepath.Glob(filepath.Join(place, e.program)); len(paths) > 0 {
			return slices.Max(paths), nil
		}
	}
	return "", errNotInstalled
}

// check ends the test if the server could not be had. Only its absence is a
// reason to skip.
func (e engine) check(t testing.TB, err error) {
	t.Helper()
	if errors.Is(err, errNotInstalled) {
		Missing(t, "no %s: install %s, or set %s to a server's URL", e.name, e.program, e.variable)
	}
	if err != nil {
		t.Fatalf("%s for tests: %v", e.name, err)
	}
}

var mariadb = engine{
	name: "MariaDB", variable: "REGENT_TEST_MYSQL",
	program: "mariadbd", places: []string{"/usr/sbin", "/usr/libexec"},
	signal: "KILL",
	create: "CREATE DATABASE ? CHARACTER SET utf8mb4 COLLATE utf8mb4_general_ci",
	drop:   "DROP DATABASE ?",
	prepare: func(s *Server) error {
		socket := filepath.Join(s.dir, "socket")
		s.url = "mysql://root@localhost/information_schema?socket=" + url.QueryEscape(socket)
		// With no grant tables there is nothing to install, which saves
		// seconds. Only the owner of the folder can reach the socket.
		s.args = []string{
			"--no-defaults", "--datadir=" + s.data(), "--tmpdir=" + s.dir, "--socket=" + socket,
			"--skip-networking", "--skip-grant-tables", "--max-connections=2000",
			"--innodb-log-file-size=32M", "--innodb-flush-log-at-trx-commit=2", "--innodb-flush-method=nosync",
			"--innodb-doublewrite=0", "--innodb-use-native-aio=0", "--innodb-file-per-table=0", "--skip-sync-frm",
		}
		if os.Geteuid() == 0 {
			s.args = append(s.args, "--user=root")
		}
		return os.Mkdir(s.data(), 0o700)
	},
}

var postgres = engine{
	name: "PostgreSQL", variable: "REGENT_TEST_POSTGRES",
	program: "postgres", places: []string{"/usr/lib/postgresql/*/bin", "/usr/pgsql-*/bin"},
	refusesRoot: true,
	signal:      "QUIT",
	create:      "CREATE DATABASE ?",
	drop:        "DROP DATABASE ? WITH (FORCE)",
	empty: `DO $$ DECLARE name text; BEGIN
		PERFORM pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid();
		FOR name IN SELECT nspname FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema$)' LOOP
			EXECUTE format('DROP SCHEMA %I CASCADE', name);
		END LOOP;
		CREATE SCHEMA public;
		EXECUTE format('ALTER DATABASE %I RESET ALL', current_database());
	END $$`,
	prepare: func(s *Server) error {
		s.url = "postgres://postgres@/postgres?port=5432&host=" + url.QueryEscape(s.dir)
		s.args = []string{
			"-D", s.data(), "-k", s.dir, "-p", "5432", "-c", "listen_addresses=", "-c", "max_connections=1000",
			"-c", "fsync=off", "-c", "full_page_writes=off",
		}
		initdb := filepath.Join(filepath.Dir(s.program), "initdb")
		args := []string{"-D", s.data(), "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"}
		// Real sites sort by a language's rules, not by bytes. ICU gives those
		// whatever locales the machine has.
		if s.command(initdb, append(args, "--locale-provider=icu", "--icu-locale=en-US")...).Run() == nil {
			return nil
		}
		if out, err := s.command(initdb, args...).CombinedOutput(); err != nil {
			return fmt.Errorf("initdb: %w\n%s", err, out)
		}
		return nil
	},
}
