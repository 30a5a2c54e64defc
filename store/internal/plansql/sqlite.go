package plansql

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

// In sqlite any column can hold any value, so more is tested row by row.
type sqlite struct{}

// sqliteAffinities are SQLite's own rules: the first word that a type contains decides.
var sqliteAffinities = []struct {
	word  string
	class class
}{
	{"int", integers}, {"char", texts}, {"clob", texts}, {"text", texts}, {"blob", bytes},
	{"real", doubles}, {"floa", doubles}, {"doub", doubles}, {"", numerics},
}

// sqliteClasses are the exceptions. Drivers parse the text of the last three as times.
var sqliteClasses = map[string]class{"": untyped, "any": untyped, "date": instants, "datetime": instants, "timestamp": instants}

var sqliteFollows = map[schema.Kind]class{
	schema.Bool:   numerics | untyped | integers | texts,
	schema.Int:    numerics | untyped | integers | texts | bytes | instants,
	schema.Uint:   numerics | untyped | integers | texts | bytes | instants,
	schema.Float:  numerics | untyped | integers | doubles,
	schema.String: numerics | untyped | integers | texts | bytes,
	schema.Time:   numerics | untyped | instants | texts,
	schema.UUID:   numerics | untyped | texts,
}

func (sqlite) follows(kind schema.Kind) class { return sqliteFollows[kind] }

func sqliteClass(declared string) class {
	class := sqliteClasses[declared]
	for i := 0; class == 0; i++ {
		if strings.Contains(declared, sqliteAffinities[i].word) {
			class = sqliteAffinities[i].class
		}
	}
	return class
}

// sqliteColumns searches all attached databases, as a query does, if the schema is NULL.
const sqliteColumns = `SELECT c.name AS field, lower(c.type) AS declared,
	c.pk = 1 AND NOT EXISTS (SELECT 1 FROM pragma_table_xinfo(?0, ?1) WHERE pk > 1) OR EXISTS (
		SELECT 1 FROM pragma_index_list(?0, ?1) i WHERE i."unique" AND NOT i.partial
		AND (SELECT group_concat(cid) FROM pragma_index_info(i.name, ?1)) = CAST(c.cid AS TEXT)) AS is_unique
FROM pragma_table_xinfo(?0, ?1) c`

func (sqlite) readTable(ctx context.Context, conn Conn, name string) ([]Type, error) {
	var database *string
	if before, after, ok := strings.Cut(name, "."); ok {
		database, name = &before, after
	}
	var rows []struct {
		Field, Declared string
		IsUnique        bool
	}
	err := conn.NewRaw(sqliteColumns, name, database).Scan(ctx, &rows)
	if err != nil && strings.Contains(err.Error(), "unknown database") || err == nil && len(rows) == 0 {
		return nil, nil
	}
	var types []Type
	for _, r := range rows {
		types = append(types, Type{column: r.Field, name: r.Declared, class: sqliteClass(r.Declared), isUnique: r.IsUnique})
	}
	return append(types, Type{column: "rowid", name: "integer", class: integers, isUnique: true}), err
}

func (sqlite) sameName(a, b string) bool { return strings.EqualFold(a, b) }

func (s sqlite) unreadable(c column) string {
	holds := func(storage string) string { return "typeof(" + c.sql + ") = '" + storage + "'" }
	switch c.kind {
	case schema.Int, schema.Uint:
		if s.number(c) == c.sql {
			return negated(holds("integer"), true)
		}
		text := s.text(c)
		return or(text+" NOT GLOB '[-+0-9]*'", text+" NOT GLOB '*[0-9]'", "SUBSTR("+text+", 2) GLOB '*[^0-9]*'")
	case schema.Float:
		return notFinite(c.sql) // Text is above every number.
	case schema.Bool:
		return and(negated(holds("integer"), true), s.text(c)+" NOT IN ("+trueTexts+", "+falseTexts+")")
	case schema.Time:
		return or(negated(holds("text"), true), s.seconds(c)+" IS NULL")
	case schema.UUID:
		return negated(holds("text"), true)
	default:
		if c.class == texts {
			return never
		}
		// SQLite cannot print a real of more than 15 digits as Go does.
		return and(holds("real"), c.sql+" <> CAST("+realAsText(c.sql)+" AS REAL)")
	}
}

func (sqlite) exact(sql string) string { return "CAST(" + sql + " AS TEXT) COLLATE BINARY" }

func (s sqlite) text(c column) string {
	if c.kind != schema.String || c.class == texts {
		return s.exact(c.sql)
	}
	return s.exact("CASE typeof(" + c.sql + ") WHEN 'real' THEN " + realAsText(c.sql) + " ELSE " + c.sql + " END")
}

// realAsText prints a real as Bun does for a string field: with the fewest digits,
// and from a million up with an exponent, as in 1.5E+06.
func realAsText(sql string) string {
	long := "printf('%.14E', " + sql + ")"
	digits := "SUBSTR(" + long + ", 1, INSTR(" + long + ", 'E') - 1)"
	short := "RTRIM(RTRIM(" + digits + ", '0'), '.') || SUBSTR(" + long + ", INSTR(" + long + ", 'E'))"
	return "CASE WHEN ABS(" + sql + ") < 1e6 THEN printf('%.15G', " + sql + ") ELSE " + short + " END"
}

func (sqlite) hyphenated(parts []string) string {
	return "(" + strings.Join(parts, " || '-' || ") + ")"
}

func (sqlite) match(op plan.Op, whole, part string) string {
	if op == plan.OpSuffix { // There is no RIGHT.
		return "SUBSTR(" + whole + ", MAX(1, LENGTH(" + whole + ") - LENGTH(" + part + ") + 1)) = " + part
	}
	return matchBy(op, "INSTR", whole, part)
}

func (s sqlite) number(c column) string {
	if c.kind != schema.Float && c.class.in(texts|bytes|untyped) {
		return s.asInteger(c.sql, c)
	}
	return c.sql
}

// boolean allows for "true" and "f", which other programs store.
func (sqlite) boolean(c column, want bool) string {
	return in(c.sql, []string{"0", falseTexts}, want)
}

// instant is a pair, of seconds and nanoseconds. Times are text in several
// spellings, and SQLite's own functions round the fraction.
func (s sqlite) instant(c column) string {
	return "(" + s.seconds(c) + ", CAST(ROUND(CAST('0' || SUBSTR(" + c.sql + ", 20) AS REAL) * 1e9) AS INTEGER))"
}

func (sqlite) seconds(c column) string {
	offset := "REPLACE(LTRIM(SUBSTR(" + c.sql + ", 20), '.0123456789'), ' +0000 UTC', '')"
	return "UNIXEPOCH(SUBSTR(" + c.sql + ", 1, 19) || " + offset + ")"
}

func (sqlite) timeUnit() time.Duration { return time.Nanosecond }

func (s sqlite) compareTime(c column, order plan.Order, t time.Time) string {
	// Bounds of whole days, wide enough for any offset, let an index narrow the search.
	bound := func(operator string, days int, needed bool) string {
		day := t.AddDate(0, 0, days)
		if !needed || day.Year() < 1 || day.Year() > 9999 {
			return always
		}
		return c.sql + operator + day.Format("'2006-01-02'")
	}
	asUTC := time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), 0, time.UTC)
	return and(bound(" >= ", -1, order&plan.Less == 0), bound(" < ", 2, order&plan.Greater == 0),
		fmt.Sprintf("%s%s(%d, %d)", s.instant(c), operators[order], asUTC.Unix(), t.Nanosecond()))
}

// convertsText reports whether "=" converts text as the columns did when they stored it.
func convertsText(columns ...column) bool {
	return !slices.ContainsFunc(columns, func(c column) bool { return c.class.in(untyped | bytes) })
}

func (sqlite) indexed(c column, _, quoted string) (string, bool) { return quoted, convertsText(c) }

func (sqlite) likeFindsAll(column) bool { return false }

func (sqlite) indexedJoin(a, b column) string {
	if !convertsText(a, b) {
		return always
	}
	return a.sql + " = " + b.sql
}

func (sqlite) ignoresCase(column) bool { return false }

func (sqlite) asColumn(sql string, c column) (string, bool) {
	return sql, c.kind == schema.UUID || convertsText(c)
}

func (sqlite) asInteger(sql string, _ column) string { return "CAST(" + sql + " AS INTEGER)" }

func (s sqlite) isInteger(sql, integer string) string { return s.exact(integer) + " = " + s.exact(sql) }

func (sqlite) isUUID(sql string) string { return sql + " GLOB '" + uuidPattern + "'" }
