package sqldb

import (
	"cmp"
	"context"
	"database/sql"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/uptrace/bun"
)

// pausePreparing is how long queries are sent as text after a prepared one has
// failed where its text did not, as behind a pooler.
const pausePreparing = 5 * time.Minute

// A statement is a query that is prepared once.
type statement struct {
	// text has the driver's placeholders, and order says which value each takes.
	text     string
	order    []int
	prepared atomic.Pointer[preparedStmt]
}

// A preparedStmt is closed when it is collected, or with the pool.
type preparedStmt struct {
	*sql.Stmt
	cleanup runtime.Cleanup
}

var numbered = regexp.MustCompile(`\?\d`)

func (db *DB) statementOf(query string) *statement {
	if kept, ok := db.statements.Load(query); ok {
		return kept.(*statement)
	}
	s := new(statement)
	s.text = numbered.ReplaceAllStringFunc(db.sql(query), func(mark string) string {
		s.order = append(s.order, int(mark[1]-'0'))
		return strings.ReplaceAll(db.Traits().placeholder, "#", strconv.Itoa(len(s.order)))
	})
	kept, _ := db.statements.LoadOrStore(query, s)
	return kept.(*statement)
}

// EachPrepared is Each for one of the few queries that most requests run, which it
// prepares where that pays. The values are written "?0", "?1" and so on.
func (db *DB) EachPrepared(ctx context.Context, read func(*sql.Rows) error, query string, values ...any) error {
	if _, isPool := db.Conn(ctx).(*bun.DB); !isPool || !db.prepares || slices.ContainsFunc(values, dependsOnSettings) {
		return db.Each(ctx, read, query, values...)
	}
	query = db.Expand(query)
	// Going through Bun keeps the query in sight of the application's hooks.
	conn := preparedConn{db.Pool.DB, db, db.statementOf(query), values}
	reader := &rowReader{db: db, read: read}
	err := db.Pool.NewRaw(query, db.safeArgs(values)...).Conn(conn).Scan(ctx, reader)
	return cmp.Or(reader.err, db.Failed(err))
}

// dependsOnSettings reports whether value is a text that a server may read as another, by
// the client's character set or as NULL. Only a literal can be written safely from that.
func dependsOnSettings(value any) bool {
	text, isText := value.(string)
	return isText && (text == "" || !isPlain(text))
}

// prepare prepares s, unless that has been done.
func (s *statement) prepare(ctx context.Context, pool *sql.DB) (*preparedStmt, error) {
	if stmt := s.prepared.Load(); stmt != nil {
		return stmt, nil
	}
	stmt, err := pool.PrepareContext(ctx, s.text)
	if err != nil {
		return nil, err
	}
	made := &preparedStmt{Stmt: stmt}
	made.cleanup = runtime.AddCleanup(made, func(stmt *sql.Stmt) { go stmt.Close() }, stmt) //nolint:errcheck // Nobody is left to tell.
	s.prepared.CompareAndSwap(nil, made)                                                    // If another request was quicker, this one serves only once.
	return made, nil
}

// discard makes the next use prepare s again. PostgreSQL refuses a statement for good
// once a migration has changed the type of one of its columns.
func (s *statement) discard() {
	if old := s.prepared.Swap(nil); old != nil {
		old.cleanup.Stop()
		_ = old.Close() // The server may have lost it already.
	}
}

// A preparedConn runs a statement in place of the text that Bun made of it.
type preparedConn struct {
	*sql.DB
	db        *DB
	statement *statement
	values    []any
}

// QueryContext falls back on the text, as a server or a pooler may be unable to prepare.
func (c preparedConn) QueryContext(ctx context.Context, text string, _ ...any) (*sql.Rows, error) {
	if until := c.db.preparesAfter.Load(); until != nil && c.db.Now().Before(*until) {
		return c.DB.QueryContext(ctx, text)
	}
	args := make([]any, len(c.statement.order))
	for i, n := range c.statement.order {
		args[i] = c.values[n]
	}
	if stmt, err := c.statement.prepare(ctx, c.DB); err == nil {
		rows, err := stmt.QueryContext(ctx, args...)
		runtime.KeepAlive(stmt)
		if err == nil {
			return rows, nil
		}
	}
	rows, err := c.DB.QueryContext(ctx, text)
	if err == nil {
		c.db.preparesAfter.Store(new(c.db.Now().Add(pausePreparing)))
		c.statement.discard()
	}
	return rows, err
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
