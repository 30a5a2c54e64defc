package plansql

import (
	"context"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

// mysql serves MariaDB too.
type mysql struct{}

var mysqlClasses = map[string]class{
	"tinyint": integers, "smallint": integers, "mediumint": integers, "int": integers, "bigint": integers, "year": integers,
	"decimal": wholeDecimals, "double": doubles, "enum": enums, "uuid": uuids,
	"char": texts, "varchar": texts, "tinytext": texts, "text": texts, "mediumtext": texts, "longtext": texts,
	"binary": bytes, "varbinary": bytes, "tinyblob": bytes, "blob": bytes, "mediumblob": bytes, "longblob": bytes,
	"date": instants, "datetime": instants, "timestamp": instants,
	"set": printed, "time": printed, "json": printed, "inet4": printed, "inet6": printed,
}

var mysqlFollows = map[schema.Kind]class{
	schema.Bool:   integers | wholeDecimals | texts | enums,
	schema.Int:    integers | wholeDecimals | texts,
	schema.Uint:   integers | wholeDecimals | texts,
	schema.Float:  doubles | decimals | wholeDecimals | integers,
	schema.String: texts | enums | bytes | uuids | printed | integers | wholeDecimals | decimals,
	schema.Time:   instants,
	schema.UUID:   uuids | texts,
}

func (mysql) follows(kind schema.Kind) class { return mysqlFollows[kind] }

// readTable uses SHOW, since information_schema leaves out temporary tables.
func (mysql) readTable(ctx context.Context, conn Conn, name string) ([]Type, error) {
	var field, declared, collation, key []string
	unused := func() *[]string { return new([]string) }
	err := conn.NewRaw("SHOW FULL COLUMNS FROM ?", bun.Ident(name)).
		Scan(ctx, &field, &declared, &collation, unused(), &key, unused(), unused(), unused(), unused())
	if err != nil && (strings.Contains(err.Error(), "Error 1146") || strings.Contains(err.Error(), "Error 1049")) {
		return nil, nil // There is no such table, or no such database.
	}
	if err != nil {
		return nil, err
	}
	hasOneKey := strings.Count(strings.Join(key, " "), "PRI") == 1
	types := make([]Type, len(field))
	for i := range types {
		base := declared[i][:strings.IndexAny(declared[i]+" ", "( ")]
		types[i] = Type{
			column: field[i], name: declared[i], base: base, class: withScale(mysqlClasses[base], declared[i]),
			collation: collation[i], isUnique: key[i] == "UNI" || key[i] == "PRI" && hasOneKey,
		}
	}
	return types, nil
}

func (mysql) sameName(a, b string) bool { return strings.EqualFold(a, b) }

func (m mysql) unreadable(c column) string {
	switch {
	case !c.class.in(texts | enums):
		return never
	case c.kind == schema.Int, c.kind == schema.Uint:
		return c.sql + " NOT REGEXP '^[-+]{0,1}[0123456789]+$'"
	case c.kind == schema.Bool:
		return m.text(c) + " NOT IN (" + trueTexts + ", " + falseTexts + ")"
	default:
		return never
	}
}

func (mysql) exact(sql string) string { return "CAST(CONVERT(" + sql + " USING utf8mb4) AS BINARY)" }

func (m mysql) text(c column) string {
	switch {
	case c.class == integers:
		return m.exact(c.sql + " + 0") // The driver drops what ZEROFILL adds.
	case c.class == bytes, strings.HasPrefix(c.collation, "utf8mb4_") && !c.row.isDerived:
		return "CAST(" + c.sql + " AS BINARY)"
	default:
		return m.exact(c.sql)
	}
}

// hyphenated is NULL if the parts are, as CONCAT_WS would not be.
func (mysql) hyphenated(parts []string) string {
	return "CONCAT(" + strings.Join(parts, ", '-', ") + ")"
}

func (mysql) match(op plan.Op, whole, part string) string { return matchBy(op, "INSTR", whole, part) }

func (mysql) number(c column) string {
	switch {
	case c.class == texts:
		return "CAST(" + c.sql + " AS DECIMAL(65))"
	case c.base == "year":
		return "(" + c.sql + " + 0)" // Beside a year, 24 would mean 2024.
	default:
		return c.sql
	}
}

func (m mysql) boolean(c column, want bool) string {
	if c.class.in(texts | enums) {
		return spellsBoolean(m.text(c), want)
	}
	return isNonZero(m.number(c), want)
}

// instant makes the date 0000-00-00 the zero time, as the driver does.
func (mysql) instant(c column) string {
	return "GREATEST(CAST(" + c.sql + " AS DATETIME(6)), CAST('0001-01-01' AS DATETIME(6)))"
}

func (mysql) timeUnit() time.Duration { return time.Microsecond }

func (m mysql) compareTime(c column, order plan.Order, t time.Time) string {
	if t.IsZero() {
		return m.instant(c) + operators[order] + wallClock(t)
	}
	return c.sql + operators[order] + wallClock(t)
}

func (mysql) indexed(c column, s, quoted string) (string, bool) {
	switch c.class {
	case uuids:
		return nullUnless(isUUID(s), quoted), true
	case integers:
		return nullUnless(isInteger(s), s), c.base != "year"
	default:
		// A character outside the column's character set would be an error.
		isASCII := !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf })
		fits := isASCII || strings.HasPrefix(c.collation, "utf8mb4_")
		return quoted, c.class.in(texts|enums|bytes) && fits && !strings.Contains(s, `\`)
	}
}

// likeFindsAll is false under the collations that join or ignore characters.
func (mysql) likeFindsAll(c column) bool {
	return c.class == texts && strings.HasSuffix(c.collation, "_general_ci") && !c.row.isDerived
}

func (m mysql) indexedJoin(a, b column) string {
	switch {
	case a.class.in(texts|enums) && b.class.in(texts|enums) && a.collation != b.collation:
		return a.sql + " = " + m.collated(b.sql, a)
	case a.class.in(texts|enums) && b.class.in(texts|enums), a.class == b.class && a.class != printed:
		return a.sql + " = " + b.sql
	default:
		return always
	}
}

func (mysql) ignoresCase(c column) bool { return strings.HasSuffix(c.collation, "_ci") }

func (m mysql) asColumn(sql string, c column) (string, bool) {
	switch c.class {
	case uuids:
		return "CAST(" + sql + " AS UUID)", true
	case integers:
		return m.asInteger(sql, c), true
	case bytes:
		return m.exact(sql), true
	case texts, enums:
		return m.collated(sql, c), true
	default:
		return "", false
	}
}

func (mysql) collated(sql string, c column) string {
	charset, _, _ := strings.Cut(c.collation, "_")
	return "CONVERT(" + sql + " USING " + charset + ") COLLATE " + c.collation
}

func (mysql) asInteger(sql string, c column) string {
	if c.kind == schema.Uint || c.kind == schema.String && strings.Contains(c.name, "unsigned") {
		return "CAST(" + sql + " AS UNSIGNED)"
	}
	return "CAST(" + sql + " AS SIGNED)"
}

// isInteger needs no CONVERT: digits are the same bytes in any character set that Django runs on.
func (mysql) isInteger(sql, integer string) string { return "CAST(" + integer + " AS BINARY) = " + sql }

func (mysql) isUUID(sql string) string {
	return "CHAR_LENGTH(" + sql + ") = 36 AND CONVERT(" + sql + " USING utf8mb4) COLLATE utf8mb4_bin REGEXP '" + uuidPattern + "'"
}
