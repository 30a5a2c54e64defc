package dbtest

import (
	"context"
	"crypto/rand"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/dburl"
)

// A shared server holds the databases of all the tests of one binary.
type shared struct {
	engine engine
	once   sync.Once
	url    string
	admin  *bun.DB
	err    error

	// Making and dropping a PostgreSQL database costs more than most tests, so
	// a throw-away server's are emptied and used again.
	reuse  bool
	mu     sync.Mutex
	spares []spare
}

// A spare is an empty database, with the connection that empties it.
type spare struct {
	address string
	cleaner *bun.DB
}

var (
	sharedMySQL    = shared{engine: mariadb}
	sharedPostgres = shared{engine: postgres}
)

func (s *shared) connect() {
	if s.url = os.Getenv(s.engine.variable); s.url == "" {
		if s.url, s.err = throwAwayURL(s.engine); s.err != nil {
			return
		}
		s.reuse = s.engine.empty != ""
	}
	s.admin, s.err = dburl.Open(context.Background(), s.url)
}

func (s *shared) database(t testing.TB) *bun.DB {
	t.Helper()
	s.once.Do(s.connect)
	s.engine.check(t, s.err)
	if s.reuse {
		return open(t, s.borrow(t))
	}
	name, address := createDatabase(t, s.engine, s.admin, s.url)
	t.Cleanup(func() {
		if _, err := s.admin.ExecContext(context.Background(), s.engine.drop, bun.Ident(name)); err != nil {
			t.Errorf("dropping the test database: %v", err)
		}
	})
	return open(t, address)
}

// borrow returns the address of a spare database, which is emptied when the test ends.
func (s *shared) borrow(t testing.TB) string {
	t.Helper()
	db, ok := s.takeSpare()
	if !ok {
		_, db.address = createDatabase(t, s.engine, s.admin, s.url)
		var err error
		if db.cleaner, err = dburl.Open(t.Context(), db.address); err != nil {
			t.Fatal(err)
		}
	}
	t.Cleanup(func() {
		if _, err := db.cleaner.ExecContext(context.Background(), s.engine.empty); err != nil {
			t.Errorf("emptying the test database: %v", err)
			return
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.spares = append(s.spares, db)
	})
	return db.address
}

func (s *shared) takeSpare() (db spare, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.spares) == 0 {
		return spare{}, false
	}
	db, s.spares = s.spares[0], s.spares[1:]
	return db, true
}

func createDatabase(t testing.TB, e engine, admin *bun.DB, serverURL string) (name, address string) {
	t.Helper()
	name = "regent_test_" + strings.ToLower(rand.Text()[:12])
	if _, err := admin.ExecContext(t.Context(), e.create, bun.Ident(name)); err != nil {
		t.Fatalf("creating a test database: %v", err)
	}
	u, err := url.Parse(serverURL)
	if err != nil {
		t.Fatal(err)
	}
	u.Path, u.RawPath = "/"+name, ""
	return name, u.String()
}
