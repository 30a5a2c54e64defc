package store

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"
	bunschema "github.com/uptrace/bun/schema"

	"github.com/regent-auth/regent/authn"
)

// The functions here run SQL in the context's transaction, if it has one. A
// query holds Bun's "?" for each value, and may name tables as layout.expand
// describes. Text that goes into a query in any other way needs exactArg.

// A fragment is a piece of SQL with its values. Passed as a value to another
// query, it is spliced in, and its values are never taken for placeholders.
type fragment = bunschema.QueryWithArgs

func joinFragments(parts []fragment, separator string) fragment {
	marks, args := make([]string, len(parts)), make([]any, len(parts))
	for i, part := range parts {
		marks[i], args[i] = "?", part
	}
	return bun.SafeQuery(strings.Join(marks, separator), args...)
}

// sql returns a query with its tables named, and its own literals made exact.
func (s *Store) sql(query string) string { return s.literals.Rewrite(s.layout().expand(query)) }

func (s *Store) exactArgs(args []any) []any {
	exact := slices.Clone(args)
	for i, arg := range args {
		exact[i] = s.exactArg(arg)
	}
	return exact
}

// exec returns the number of rows affected.
func (s *Store) exec(ctx context.Context, query string, args ...any) (int64, error) {
	result, err := s.DB(ctx).ExecContext(ctx, s.sql(query), s.exactArgs(args)...)
	if err != nil {
		return 0, failed(err)
	}
	n, err := result.RowsAffected()
	return n, failed(err)
}

// insert returns the new row's id.
func (s *Store) insert(ctx context.Context, query string, args ...any) (id int64, err error) {
	if s.dialect == dialect.PG {
		err = s.scan(ctx, []any{&id}, query+" RETURNING id", args...)
		return id, err
	}
	result, err := s.DB(ctx).ExecContext(ctx, s.sql(query), s.exactArgs(args)...)
	if err != nil {
		return 0, failed(err)
	}
	id, err = result.LastInsertId()
	return id, failed(err)
}

// orKeep ends an INSERT into table, which has an id, so that it leaves out the
// rows that are there already. INSERT IGNORE would hide other errors too.
func (s *Store) orKeep(table string) string {
	if s.dialect == dialect.MySQL {
		return " ON DUPLICATE KEY UPDATE id = " + table + ".id"
	}
	return " ON CONFLICT DO NOTHING"
}

// update reports whether a row matched, even if it had the new values already.
func (s *Store) update(ctx context.Context, table string, set, where fragment) (bool, error) {
	n, err := s.exec(ctx, "UPDATE "+table+" SET ? WHERE ?", set, where)
	if err != nil || n > 0 || s.dialect != dialect.MySQL {
		return n > 0, err
	}
	// MySQL counts only the rows that changed.
	return s.exists(ctx, "SELECT 1 FROM "+table+" WHERE ?"+s.forUpdate(), where)
}

func (s *Store) exists(ctx context.Context, query string, args ...any) (found bool, err error) {
	err = s.each(ctx, func(*sql.Rows) error { found = true; return nil }, query, args...)
	return found, err
}

// scan reads one row into dest. With none it returns authn.ErrNotFound.
func (s *Store) scan(ctx context.Context, dest []any, query string, args ...any) error {
	err := s.DB(ctx).QueryRowContext(ctx, s.sql(query), s.exactArgs(args)...).Scan(dest...)
	if errors.Is(err, sql.ErrNoRows) {
		return authn.ErrNotFound
	}
	return failed(err)
}

// each calls read for every row. read must not query: the connection is busy.
func (s *Store) each(ctx context.Context, read func(*sql.Rows) error, query string, args ...any) error {
	rows, err := s.DB(ctx).QueryContext(ctx, s.sql(query), s.exactArgs(args)...)
	if err != nil {
		return failed(err)
	}
	return drain(rows, read)
}

func drain(rows *sql.Rows, read func(*sql.Rows) error) error {
	defer func() { _ = rows.Close() }() // Err reports what Close would
	for rows.Next() {
		if err := read(rows); err != nil {
			return failed(err)
		}
	}
	return failed(rows.Err())
}

// collect returns a T for each row. fields says where in it the columns go.
func collect[T any](ctx context.Context, s *Store, fields func(*T) []any, query string, args ...any) ([]T, error) {
	var all []T
	err := s.each(ctx, func(rows *sql.Rows) error {
		all = append(all, *new(T))
		return rows.Scan(fields(&all[len(all)-1])...)
	}, query, args...)
	if err != nil {
		return nil, err
	}
	return all, nil
}

// itself is the fields of a row that has one column.
func itself[T any](v *T) []any { return []any{v} }

// exact is the condition that column holds just this storable text. MySQL's
// "=", which finds it in the index, ignores case, accents and trailing spaces.
func (s *Store) exact(column, text string) fragment {
	if s.dialect == dialect.MySQL {
		return bun.SafeQuery("("+column+" = ?0 AND "+mysqlBytes(column)+" = CAST(?0 AS BINARY))", text)
	}
	return bun.SafeQuery(column+" = ?", text)
}

func mysqlBytes(column string) string { return "CAST(CONVERT(" + column + " USING utf8mb4) AS BINARY)" }

// quote returns a name that the code or the database's catalogue supplied, as SQL.
func (s *Store) quote(name string) string { return string(s.db.QueryGen().AppendName(nil, name)) }
