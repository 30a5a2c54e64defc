package plansql

import (
	"context"
	"time"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"
	bunschema "github.com/uptrace/bun/schema"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

// A flavor is all that differs between the databases. Each has its own file.
type flavor interface {
	// readTable returns a table's columns, or none if there is no such table.
	readTable(ctx context.Context, conn Conn, name string) ([]Type, error)
	// sameName reports whether two names are one column's.
	sameName(a, b string) bool
	// follows returns the classes of column in which SQL can compare a Go kind exactly.
	follows(kind schema.Kind) class
	// unreadable returns a test, for a column that is not NULL, that Go or Rego
	// cannot read its value.
	unreadable(c column) string

	// exact returns any text or integer in a form that compares byte by byte.
	exact(sql string) string
	// text is exact for a column, as its driver would send it.
	text(c column) string
	// hyphenated joins texts with hyphens.
	hyphenated(parts []string) string
	// match tests two exact texts by OpPrefix, OpSuffix or OpContains.
	match(op plan.Op, whole, part string) string
	// number returns a column of the kind Int, Uint or Float as a number.
	number(c column) string
	// boolean tests that a column of the kind Bool holds want.
	boolean(c column, want bool) string
	// instant returns a column of times in a form that compares as times do.
	instant(c column) string
	// timeUnit is the least difference between two stored times.
	timeUnit() time.Duration
	// compareTime tests a column against t, which is in the column's zone.
	compareTime(c column, order plan.Order, t time.Time) string

	// The rest only let an index narrow a search that an exact test then decides.

	// indexed returns s, whose literal is quoted, as a value to look for in the
	// column's index. It is NULL if the column cannot hold s.
	indexed(c column, s, quoted string) (literal string, ok bool)
	// likeFindsAll reports whether LIKE finds all the strings that have a prefix.
	likeFindsAll(c column) bool
	// indexedJoin returns a test that all rows pass in which a and b have one text.
	indexedJoin(a, b column) string
	// ignoresCase reports whether "=" on the column takes "A" for "a".
	ignoresCase(c column) bool
	// asColumn converts text to the column's type. It never fails for a text that
	// the column cannot hold.
	asColumn(sql string, c column) (converted string, ok bool)
	// asInteger is asColumn for a column of the kind Int or Uint.
	asInteger(sql string, c column) string
	// isInteger tests that text is the one spelling of the integer made from it.
	isInteger(sql, integer string) string
	// isUUID tests that text is a UUID in lower case, with hyphens.
	isUUID(sql string) string
}

var flavors = map[dialect.Name]flavor{dialect.SQLite: sqlite{}, dialect.MySQL: mysql{}, dialect.PG: postgres{}}

// A Conn runs a query where the table can be seen: a temporary table, or a
// search_path, belongs to one connection.
type Conn interface {
	Dialect() bunschema.Dialect
	NewRaw(query string, args ...any) *bun.RawQuery
}
