package store

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"
)

// The databases disagree on which letters are the same: MySQL ignores accents,
// SQLite knows the case of ASCII alone, and PostgreSQL follows its locale. So
// SQL finds candidates, and Go chooses among them.

// lower returns column in a form that equals its own ASCII lower case.
func (s *Store) lower(column string, info columnInfo) string {
	switch {
	case info.ignoresCase():
		return column
	case s.dialect == dialect.PG:
		return "lower(" + column + ` COLLATE "C")`
	default:
		return "lower(" + column + ")"
	}
}

// sameLetters is a condition that holds for every value of column which
// strings.EqualFold takes for text, and for a few others.
func (s *Store) sameLetters(column string, info columnInfo, text string) fragment {
	var pattern strings.Builder
	ascii := true
	for _, r := range text {
		ascii = ascii && r < utf8.RuneSelf
		switch {
		case r < utf8.RuneSelf:
			pattern.WriteString(likeEscaper.Replace(string(unicode.ToLower(r))))
		case unicode.SimpleFold(r) == r && unicode.ToLower(r) == r:
			pattern.WriteRune(r)
		default:
			pattern.WriteByte('_')
		}
	}
	same := bun.SafeQuery(s.lower(column, info)+" LIKE ? ESCAPE '!'", pattern.String())
	if ascii {
		if same = bun.SafeQuery(s.lower(column, info)+" = ?", strings.ToLower(text)); info.ignoresCase() {
			return same
		}
	}
	return bun.SafeQuery("(? AND (?))", same, s.sameBeginning(column, text))
}

// sameBeginning lists the spellings of text's first letters, so that the
// column's plain index serves where the table has none in lower case.
func (s *Store) sameBeginning(column, text string) fragment {
	prefixes := []string{""}
	for _, r := range text {
		forms := casesOf(r)
		if len(prefixes)*len(forms) > 16 {
			break
		}
		var longer []string
		for _, prefix := range prefixes {
			for _, form := range forms {
				longer = append(longer, prefix+string(form))
			}
		}
		prefixes = longer
	}
	conditions := make([]fragment, len(prefixes))
	for i, prefix := range prefixes {
		conditions[i] = bun.SafeQuery(column+" LIKE ? ESCAPE '!'", likeEscaper.Replace(prefix)+"%")
		if s.dialect == dialect.SQLite {
			conditions[i] = bun.SafeQuery(column+" BETWEEN ? AND ?", prefix, prefix+string(unicode.MaxRune))
		}
	}
	return joinFragments(conditions, " OR ")
}

// casesOf returns r in each of its cases, less the Kelvin sign and the long s,
// which no normalised name holds.
func casesOf(r rune) []rune {
	forms := []rune{r}
	for f := unicode.SimpleFold(r); f != r; f = unicode.SimpleFold(f) {
		if r >= utf8.RuneSelf || f < utf8.RuneSelf {
			forms = append(forms, f)
		}
	}
	return forms
}

var likeEscaper = strings.NewReplacer("!", "!!", "%", "!%", "_", "!_")

// pick returns the candidate named exactly name, else the only one whose name
// differs in case alone.
func pick[T any](candidates []T, nameOf func(T) string, name string) (found T, ok bool) {
	matches := 0
	for _, c := range candidates {
		if nameOf(c) == name {
			return c, true
		}
		if strings.EqualFold(nameOf(c), name) {
			found = c
			matches++
		}
	}
	return found, matches == 1
}

// contains is the condition that column holds word, in any case.
func (s *Store) contains(column, word string) fragment {
	pattern := "%" + likeEscaper.Replace(word) + "%"
	switch {
	case s.dialect == dialect.PG:
		return bun.SafeQuery(column+" ILIKE ? ESCAPE '!'", pattern)
	case s.dialect == dialect.SQLite && utf8.RuneCountInString(word) < len(word):
		var glob strings.Builder
		for _, r := range word {
			if forms := casesOf(r); len(forms) > 1 || strings.ContainsRune("*?[", r) {
				glob.WriteString("[" + string(forms) + "]")
			} else {
				glob.WriteRune(r)
			}
		}
		return bun.SafeQuery(column+" GLOB ?", "*"+glob.String()+"*")
	default:
		return bun.SafeQuery(column+" LIKE ? ESCAPE '!'", pattern)
	}
}
