package store

import (
	"context"
	"database/sql"
	"runtime"
	"strings"
	"sync/atomic"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"
)

// A hotQuery is one that every request runs, with one value, written "?0". MySQL
// spends a quarter of its time on such a query parsing it, so there it is
// prepared. PostgreSQL is not asked to, since its poolers often cannot.
type hotQuery struct {
	text     string
	prepared atomic.Pointer[sql.Stmt]
}

// eachHot is each for a hotQuery.
func (s *Store) eachHot(ctx context.Context, read func(*sql.Rows) error, q *hotQuery, value any) error {
	db := s.DB(ctx)
	if _, pooled := db.(*bun.DB); !pooled || s.dialect != dialect.MySQL {
		return s.each(ctx, read, q.text, value)
	}
	// Going through Bun keeps the query in sight of the application's hooks.
	conn := preparedConn{s.db.DB, q, value}
	reader := &rowReader{read: read}
	if err := s.db.NewRaw(q.text, s.exactArg(value)).Conn(conn).Scan(ctx, reader); reader.err == nil {
		return failed(err)
	}
	return reader.err
}

// statement prepares q once. It is closed when q is collected, or with the pool.
func (q *hotQuery) statement(ctx context.Context, db *sql.DB) (*sql.Stmt, error) {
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

// A preparedConn runs a hotQuery's statement in place of the text that Bun made of it.
type preparedConn struct {
	*sql.DB
	query *hotQuery
	value any
}

// QueryContext falls back on the text, as a server or proxy may refuse to prepare.
func (c preparedConn) QueryContext(ctx context.Context, text string, _ ...any) (*sql.Rows, error) {
	args := make([]any, strings.Count(c.query.text, "?0"))
	for i := range args {
		args[i] = c.value
	}
	if stmt, err := c.query.statement(ctx, c.DB); err == nil { //nolint:sqlclosecheck // It is kept.
		if rows, err := stmt.QueryContext(ctx, args...); err == nil {
			return rows, nil
		}
	}
	return c.DB.QueryContext(ctx, text)
}

// A rowReader is the [bun.Model] that hands each row to a function.
type rowReader struct {
	read func(*sql.Rows) error
	err  error
}

func (r *rowReader) Value() any { return r }

func (r *rowReader) ScanRows(_ context.Context, rows *sql.Rows) (n int, _ error) {
	r.err = drain(rows, func(rows *sql.Rows) error { n++; return r.read(rows) })
	return n, r.err
}
