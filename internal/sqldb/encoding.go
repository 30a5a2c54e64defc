package sqldb

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"unicode/utf8"

	"github.com/uptrace/bun"
	bunschema "github.com/uptrace/bun/schema"

	"github.com/regent-auth/regent/internal/sqldb/sqltext"
)

// Text must reach the database, and come back, unchanged. On the way there, Bun's
// literals depend on the server's settings for backslashes, for the empty string
// and for the client's character set, so they are rewritten. On the way back text
// depends on the connection's character set, which is therefore checked.

// IsStorable reports whether text reaches SQL unchanged. Bun drops NUL for MySQL
// and mends bad UTF-8, either of which turns one name into another.
func IsStorable(text string) bool { return utf8.ValidString(text) && !strings.Contains(text, "\x00") }

// CheckText says why a column of so many characters would not hold text. SQLite
// would not complain, and MySQL may cut it short.
func CheckText(text string, limit int) error {
	switch {
	case len(text) > limit*utf8.UTFMax || utf8.RuneCountInString(text) > limit:
		return fmt.Errorf("it has more than %d characters", limit)
	case !IsStorable(text):
		return errors.New("it holds a NUL or is not valid UTF-8")
	}
	return nil
}

// isPlain reports whether sql is ASCII, with no backslash.
func isPlain(sql string) bool {
	return !strings.ContainsFunc(sql, func(r rune) bool { return r == '\\' || r >= utf8.RuneSelf })
}

// SafeLiterals returns sql, as Bun wrote it, with literals that no setting changes.
func (db *DB) SafeLiterals(sql string) string {
	if db.Traits().EscapingSamples == nil || isPlain(sql) && !strings.Contains(sql, "''") {
		return sql
	}
	return sqltext.ReplaceLiterals(db.Traits().Syntax, sql, func(literal string) string { return db.safeLiteral(literal, db.encoding) })
}

// SafeArg returns a value for a query, with any text in it safe from the server's settings.
func (db *DB) SafeArg(arg any) any {
	if db.Traits().EscapingSamples == nil {
		return arg
	}
	written := string(db.Pool.QueryGen().Append(nil, arg))
	if exact := db.SafeLiterals(written); exact != written {
		return bun.Safe(exact)
	}
	return arg
}

// SafeColumns is SafeArg for a row that Bun is to insert or update. It calls
// setValue, the query's method Value, for each column that needs it.
func SafeColumns[Q any](db *DB, row reflect.Value, setValue func(column, expr string, args ...any) Q) {
	for _, field := range db.Pool.Table(row.Type()).Fields {
		written := string(field.AppendValue(db.Pool.QueryGen(), nil, row))
		takesDefault := field.SQLDefault != "" && field.HasZeroValue(row)
		if takesDefault || db.SafeLiterals(written) == written {
			continue
		}
		// A hook of the model may still change the field.
		setValue(field.Name, "?", LateSQL(func(gen bunschema.QueryGen, b []byte) ([]byte, error) {
			return append(b, db.SafeLiterals(string(field.AppendValue(gen, nil, row)))...), nil
		}))
	}
}

// EncodingProbe returns an expression whose value is for CheckEncoding.
func (db *DB) EncodingProbe() string { return db.Traits().encodingProbe }

// CheckEncoding refuses a connection that would send a name as other text, for
// which a deny rule would not fire.
func (db *DB) CheckEncoding(probe string) error { return db.checkEncoding(probe) }

// findEncoding checks one connection at start-up. The query for a user's facts
// checks every connection that it runs on.
func (db *DB) findEncoding(ctx context.Context) error {
	if db.Traits().EscapingSamples == nil {
		return nil
	}
	if err := db.Scan(ctx, []any{&db.encoding}, "SELECT "+db.EncodingProbe()); err != nil {
		return err
	}
	return db.checkEncoding(db.encoding)
}

// An EscapingSample is a text that Bun escapes wrongly under one setting. It cannot
// end its literal, however the server reads it.
type EscapingSample struct{ Text, Setting, Remedy string }
