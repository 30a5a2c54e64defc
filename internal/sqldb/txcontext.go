package sqldb

import (
	"context"
	"database/sql"
	"fmt"
	"iter"
	"runtime"
	"sync/atomic"
	"weak"

	"github.com/uptrace/bun"
)

// connKey leads to the context's innermost *contextConn.
type connKey struct{}

// A contextConn is a bun.Tx, or the bun.Conn of a migration, in a context. A
// context may hold those of several databases, and a DB uses only its own.
type contextConn struct {
	conn bun.IDB
	pool *sql.DB
	// deleted is set by a deletion through Regent. It is nil unless InTx will
	// make the commit.
	deleted *atomic.Bool
	outer   *contextConn
}

// WithTx returns a context with which every query on tx's database runs in tx.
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

// Conn returns the context's transaction on this database or, if it has none, the
// database.
func (db *DB) Conn(ctx context.Context) bun.IDB {
	c, _ := db.ownConn(ctx) // After an error it is the pool, which is never the wrong database.
	return c.conn
}

// IsInTx reports whether ctx has a transaction on this database.
func (db *DB) IsInTx(ctx context.Context) bool {
	_, ok := db.Conn(ctx).(bun.Tx)
	return ok
}

// ownConn returns the context's connection to this database, or else the pool.
func (db *DB) ownConn(ctx context.Context) (contextConn, error) {
	for c := range contextConns(ctx) {
		if c.pool == db.Pool.DB {
			return *c, nil
		}
	}
	for c := range contextConns(ctx) {
		same, err := db.isSameDatabase(ctx, c)
		if err != nil {
			return contextConn{conn: db.Pool}, fmt.Errorf("find the database of the context's transaction: %w", err)
		}
		if same {
			return *c, nil
		}
	}
	return contextConn{conn: db.Pool}, nil
}

// isSameDatabase reports whether c, which is from another pool, leads to this
// database. It asks once for each pool.
func (db *DB) isSameDatabase(ctx context.Context, c *contextConn) (bool, error) {
	tx, ok := c.conn.(bun.Tx)
	if !ok || tx.Dialect().Name() != db.Pool.Dialect().Name() {
		return false, nil
	}
	pool := weak.Make(c.pool)
	if same, known := db.otherPools.Load(pool); known {
		return same == true, nil
	}
	// The transaction may be busy with rows, so ask it only if its pool is full.
	ask, stats := c.pool.QueryRowContext, c.pool.Stats()
	if stats.MaxOpenConnections > 0 && stats.InUse >= stats.MaxOpenConnections {
		ask = tx.Tx.QueryRowContext
	}
	var ours, theirs string
	if err := ask(ctx, db.Traits().identityQuery).Scan(&theirs); err != nil {
		return false, err
	}
	if err := db.Pool.DB.QueryRowContext(ctx, db.Traits().identityQuery).Scan(&ours); err != nil {
		return false, err
	}
	same := ours != "" && ours == theirs
	db.otherPools.Store(pool, same)
	runtime.AddCleanup(c.pool, func(pool weak.Pointer[sql.DB]) { db.otherPools.Delete(pool) }, pool)
	return same, nil
}

// OutsideTx returns a context whose queries outlive a rollback of ctx's transaction.
// It returns ctx where they would wait for that transaction for ever.
func (db *DB) OutsideTx(ctx context.Context) context.Context {
	if db.Traits().HasOneWriter || db.Pool.Stats().MaxOpenConnections == 1 {
		return ctx
	}
	return context.WithValue(ctx, connKey{}, nil)
}
