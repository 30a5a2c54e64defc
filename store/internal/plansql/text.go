package plansql

import (
	"strings"
	"unicode/utf8"

	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

// text returns a column as Rego reads it, in a form that compares byte by byte.
func (w *Writer) text(c column) string {
	sql, t := c.sql, w.typeOf(c)
	if c.field.Kind == schema.String && strings.HasPrefix(t.Collation, "utf8mb4_") {
		return "CAST(" + sql + " AS BINARY)"
	}
	if t.is("character(") {
		sql = "textin(bpcharout(" + sql + "))" // A cast would drop the padding that Go is sent.
	}
	if c.field.Kind == schema.UUID && t.Name != "uuid" {
		digits := "LOWER(REPLACE(" + c.sql + ", '-', ''))"
		var groups []string
		for _, span := range []string{"1, 8", "9, 4", "13, 4", "17, 4", "21, 12"} {
			groups = append(groups, "SUBSTR("+digits+", "+span+")")
		}
		if sql = "(" + strings.Join(groups, " || '-' || ") + ")"; w.dialect == dialect.MySQL {
			sql = "CONCAT_WS('-', " + strings.Join(groups, ", ") + ")"
		}
	}
	return w.exact(sql)
}

func (w *Writer) exact(sql string) string {
	switch w.dialect {
	case dialect.MySQL:
		return "CAST(CONVERT(" + sql + " USING utf8mb4) AS BINARY)"
	case dialect.PG:
		return "CAST(" + sql + ` AS text) COLLATE "C"`
	default:
		return "CAST(" + sql + " AS TEXT) COLLATE BINARY"
	}
}

func (w *Writer) literal(s string) string {
	if !utf8.ValidString(s) || strings.Contains(s, "\x00") {
		w.refuse("the string %.40q holds a NUL or is not valid UTF-8, and cannot go into SQL", s)
		return "''"
	}
	return string(w.gen.Append(nil, s))
}

// exactLiteral is the counterpart of text. MySQL is sent bytes, which neither
// the connection's character set nor its SQL mode can change.
func (w *Writer) exactLiteral(s string) string {
	if plain := w.literal(s); w.dialect != dialect.MySQL {
		return plain
	}
	return string(w.gen.Append(nil, append([]byte{}, s...)))
}

// indexable reports whether the database can take s as a value of the column's
// own type, and so look for it in an index, with no error and no change.
func (w *Writer) indexable(c column, s string) bool {
	t := w.typeOf(c)
	_, isUUID := schema.ParseUUID(s)
	switch {
	case t.Name == "uuid":
		return isUUID
	case w.dialect != dialect.MySQL:
		return t.IsText
	}
	isASCII := !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf })
	return (t.IsText || t.is("enum(")) && !strings.Contains(s, `\`) && (isASCII || strings.HasPrefix(t.Collation, "utf8mb4_"))
}

func in(sql string, literals []string, negate bool) string {
	switch {
	case len(literals) == 0:
		return truth(negate)
	case negate:
		return sql + " NOT IN (" + strings.Join(literals, ", ") + ")"
	case len(literals) == 1:
		return sql + " = " + literals[0]
	default:
		return sql + " IN (" + strings.Join(literals, ", ") + ")"
	}
}

func (w *Writer) amongStrings(c column, values []schema.Value, negate bool) string {
	var plain, exact []string
	indexable := !negate
	for _, v := range values {
		if v.IsString() {
			plain, exact = append(plain, w.literal(v.Text())), append(exact, w.exactLiteral(v.Text()))
			indexable = indexable && w.indexable(c, v.Text())
		}
	}
	if indexable {
		return and(in(c.sql, plain, false), in(w.text(c), exact, false))
	}
	return in(w.text(c), exact, negate)
}

// spellings are the ways in which a column of text may hold a UUID, as SQL
// that makes each from the canonical one.
var spellings = []struct {
	sql string
	of  func(string) string
}{
	{"%s", func(id string) string { return id }},
	{"REPLACE(%s, '-', '')", withoutHyphens},
	{"UPPER(%s)", strings.ToUpper},
	{"UPPER(REPLACE(%s, '-', ''))", func(id string) string { return strings.ToUpper(withoutHyphens(id)) }},
}

func withoutHyphens(id string) string { return strings.ReplaceAll(id, "-", "") }

// spellingCount returns how many of the spellings a column can tell apart.
func (w *Writer) spellingCount(c column) int {
	switch t := w.typeOf(c); {
	case t.Name == "uuid" && w.dialect != dialect.SQLite:
		return 1
	case t.is("binary", "varbinary", "bytea", "blob"):
		w.refuse("the column %s holds bytes, not the text of a UUID", c.field.Name)
	case strings.HasSuffix(t.Collation, "_ci"):
		return 2
	}
	return len(spellings)
}

func (w *Writer) amongUUIDs(c column, values []schema.Value, negate bool) string {
	var literals []string
	count := w.spellingCount(c)
	for _, v := range values {
		if _, ok := schema.ParseUUID(v.Text()); ok && v.IsString() {
			for _, spelling := range spellings[:count] {
				literals = append(literals, w.literal(spelling.of(v.Text())))
			}
		}
	}
	return in(c.sql, literals, negate)
}

// match uses no LIKE to decide, so that no character is special.
func (w *Writer) match(n *plan.Node, left, right column, negate bool) string {
	side := func(c column, o *plan.Operand) string {
		if c.field == nil {
			return w.exactLiteral(o.Value.Text())
		}
		return w.text(c)
	}
	whole, part := side(left, &n.Left), side(right, &n.Right)
	var sql string
	switch {
	case n.Op == plan.OpContains && w.dialect == dialect.PG:
		sql = "STRPOS(" + whole + ", " + part + ") > 0"
	case n.Op == plan.OpContains:
		sql = "INSTR(" + whole + ", " + part + ") > 0"
	case n.Op == plan.OpPrefix:
		sql = "SUBSTR(" + whole + ", 1, LENGTH(" + part + ")) = " + part
	case w.dialect == dialect.SQLite:
		sql = "SUBSTR(" + whole + ", MAX(1, LENGTH(" + whole + ") - LENGTH(" + part + ") + 1)) = " + part
	default:
		sql = "RIGHT(" + whole + ", LENGTH(" + part + ")) = " + part
	}
	if negate || n.Op != plan.OpPrefix || right.field != nil {
		return negated(sql, negate)
	}
	return and(w.beginsLike(left, n.Right.Value.Text()), sql)
}

// beginsLike returns a test that an index can serve, and that all strings with
// the prefix pass. Under collations that join or ignore characters it would miss some.
func (w *Writer) beginsLike(c column, prefix string) string {
	t := w.typeOf(c)
	if c.field.Kind != schema.String || !t.IsText || !w.indexable(c, prefix) || prefix == "" {
		return always
	}
	if strings.HasSuffix(t.Collation, "_general_ci") || w.dialect == dialect.PG && t.is("character varying", "text") {
		pattern := strings.NewReplacer("!", "!!", "%", "!%", "_", "!_").Replace(prefix) + "%"
		return c.sql + " LIKE " + w.literal(pattern) + " ESCAPE '!'"
	}
	return always
}
