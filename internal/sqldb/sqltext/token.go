package sqltext

import (
	"slices"
	"strings"
)

// A token is a word, a name, a literal, a symbol or a whole group in brackets.
type token struct {
	kind kind
	// text is the token as written. That of a group is without its brackets.
	text string
	// start is the offset of the token in the reader's SQL.
	start int
	// isOpen marks a group whose closing bracket is not written yet.
	isOpen bool
	// followsDot marks a word that is a name, even if it is spelt like a keyword.
	followsDot bool
}

// is reports whether t is one of these keywords or symbols.
func (t token) is(keywords ...string) bool {
	return (t.kind == word && !t.followsDot || t.kind == symbol) &&
		slices.ContainsFunc(keywords, func(keyword string) bool { return strings.EqualFold(t.text, keyword) })
}

func (t token) isName() bool { return t.kind == word || t.kind == quoted }

type tokens []token

// at returns a blank token for a place outside the list.
func (ts tokens) at(i int) token {
	if i < 0 || i >= len(ts) {
		return token{}
	}
	return ts[i]
}

// index returns the place of the first of these keywords, or else the length.
func (ts tokens) index(keywords ...string) int {
	for i, t := range ts {
		if t.is(keywords...) {
			return i
		}
	}
	return len(ts)
}

// A reader reads the SQL of one dialect.
type reader struct{ syntax Syntax }

// split returns the tokens of sql, which begins at offset in the whole text.
func (r reader) split(sql string, offset int) tokens {
	ts := make(tokens, 0, 32)
	for i := 0; i < len(sql); {
		k, n := scan(r.syntax, sql[i:])
		t := token{kind: k, text: sql[i : i+n], start: offset + i, followsDot: ts.at(len(ts)-1).text == "."}
		if r.opens(sql[i]) {
			inside := r.groupLength(sql[i+1:])
			t.kind, t.text, t.isOpen = group, sql[i+1:i+1+inside], i+1+inside == len(sql)
			n = inside + 2
		}
		if k != blank {
			ts = append(ts, t)
		}
		i += n
	}
	return ts
}

// PostgreSQL's square brackets make a group too, since ARRAY[1, 2] has a comma.
func (r reader) opens(c byte) bool  { return c == '(' || c == '[' && r.syntax.Arrays }
func (r reader) closes(c byte) bool { return c == ')' || c == ']' && r.syntax.Arrays }

// groupLength returns the length of sql before the bracket that closes its group.
func (r reader) groupLength(sql string) int {
	depth := 0
	for i := 0; i < len(sql); {
		switch {
		case r.opens(sql[i]):
			depth++
		case r.closes(sql[i]) && depth == 0:
			return i
		case r.closes(sql[i]):
			depth--
		}
		_, n := scan(r.syntax, sql[i:])
		i += n
	}
	return len(sql)
}

func (r reader) inside(t token) tokens { return r.split(t.text, t.start+1) }

// name returns a name as the database's catalogue would have it.
func (r reader) name(t token) string {
	switch {
	case t.kind == quoted && len(t.text) > 1:
		quote := t.text[len(t.text)-1:]
		return strings.ReplaceAll(t.text[1:len(t.text)-1], quote+quote, quote)
	case r.syntax.FoldsNames:
		return strings.Map(lowerASCII, t.text)
	default:
		return t.text
	}
}

func lowerASCII(r rune) rune {
	if 'A' <= r && r <= 'Z' {
		return r - 'A' + 'a'
	}
	return r
}
