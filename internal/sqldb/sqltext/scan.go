// Package sqltext reads the SQL that Bun has written. Bun does not show what a
// query holds, and much of it is raw SQL anyway, so its text is where to learn
// which tables it reads (select.go). The package also finds Bun's string
// literals, so that they can be rewritten (literal.go).
package sqltext

import (
	"regexp"
	"strings"
)

// A Syntax is how one database's SQL differs from the standard's.
type Syntax struct {
	// These are further ways to write a string: 'a\'b', E'a\'b' and $tag$a'b$tag$.
	BackslashEscapes, EscapeStrings, DollarQuotes bool
	// These are further ways to quote a name: `a` and [a].
	Backticks, Brackets bool
	// With HashComments, # begins a comment, and -- does so only before a space.
	HashComments, NestedComments bool
	// FoldsNames means that a name without quotes is read in lower case, and that
	// names then match exactly.
	FoldsNames bool
	// Arrays means that square brackets hold a list, and PartialTables that FROM knows ONLY and TABLESAMPLE.
	Arrays, PartialTables bool
	// AlwaysRecursive means that a WITH query can read itself without the keyword RECURSIVE.
	AlwaysRecursive bool
}

type kind uint8

const (
	blank  kind = iota // white space or a comment
	word               // a keyword, a number or a name without quotes
	quoted             // a name in quotes
	text               // a string literal
	symbol             // any other character
	group              // brackets, with all that is between them
)

var dollarQuote = regexp.MustCompile(`^\$(?:[\pL_][\pL\d_]*)?\$`)

// scan returns the kind and the length of the first piece of sql. A literal or a
// comment that has no end takes the rest.
func scan(d Syntax, sql string) (kind, int) {
	switch c := sql[0]; {
	case c <= ' ':
		return blank, 1
	case c == '\'':
		return text, quotedLength(sql, d.BackslashEscapes)
	case d.EscapeStrings && (c == 'E' || c == 'e') && strings.HasPrefix(sql[1:], "'"):
		return text, 1 + quotedLength(sql[1:], true)
	case d.DollarQuotes && c == '$' && dollarQuote.MatchString(sql):
		tag := dollarQuote.FindString(sql)
		return text, lengthThrough(sql, len(tag), tag)
	case c == '"':
		return quoted, quotedLength(sql, d.BackslashEscapes)
	case c == '`' && d.Backticks:
		return quoted, quotedLength(sql, false)
	case c == '[' && d.Brackets:
		return quoted, lengthThrough(sql, 1, "]")
	case isWordByte(c):
		n := 1
		for n < len(sql) && isWordByte(sql[n]) {
			n++
		}
		return word, n
	case startsLineComment(d, sql):
		return blank, lengthThrough(sql, 1, "\n")
	case strings.HasPrefix(sql, "/*") && d.NestedComments:
		return blank, nestedCommentLength(sql)
	case strings.HasPrefix(sql, "/*"):
		return blank, lengthThrough(sql, 2, "*/")
	default:
		return symbol, 1
	}
}

func isWordByte(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '_' || c == '$' || c >= 0x80
}

func startsLineComment(d Syntax, sql string) bool {
	if !d.HashComments {
		return strings.HasPrefix(sql, "--")
	}
	// To MySQL, 1--1 is arithmetic.
	return sql[0] == '#' || strings.HasPrefix(sql, "--") && (len(sql) == 2 || sql[2] <= ' ')
}

// lengthThrough returns the length of sql up to and with the first end after start.
func lengthThrough(sql string, start int, end string) int {
	i := strings.Index(sql[start:], end)
	if i < 0 {
		return len(sql)
	}
	return start + i + len(end)
}

// quotedLength measures text that begins with a quote, which is doubled inside it.
func quotedLength(sql string, backslashEscapes bool) int {
	for i := 1; i < len(sql); i++ {
		switch {
		case sql[i] == '\\' && backslashEscapes:
			i++
		case sql[i] != sql[0]:
		case i+1 < len(sql) && sql[i+1] == sql[0]:
			i++
		default:
			return i + 1
		}
	}
	return len(sql)
}

func nestedCommentLength(sql string) int {
	depth := 0
	for i := 0; i+1 < len(sql); i++ {
		switch sql[i : i+2] {
		case "/*":
			depth++
			i++
		case "*/":
			depth--
			i++
		}
		if depth == 0 {
			return i + 1
		}
	}
	return len(sql)
}
