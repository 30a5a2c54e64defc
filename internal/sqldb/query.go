package sqldb

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"

	"github.com/uptrace/bun"
	bunschema "github.com/uptrace/bun/schema"

	"github.com/regent-auth/regent/authn"
)

// The functions here run SQL in the context's transaction, if it has one. A
// query holds Bun's "?" for each value, and may name tables as SetNames
// says. Text that goes into a query in any other way needs SafeArg.

// A Fragment is a piece of SQL with its values. Passed as a value to another
// query, it is spliced in, and its values are never taken for placeholders.
type Fragment = bunschema.QueryWithArgs

// Join puts separator between the parts.
func Join(parts []Fragment, separator string) Fragment {
	marks, args := make([]string, len(parts)), make([]any, len(parts))
	for i, part := range parts {
		marks[i], args[i] = "?", part
	}
	return bun.SafeQuery(strings.Join(marks, separator), args...)
}

// sql returns a query with its tables named, and its own literals made exact.
func (db *DB) sql(query string) string { return db.SafeLiterals(db.Expand(query)) }

func (db *DB) safeArgs(args []any) []any {
	exact := slices.Clone(args)
	for i, arg := range args {
		exact[i] = db.SafeArg(arg)
	}
	return exact
}

// Exec returns the number of rows affected.
func (db *DB) Exec(ctx context.Context, query string, args ...any) (int64, error) {
	result, err := db.Conn(ctx).ExecContext(ctx, db.sql(query), db.safeArgs(args)...)
	if err != nil {
		return 0, db.Failed(err)
	}
	n, err := result.RowsAffected()
	return n, db.Failed(err)
}

// Insert returns the new row's id.
func (db *DB) Insert(ctx context.Context, query string, args ...any) (id int64, err error) {
	if returning := db.Traits().returning; returning != "" {
		err = db.Scan(ctx, []any{&id}, query+returning, args...)
		return id, err
	}
	result, err := db.Conn(ctx).ExecContext(ctx, db.sql(query), db.safeArgs(args)...)
	if err != nil {
		return 0, db.Failed(err)
	}
	id, err = result.LastInsertId()
	return id, db.Failed(err)
}

// Update reports whether a row matched, even if it had the new values already.
func (db *DB) Update(ctx context.Context, table string, set, where Fragment) (bool, error) {
	n, err := db.Exec(ctx, "UPDATE "+table+" SET ? WHERE ?", set, where)
	if err != nil || n > 0 || !db.Traits().countsChangedRows {
		return n > 0, err
	}
	return db.Exists(ctx, "SELECT 1 FROM "+table+" WHERE ?"+db.Traits().ForUpdate, where)
}

// Exists reports whether a query has a row.
func (db *DB) Exists(ctx context.Context, query string, args ...any) (found bool, err error) {
	err = db.Each(ctx, func(*sql.Rows) error { found = true; return nil }, query, args...)
	return found, err
}

// Scan reads one row into dest. With none it returns authn.ErrNotFound.
func (db *DB) Scan(ctx context.Context, dest []any, query string, args ...any) error {
	err := db.Conn(ctx).QueryRowContext(ctx, db.sql(query), db.safeArgs(args)...).Scan(dest...)
	if errors.Is(err, sql.ErrNoRows) {
		return authn.ErrNotFound
	}
	return db.Failed(err)
}

// Each calls read for every row. read must not query: the connection is busy.
func (db *DB) Each(ctx context.Context, read func(*sql.Rows) error, query string, args ...any) error {
	rows, err := db.Conn(ctx).QueryContext(ctx, db.sql(query), db.safeArgs(args)...)
	if err != nil {
		return db.Failed(err)
	}
	return db.Drain(rows, read)
}

// Drain calls read for every row, and closes rows.
func (db *DB) Drain(rows *sql.Rows, read func(*sql.Rows) error) error {
	defer func() { _ = rows.Close() }() // Err reports what Close would
	for rows.Next() {
		if err := read(rows); err != nil {
			return db.Failed(err)
		}
	}
	return db.Failed(rows.Err())
}

// Collect returns a T for each row. fields says where in it the columns go.
func Collect[T any](ctx context.Context, db *DB, fields func(*T) []any, query string, args ...any) ([]T, error) {
	var all []T
	err := db.Each(ctx, func(rows *sql.Rows) error {
		all = append(all, *new(T))
		return rows.Scan(fields(&all[len(all)-1])...)
	}, query, args...)
	if err != nil {
		return nil, err
	}
	return all, nil
}

// OneColumn is the fields of a row that has one column.
func OneColumn[T any](v *T) []any { return []any{v} }

// Quote returns a name that the code or the database's catalogue supplied, as SQL.
func (db *DB) Quote(name string) string { return string(db.Pool.QueryGen().AppendName(nil, name)) }

// QuoteAll returns names as a list in SQL.
func (db *DB) QuoteAll(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = db.Quote(name)
	}
	return strings.Join(quoted, ", ")
}

// BatchSize bounds the rows that one statement of a long job locks.
const BatchSize = 1000

// A LateSQL is a value that writes its SQL each time Bun writes the query. b is
// all that Bun has written before it.
type LateSQL func(gen bunschema.QueryGen, b []byte) ([]byte, error)

// AppendQuery calls f.
func (f LateSQL) AppendQuery(gen bunschema.QueryGen, b []byte) ([]byte, error) { return f(gen, b) }
