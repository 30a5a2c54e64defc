package store

import (
	"context"
	"database/sql"
	"fmt"
	"reflect"
	"strings"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"
	bunschema "github.com/uptrace/bun/schema"

	"github.com/regent-auth/regent/internal/hidden"
)

// Text must reach the database, and come back, unchanged. On the way there the
// store writes literals that no setting can change (sqltext.Literals). On the way
// back it depends on the connection's character set, which it therefore checks.

// exactArg returns a value for a query, with any text in it safe from the server's settings.
func (s *Store) exactArg(arg any) any {
	if s.dialect == dialect.SQLite {
		return arg
	}
	written := string(s.db.QueryGen().Append(nil, arg))
	if exact := s.literals.Rewrite(written); exact != written {
		return bun.Safe(exact)
	}
	return arg
}

// exactColumns is exactArg for a row that Bun is to insert or update. It calls
// setValue, the query's method Value, for each column that needs it.
func exactColumns[Q any](s *Store, row reflect.Value, setValue func(column, expr string, args ...any) Q) {
	for _, field := range s.db.Table(row.Type()).Fields {
		written := string(field.AppendValue(s.db.QueryGen(), nil, row))
		takesDefault := field.SQLDefault != "" && field.HasZeroValue(row)
		if takesDefault || s.literals.Rewrite(written) == written {
			continue
		}
		// A hook of the model may still change the field.
		setValue(field.Name, "?", lateSQL(func(gen bunschema.QueryGen, b []byte) ([]byte, error) {
			return append(b, s.literals.Rewrite(string(field.AppendValue(gen, nil, row)))...), nil
		}))
	}
}

// encodingProbe returns an expression whose value tells checkEncoding whether the
// connection sends UTF-8. MySQL is asked for an emoji, and not for its variables,
// since reading those stops a proxy from sharing the connection.
func (s *Store) encodingProbe() string {
	switch s.dialect {
	case dialect.MySQL:
		return s.literals.Rewrite("'" + emoji + "'")
	case dialect.PG:
		return "pg_client_encoding() || ' ' || getdatabaseencoding()"
	default:
		return "NULL"
	}
}

const emoji = "\U0001F600"

// checkEncoding refuses a connection that would send a name as other text, for
// which a deny rule would not fire.
func (s *Store) checkEncoding(probe string) error {
	client, database, _ := strings.Cut(probe, " ")
	switch {
	case s.dialect == dialect.MySQL && probe != emoji:
		return fmt.Errorf("%w: its character set is not utf8mb4; put charset=utf8mb4 in the database's URL, and use no SET NAMES", hidden.ErrEncoding)
	// SQL_ASCII turns conversion off.
	case s.dialect == dialect.PG && client != "UTF8" && database != "SQL_ASCII" && probe != "SQL_ASCII UTF8":
		return fmt.Errorf("%w: its client_encoding is %s; put client_encoding=UTF8 in the database's URL", hidden.ErrEncoding, client)
	default:
		return nil
	}
}

// findEncoding checks one connection at start-up. The query for a user's facts
// checks every connection that it runs on.
func (s *Store) findEncoding(ctx context.Context) error {
	if s.dialect == dialect.SQLite {
		return nil
	}
	var probe string
	if err := s.scan(ctx, []any{&probe}, "SELECT "+s.encodingProbe()); err != nil {
		return err
	}
	s.literals.HasNoEncoding = strings.HasSuffix(probe, " SQL_ASCII")
	return s.checkEncoding(probe)
}

// EscapingFaults returns what the server's settings do to the text in a query
// that Bun writes for the application, each with its remedy.
func (in internals) EscapingFaults(ctx context.Context) ([]hidden.EscapingFault, error) {
	// None of these can end its literal, however the server reads it.
	samples := map[dialect.Name][]struct{ text, setting, remedy string }{
		dialect.PG: {
			{`a\b`, "standard_conforming_strings is off", "Put standard_conforming_strings=on in the database's URL."},
		},
		dialect.MySQL: {
			{`a\b`, "sql_mode has NO_BACKSLASH_ESCAPES", "Take it out of sql_mode, on the server or in the database's URL."},
			{"", "sql_mode has EMPTY_STRING_IS_NULL", "Take it out of sql_mode, on the server or in the database's URL."},
			{emoji, "The server does not read queries as utf8mb4", "Put charset=utf8mb4 in the database's URL."},
		},
	}
	var faults []hidden.EscapingFault
	for _, sample := range samples[in.s.dialect] {
		var got sql.NullString
		if err := in.s.DB(ctx).QueryRowContext(ctx, "SELECT ?", sample.text).Scan(&got); err != nil {
			return nil, failed(err)
		}
		if !got.Valid || got.String != sample.text {
			faults = append(faults, hidden.EscapingFault{Setting: sample.setting, Remedy: sample.remedy})
		}
	}
	return faults, nil
}
