// Package dburl opens a database from its URL:
//
//	sqlite:PATH
//	mysql://user:password@host:port/name
//	postgres://user:password@host:port/name
//
// Parameters after a "?" go to the server's driver, except MySQL's "socket",
// which names a Unix socket. A PATH is taken as it is. The package imports no
// driver; the program does. No error quotes a password.
package dburl

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"path/filepath"
	"strings"
	"time"
	"unicode"
)

// The names under which the drivers register themselves.
const (
	SQLite   = "sqlite"
	MySQL    = "mysql"
	Postgres = "pgx"
)

const (
	maxLength = 4096
	forms     = "use sqlite:PATH, mysql://user:password@host:port/name or postgres://user:password@host:port/name"
	escaping  = "percent-encode any of : / ? # @ % in the user name or password"
)

// A Target is a parsed URL, in the terms of database/sql.
type Target struct {
	Driver string
	DSN    string

	description string // for messages
	password    string
	// connectTimeout, if not zero, limits the first exchange with the server.
	connectTimeout time.Duration
}

// String names the database without its password.
func (t Target) String() string { return t.description }

// Parse translates a URL into a driver's name and data source name.
func Parse(rawURL string) (Target, error) {
	t, err := parse(rawURL)
	if err != nil {
		return Target{}, fmt.Errorf("regent: bad database URL: %w", err)
	}
	return t, nil
}

func parse(rawURL string) (Target, error) {
	switch {
	case rawURL == "":
		return Target{}, errors.New("it is empty; " + forms)
	case len(rawURL) > maxLength:
		return Target{}, fmt.Errorf("it is longer than %d bytes", maxLength)
	case strings.ContainsFunc(rawURL, unicode.IsControl):
		return Target{}, errors.New("it holds a control character, such as a line break")
	}
	scheme, rest, _ := strings.Cut(rawURL, ":")
	switch strings.ToLower(scheme) {
	case "sqlite":
		return parseSQLite(rest)
	case "mysql", "mariadb":
		return parseServer(rawURL, MySQL, mysqlDSN)
	case "postgres", "postgresql":
		return parseServer(rawURL, Postgres, postgresDSN)
	}
	return Target{}, errors.New("unknown scheme; " + forms)
}

// sqliteOptions make writers queue rather than fail: an immediate transaction
// takes the write lock first, where the busy timeout applies to it.
const sqliteOptions = "_busy_timeout=30000&_journal_mode=WAL&_txlock=immediate&_foreign_keys=1&_dqs=0"

func parseSQLite(path string) (Target, error) {
	switch {
	case path == "":
		return Target{}, errors.New("it names no file; use sqlite:PATH")
	case path == ":memory:":
		return Target{}, errors.New("each connection would get a :memory: database of its own; name a file")
	case strings.HasPrefix(path, "//") && !strings.HasPrefix(path, "///"):
		return Target{}, errors.New("a file has no host; use sqlite:relative/path or sqlite:/absolute/path")
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return Target{}, err
	}
	file := url.URL{Path: filepath.ToSlash(path)}
	return Target{Driver: SQLite, DSN: "file:" + file.EscapedPath() + "?" + sqliteOptions, description: "SQLite file " + path}, nil
}

func parseServer(rawURL, driver string, dsn func(*url.URL, url.Values) (string, error)) (Target, error) {
	// The errors of net/url quote their input, so they are not passed on. A
	// stray "@" or "#" means that part of a password was read as something else.
	u, err := url.Parse(rawURL)
	if err != nil || u.Opaque != "" || strings.Contains(rawURL, "#") || strings.Contains(u.EscapedPath()+u.RawQuery, "@") {
		return Target{}, errors.New("it is malformed; " + forms + ", and " + escaping)
	}
	params, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return Target{}, errors.New("its parameters are malformed")
	}
	name := strings.TrimPrefix(u.Path, "/")
	if name == "" || strings.Contains(name, "/") {
		return Target{}, errors.New("it must end in the name of one database, as in host:port/name")
	}
	t := Target{Driver: driver, description: fmt.Sprintf("database %q", name), password: params.Get("password")}
	if u.Host != "" {
		t.description += " at " + u.Host
	}
	if password, ok := u.User.Password(); ok {
		t.password = password
	}
	t.DSN, err = dsn(u, params)
	if driver == MySQL {
		// The driver times only the dialling, and would wait for ever for a greeting.
		t.connectTimeout, _ = time.ParseDuration(params.Get("timeout")) // It refuses a bad value itself.
	}
	return t, err
}

func mysqlDSN(u *url.URL, params url.Values) (string, error) {
	network, address := "unix", params.Get("socket")
	params.Del("socket")
	if address == "" {
		if u.Hostname() == "" {
			return "", errors.New("it names no host, nor a socket as in ?socket=/run/mysqld/mysqld.sock")
		}
		network, address = "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), "3306"))
	}
	// The driver's format has no escapes for these.
	if strings.ContainsAny(address, "@()") || strings.Contains(u.User.Username(), ":") {
		return "", errors.New("the MySQL driver takes no @ ( or ) in an address, and no : in a user name")
	}
	setDefault(params, "parseTime", "true")
	setDefault(params, "timeout", "10s")
	password, _ := u.User.Password()
	return fmt.Sprintf("%s:%s@%s(%s)/%s?%s",
		u.User.Username(), password, network, address, url.PathEscape(strings.TrimPrefix(u.Path, "/")), params.Encode()), nil
}

func postgresDSN(u *url.URL, params url.Values) (string, error) {
	// Bun puts values in the query's text, so preparing each query would cost
	// a round trip and never pay it back.
	setDefault(params, "default_query_exec_mode", "exec")
	setDefault(params, "connect_timeout", "10")
	setDefault(params, "timezone", "UTC")
	// In PostgreSQL's URLs a plus sign is not a space.
	query := strings.ReplaceAll(params.Encode(), "+", "%20")
	dsn := url.URL{Scheme: "postgres", User: u.User, Host: u.Host, Path: u.Path, RawQuery: query}
	return dsn.String(), nil
}

func setDefault(params url.Values, name, value string) {
	if !params.Has(name) {
		params.Set(name, value)
	}
}
