// Package dbtest gives each test a fresh database: SQLite always, MariaDB and
// PostgreSQL where they can be had.
//
// REGENT_TEST_MYSQL and REGENT_TEST_POSTGRES hold the URL of any database on a
// server whose user may create others. Without them, throw-away servers are
// started from the programs installed. All the packages of one go test command
// share them, and they end when it does, however it ends. With neither the test
// is skipped, or fails if REGENT_TEST_REQUIRE is 1.
package dbtest

import (
	"flag"
	"fmt"
	"hash/crc32"
	"net/url"
	"os"
	"path/filepath"
	"runtime/debug"
	"sync"
	"testing"

	_ "github.com/go-sql-driver/mysql" // a driver under test
	_ "github.com/jackc/pgx/v5/stdlib" // a driver under test
	"github.com/uptrace/bun"
	_ "modernc.org/sqlite" // a driver under test

	"github.com/regent-auth/regent/internal/dburl"
)

// Each runs test on an empty database of each kind, as the subtests "sqlite",
// "mysql" and "postgres". They run in turn unless test calls t.Parallel.
// A quick run skips one of the two servers, which the test's name chooses.
func Each(t *testing.T, test func(t *testing.T, db *bun.DB)) {
	t.Helper()
	t.Run("sqlite", func(t *testing.T) { test(t, SQLite(t)) })
	mysqlsTurn := crc32.ChecksumIEEE([]byte(t.Name()))%2 == 0
	onServer := func(open func(testing.TB) *bun.DB, hasTurn bool) func(*testing.T) {
		return func(t *testing.T) {
			if !hasTurn {
				Long(t)
			}
			test(t, open(t))
		}
	}
	t.Run("mysql", onServer(MySQL, mysqlsTurn))
	t.Run("postgres", onServer(Postgres, !mysqlsTurn))
}

// SQLite returns an empty SQLite database that lasts as long as the test.
func SQLite(t testing.TB) *bun.DB {
	t.Helper()
	return open(t, "sqlite:"+filepath.Join(t.TempDir(), "test.db"))
}

// MySQL returns an empty MariaDB or MySQL database that lasts as long as the
// test. Its collation ignores case, accents and trailing spaces.
func MySQL(t testing.TB) *bun.DB {
	t.Helper()
	return sharedMySQL.database(t)
}

// Postgres returns an empty PostgreSQL database that lasts as long as the test.
func Postgres(t testing.TB) *bun.DB {
	t.Helper()
	return sharedPostgres.database(t)
}

var urls sync.Map // *sql.DB to its URL

// URL returns the address of a database from this package, as --db takes it.
// A throw-away server listens on a Unix socket only, which the URL gives as
// the parameter "socket" (MySQL) or "host" (PostgreSQL).
func URL(db *bun.DB) string {
	address, ok := urls.Load(db.DB)
	if !ok {
		panic("dbtest: URL needs an open database from this package")
	}
	return fmt.Sprint(address)
}

// Reopen connects to db's database again, as a second instance would.
func Reopen(t testing.TB, db *bun.DB) *bun.DB {
	t.Helper()
	return open(t, URL(db))
}

// ReopenWith is Reopen for a server, with one more parameter in the URL.
func ReopenWith(t testing.TB, db *bun.DB, name, value string) *bun.DB {
	t.Helper()
	address, err := url.Parse(URL(db))
	if err != nil {
		t.Fatal(err)
	}
	params := address.Query()
	params.Set(name, value)
	address.RawQuery = params.Encode()
	return open(t, address.String())
}

// collectLess lets the heap grow, unless GOGC is set or benchmarks run. Compiling rules
// makes much garbage and a test's heap is small, so collecting would take a third of the time.
var collectLess = sync.OnceFunc(func() {
	if os.Getenv("GOGC") == "" && flag.Lookup("test.bench").Value.String() == "" {
		debug.SetGCPercent(800)
	}
})

func open(t testing.TB, address string) *bun.DB {
	t.Helper()
	collectLess()
	target, err := dburl.Parse(address)
	if err != nil {
		t.Fatal(err)
	}
	if target.Driver == dburl.SQLite {
		target.DSN += "&_synchronous=OFF"
	}
	db, err := target.Open(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	urls.Store(db.DB, address)
	t.Cleanup(func() {
		urls.Delete(db.DB)
		_ = db.Close() // fails where the test cut the connections
	})
	return db
}
