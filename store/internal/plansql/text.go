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
	w.follow(c)
	if c.kind == schema.UUID && c.class != uuids {
		return w.flavor.exact(w.hyphenatedUUID(c))
	}
	return w.flavor.text(c)
}

// hyphenatedUUID returns a column of UUIDs, however spelt, as the text that rules see.
func (w *Writer) hyphenatedUUID(c column) string {
	sql := c.sql
	if c.class == uuids {
		sql = "CONCAT(" + sql + ")"
	}
	var groups []string
	for _, span := range []string{"1, 8", "9, 4", "13, 4", "17, 4", "21, 12"} {
		groups = append(groups, "SUBSTR(LOWER(REPLACE("+sql+", '-', '')), "+span+")")
	}
	return w.flavor.hyphenated(groups)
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
			literal, ok := w.flavor.indexed(c, v.Text(), w.literal(v.Text()))
			plain, exact, indexable = append(plain, literal), append(exact, w.exactLiteral(v.Text())), indexable && ok
		}
	}
	if indexable {
		return and(in(c.sql, plain, false), in(w.text(c), exact, false))
	}
	return in(w.text(c), exact, negate)
}

// A spelling is a way in which a column of text may hold a UUID: as SQL, and as a
// function, that makes it from the one that rules see.
type spelling struct {
	sql string
	of  func(string) string
}

var spellings = []spelling{
	{"%s", func(id string) string { return id }},
	{"REPLACE(%s, '-', '')", withoutHyphens},
	{"UPPER(%s)", strings.ToUpper},
	{"UPPER(REPLACE(%s, '-', ''))", func(id string) string { return strings.ToUpper(withoutHyphens(id)) }},
}

func withoutHyphens(id string) string { return strings.ReplaceAll(id, "-", "") }

// spellings returns those that a column can tell apart.
func (w *Writer) spellings(c column) []spelling {
	switch {
	case c.class == uuids:
		return spellings[:1]
	case w.flavor.ignoresCase(c):
		return spellings[:2]
	default:
		return spellings
	}
}

func (w *Writer) amongUUIDs(c column, values []schema.Value, negate bool) string {
	var literals []string
	for _, v := range values {
		if v.IsString() && isUUID(v.Text()) {
			for _, spelling := range w.spellings(c) {
				literals = append(literals, w.literal(spelling.of(v.Text())))
			}
		}
	}
	return in(c.sql, literals, negate)
}

func (w *Writer) match(n *plan.Node, left, right column, negate bool) string {
	side := func(c column, o *plan.Operand) string {
		if c.field == nil {
			return w.exactLiteral(o.Value.Text())
		}
		return w.text(c)
	}
	sql := w.flavor.match(n.Op, side(left, &n.Left), side(right, &n.Right))
	if negate || n.Op != plan.OpPrefix || right.field != nil {
		return negated(sql, negate)
	}
	return and(w.beginsLike(left, n.Right.Value.Text()), sql)
}

// beginsLike returns a test that an index can serve, and that all strings with
// the prefix pass.
func (w *Writer) beginsLike(c column, prefix string) string {
	if _, ok := w.flavor.indexed(c, prefix, ""); !ok || c.kind != schema.String || prefix == "" || !w.flavor.likeFindsAll(c) {
		return always
	}
	pattern := strings.NewReplacer("!", "!!", "%", "!%", "_", "!_").Replace(prefix) + "%"
	return c.sql + " LIKE " + w.literal(pattern) + " ESCAPE '!'"
}
