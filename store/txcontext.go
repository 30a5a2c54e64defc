package store

import (
	"context"
	"database/sql"
	"fmt"
	"iter"
	"runtime"
	"sync/atomic"
	"weak"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"
)

// connKey leads to the context's innermost *contextConn.
type connKey struct{}

// A contextConn is a bun.Tx, or the bun.Conn of a migration, in a context. A
// context may hold those of several databases, and a store uses only its own.
type contextConn struct {
	conn bun.IDB
	pool *sql.DB
	// deleted is set by a deletion through the store. It is nil unless InTx will
	// make the commit.
	deleted *atomic.Bool
	outer   *contextConn
}

// WithTx returns a context with which every call to Regent on tx's database runs
// in tx. A write of several statements takes a savepoint, so that its refusal
// leaves tx usable. A store on another database takes no notice of tx.
func WithTx(ctx context.Context, tx bun.Tx) context.Context {
	added := contextConn{conn: tx, pool: tx.NewSelect().DB().DB}
	for c := range contextConns(ctx) {
		outer, ok := c.conn.(bun.Tx)
		if ok && outer.Tx == tx.Tx {
			added.deleted = c.deleted
			break
		}
	}
	return withConn(ctx, added)
}

func withConn(ctx context.Context, c contextConn) context.Context {
	c.outer, _ = ctx.Value(connKey{}).(*contextConn)
	return context.WithValue(ctx, connKey{}, &c)
}

// contextConns yields the innermost first.
func contextConns(ctx context.Context) iter.Seq[*contextConn] {
	return func(yield func(*contextConn) bool) {
		c, _ := ctx.Value(connKey{}).(*contextConn)
		for c != nil && yield(c) {
			c = c.outer
		}
	}
}

// DB returns the context's transaction on this database or, if it has none, the
// database.
func (s *Store) DB(ctx context.Context) bun.IDB {
	c, _ := s.ownConn(ctx) // After an error it is the pool, which is never the wrong database.
	return c.conn
}

func (s *Store) inTx(ctx context.Context) bool {
	_, ok := s.DB(ctx).(bun.Tx)
	return ok
}

// ownConn returns the context's connection to this database, or else the pool.
func (s *Store) ownConn(ctx context.Context) (contextConn, error) {
	for c := range contextConns(ctx) {
		if c.pool == s.db.DB {
			return *c, nil
		}
	}
	for c := range contextConns(ctx) {
		same, err := s.isSameDatabase(ctx, c)
		if err != nil {
			return contextConn{conn: s.db}, fmt.Errorf("find the database of the context's transaction: %w", err)
		}
		if same {
			return *c, nil
		}
	}
	return contextConn{conn: s.db}, nil
}

// identityQueries give a text that differs between any two databases. It is empty
// for an SQLite database in memory.
var identityQueries = map[dialect.Name]string{
	dialect.SQLite: "SELECT file FROM pragma_database_list WHERE name = 'main'",
	// A UUID ends with the machine's address, which tells like containers apart.
	dialect.MySQL: "SELECT CONCAT_WS(' ', @@hostname, @@port, RIGHT(UUID(), 12), HEX(@@datadir), HEX(DATABASE()))",
	dialect.PG:    "SELECT concat_ws(' ', extract(epoch FROM pg_postmaster_start_time()), current_database(), current_schemas(false))",
}

// isSameDatabase reports whether c, which is from another pool, leads to the
// store's database. It asks once for each pool.
func (s *Store) isSameDatabase(ctx context.Context, c *contextConn) (bool, error) {
	tx, ok := c.conn.(bun.Tx)
	if !ok || tx.Dialect().Name() != s.dialect {
		return false, nil
	}
	pool := weak.Make(c.pool)
	if same, known := s.otherPools.Load(pool); known {
		return same == true, nil
	}
	// The transaction may be busy with rows, so ask it only if its pool is full.
	ask, stats := c.pool.QueryRowContext, c.pool.Stats()
	if stats.MaxOpenConnections > 0 && stats.InUse >= stats.MaxOpenConnections {
		ask = tx.Tx.QueryRowContext
	}
	var ours, theirs string
	if err := ask(ctx, identityQueries[s.dialect]).Scan(&theirs); err != nil {
		return false, err
	}
	if err := s.db.DB.QueryRowContext(ctx, identityQueries[s.dialect]).Scan(&ours); err != nil {
		return false, err
	}
	same := ours != "" && ours == theirs
	s.otherPools.Store(pool, same)
	runtime.AddCleanup(c.pool, func(pool weak.Pointer[sql.DB]) { s.otherPools.Delete(pool) }, pool)
	return same, nil
}
