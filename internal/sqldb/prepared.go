package sqldb

import (
	"cmp"
	"context"
	"database/sql"
	"runtime"
	"strings"
	"sync/atomic"

	"github.com/uptrace/bun"
)

// A statement is a query that is prepared once.
type statement struct {
	text     string
	prepared atomic.Pointer[sql.Stmt]
}

// EachPrepared is Each for one of the few queries that every request runs, which
// it prepares where that pays. The query has one value, written "?0".
func (db *DB) EachPrepared(ctx context.Context, read func(*sql.Rows) error, query string, value any) error {
	if _, isPool := db.Conn(ctx).(*bun.DB); !isPool || !db.Traits().prepares {
		return db.Each(ctx, read, query, value)
	}
	query = db.Expand(query)
	kept, _ := db.statements.LoadOrStore(query, &statement{text: query})
	// Going through Bun keeps the query in sight of the application's hooks.
	conn := preparedConn{db.Pool.DB, kept.(*statement), value}
	reader := &rowReader{db: db, read: read}
	err := db.Pool.NewRaw(query, db.SafeArg(value)).Conn(conn).Scan(ctx, reader)
	return cmp.Or(reader.err, db.Failed(err))
}

// prepare prepares q once. It is closed when q is collected, or with the pool.
func (q *statement) prepare(ctx context.Context, db *sql.DB) (*sql.Stmt, error) {
	if stmt := q.prepared.Load(); stmt != nil {
		return stmt, nil
	}
	stmt, err := db.PrepareContext(ctx, strings.ReplaceAll(q.text, "?0", "?"))
	if err != nil {
		return nil, err
	}
	if !q.prepared.CompareAndSwap(nil, stmt) {
		defer func() { _ = stmt.Close() }() // Another request was quicker.
		return q.prepared.Load(), nil
	}
	runtime.AddCleanup(q, func(stmt *sql.Stmt) { go stmt.Close() }, stmt) //nolint:errcheck // Nobody is left to tell.
	return stmt, nil
}

// A preparedConn runs a statement in place of the text that Bun made of it.
type preparedConn struct {
	*sql.DB
	query *statement
	value any
}

// QueryContext falls back on the text, as a server or proxy may refuse to prepare.
func (c preparedConn) QueryContext(ctx context.Context, text string, _ ...any) (*sql.Rows, error) {
	args := make([]any, strings.Count(c.query.text, "?0"))
	for i := range args {
		args[i] = c.value
	}
	if stmt, err := c.query.prepare(ctx, c.DB); err == nil { //nolint:sqlclosecheck // It is kept.
		if rows, err := stmt.QueryContext(ctx, args...); err == nil {
			return rows, nil
		}
	}
	return c.DB.QueryContext(ctx, text)
}

// A rowReader is the [bun.Model] that hands each row to a function.
type rowReader struct {
	db   *DB
	read func(*sql.Rows) error
	err  error
}

func (r *rowReader) Value() any { return r }

func (r *rowReader) ScanRows(_ context.Context, rows *sql.Rows) (n int, _ error) {
	r.err = r.db.Drain(rows, func(rows *sql.Rows) error { n++; return r.read(rows) })
	return n, r.err
}
