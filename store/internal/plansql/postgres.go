package plansql

import (
	"context"
	"regexp"
	"strings"
	"time"

	"github.com/uptrace/bun"
	bunschema "github.com/uptrace/bun/schema"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

type postgres struct{}

// postgresClasses goes by pg_type's names. Every enum is "enum", and every array "array".
var postgresClasses = map[string]class{
	"bool": booleans, "int2": integers, "int4": integers, "int8": integers, "numeric": wholeDecimals, "float8": doubles,
	"text": texts, "varchar": texts, "bpchar": texts, "citext": texts, "enum": enums, "uuid": uuids,
	"date": instants, "timestamp": instants, "timestamptz": instants,
	"inet": printed, "cidr": printed, "macaddr": printed, "macaddr8": printed, "name": printed, "char": printed, "ltree": printed,
	"time": printed, "timetz": printed, "interval": printed, "money": printed, "bit": printed, "varbit": printed,
	"json": printed, "jsonb": printed, "xml": printed, "array": printed,
}

var postgresFollows = map[schema.Kind]class{
	schema.Bool:   booleans | integers | texts,
	schema.Int:    integers | wholeDecimals,
	schema.Uint:   integers | wholeDecimals,
	schema.Float:  doubles | decimals | wholeDecimals | integers,
	schema.String: texts | enums | uuids | printed | integers | wholeDecimals | decimals,
	schema.Time:   instants,
	schema.UUID:   uuids | texts,
}

func (postgres) follows(kind schema.Kind) class { return postgresFollows[kind] }

// postgresColumns follows each domain down to the type that it is made of. A
// unique index does not cover the tables that inherit from its own.
const postgresColumns = `WITH RECURSIVE types(attnum, oid, typmod) AS (
	SELECT attnum, atttypid, atttypmod FROM pg_attribute WHERE attrelid = to_regclass(?0) AND NOT attisdropped
	UNION ALL
	SELECT attnum, t.typbasetype, t.typtypmod FROM types JOIN pg_type t ON t.oid = types.oid AND t.typtype = 'd')
SELECT a.attname AS field, format_type(a.atttypid, a.atttypmod) AS declared, format_type(t.oid, types.typmod) AS resolved,
	CASE WHEN t.typtype = 'e' THEN 'enum' WHEN t.typcategory = 'A' THEN 'array' ELSE t.typname END AS base,
	COALESCE(quote_ident(n.nspname) || '.' || quote_ident(c.collname), '') AS collation,
	COALESCE(NOT c.collisdeterministic, FALSE) AS is_nondeterministic,
	EXISTS (SELECT 1 FROM pg_index i WHERE i.indrelid = a.attrelid AND i.indisunique AND i.indisvalid
		AND i.indnkeyatts = 1 AND i.indkey[0] = a.attnum AND i.indpred IS NULL)
		AND NOT EXISTS (SELECT 1 FROM pg_class k WHERE k.oid = a.attrelid AND k.relkind = 'r' AND k.relhassubclass) AS is_unique
FROM types JOIN pg_type t ON t.oid = types.oid AND t.typtype <> 'd'
JOIN pg_attribute a ON a.attrelid = to_regclass(?0) AND a.attnum = types.attnum
LEFT JOIN pg_collation c ON c.oid = a.attcollation AND c.collname <> 'default'
LEFT JOIN pg_namespace n ON n.oid = c.collnamespace`

func (postgres) readTable(ctx context.Context, conn Conn, name string) ([]Type, error) {
	var rows []struct {
		Field, Declared, Resolved, Base, Collation string
		IsNondeterministic, IsUnique               bool
	}
	quoted := bunschema.NewQueryGen(conn.Dialect()).FormatQuery("?", bun.Ident(name))
	err := conn.NewRaw(postgresColumns, quoted).Scan(ctx, &rows)
	types := make([]Type, len(rows))
	for i, r := range rows {
		class := withScale(postgresClasses[r.Base], r.Resolved)
		if class == enums && r.Declared != r.Resolved {
			class = printed // A domain over an enum has no "=".
		}
		types[i] = Type{r.Field, r.Declared, r.Base, class, r.Collation, r.IsNondeterministic, r.IsUnique}
	}
	return types, err
}

func (postgres) sameName(a, b string) bool { return a == b }

func (p postgres) unreadable(c column) string {
	switch {
	case c.kind == schema.Float && c.class != integers:
		return notFinite(p.number(c))
	case c.kind == schema.Time:
		return "NOT isfinite(" + c.sql + ")"
	case c.kind == schema.Bool && c.class == texts:
		return p.text(c) + " NOT IN (" + trueTexts + ", " + falseTexts + ")"
	default:
		return never
	}
}

func (postgres) exact(sql string) string { return "CAST(" + sql + ` AS text) COLLATE "C"` }

func (p postgres) text(c column) string {
	// A cast would drop the padding of the one, and add a mask to the other.
	if output := map[string]string{"bpchar": "bpcharout", "inet": "inet_out"}[c.base]; output != "" {
		return p.exact("textin(" + output + "(" + c.sql + "))")
	}
	return p.exact(c.sql)
}

func (postgres) hyphenated(parts []string) string {
	return "(" + strings.Join(parts, " || '-' || ") + ")"
}

func (postgres) match(op plan.Op, whole, part string) string {
	return matchBy(op, "STRPOS", whole, part)
}

func (postgres) number(c column) string {
	if c.kind == schema.Float {
		return "CAST(" + c.sql + " AS double precision)"
	}
	return c.sql
}

func (p postgres) boolean(c column, want bool) string {
	switch c.class {
	case booleans:
		return negated(c.sql, !want)
	case texts:
		return spellsBoolean(p.text(c), want)
	default:
		return isNonZero(c.sql, want)
	}
}

// instant keeps PostgreSQL from reading a time in the session's zone.
func (postgres) instant(c column) string {
	asUTC := "(CAST(" + c.sql + " AS timestamp) AT TIME ZONE 'UTC')"
	switch {
	case c.row.isDerived: // COALESCE turns a domain into the type that it is made of.
		return "CASE WHEN pg_typeof(COALESCE(" + c.sql + ", NULL)) = CAST('timestamptz' AS regtype)" +
			" THEN CAST(" + c.sql + " AS timestamptz) ELSE " + asUTC + " END"
	case c.base == "timestamptz":
		return c.sql
	default:
		return asUTC
	}
}

func (postgres) timeUnit() time.Duration { return time.Microsecond }

func (p postgres) compareTime(c column, order plan.Order, t time.Time) string {
	literal := "CAST(" + wallClock(t) + " AS timestamp)"
	if c.base == "timestamptz" || c.row.isDerived {
		return p.instant(c) + operators[order] + "(" + literal + " AT TIME ZONE 'UTC')"
	}
	return c.sql + operators[order] + literal
}

const macPattern = "^[0-9a-f]{2}(:[0-9a-f]{2}){5}$"

var macAddress = regexp.MustCompile(macPattern)

func (postgres) indexed(c column, s, quoted string) (string, bool) {
	switch {
	case c.class == uuids:
		return nullUnless(isUUID(s), quoted), true
	case c.class == integers:
		return nullUnless(isInteger(s), s), true
	case c.base == "macaddr":
		return nullUnless(macAddress.MatchString(s), quoted), true
	default:
		return quoted, c.class == texts
	}
}

func (postgres) likeFindsAll(c column) bool {
	return (c.base == "text" || c.base == "varchar") && !c.isNondeterministic
}

// postgresAddresses are the printed types that keys have, and that have an "=".
var postgresAddresses = map[string]bool{"inet": true, "cidr": true, "macaddr": true, "macaddr8": true, "ltree": true}

func (postgres) indexedJoin(a, b column) string {
	equal := a.sql + " = " + b.sql
	switch {
	case a.class != b.class, (a.base == "bpchar") != (b.base == "bpchar"):
		return always
	case a.class == texts && a.collation != b.collation && a.collation != "":
		return equal + " COLLATE " + a.collation
	case a.class == enums && a.name != b.name, a.class == printed && (a.base != b.base || !postgresAddresses[a.base]):
		return always
	default:
		return equal
	}
}

func (postgres) ignoresCase(column) bool { return false }

func (p postgres) asColumn(sql string, c column) (string, bool) {
	switch {
	case c.class == uuids:
		return "CASE WHEN " + p.isUUID(sql) + " THEN CAST(" + sql + " AS uuid) END", true
	case c.class == integers:
		return p.asInteger(sql, c), true
	case c.base == "macaddr":
		return "CASE WHEN " + p.exact(sql) + " ~ '" + macPattern + "' THEN CAST(" + sql + " AS macaddr) END", true
	default:
		return sql, c.class == texts
	}
}

// asInteger takes care, since a cast fails on text that is no number, and on a number too large.
func (p postgres) asInteger(sql string, c column) string {
	number := "CAST(" + sql + " AS numeric)"
	if c.kind != schema.Uint || c.class == integers {
		number = "CASE WHEN " + number + " BETWEEN -9223372036854775808 AND 9223372036854775807 THEN CAST(" + sql + " AS bigint) END"
	}
	return "CASE WHEN " + p.exact(sql) + " ~ '^-{0,1}[0123456789]+$' THEN " + number + " END"
}

func (p postgres) isInteger(sql, integer string) string {
	return p.exact(integer) + " = " + p.exact(sql)
}

func (p postgres) isUUID(sql string) string { return p.exact(sql) + " ~ '^" + uuidPattern + "$'" }
