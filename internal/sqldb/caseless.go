package sqldb

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/uptrace/bun"
)

// The databases disagree on which letters are the same: MySQL ignores accents,
// SQLite knows the case of ASCII alone, and PostgreSQL follows its locale. So
// SQL finds candidates, and Go chooses among them.

// SameLetters is a condition that holds for every value of column which
// strings.EqualFold takes for text, and for a few others.
func (db *DB) SameLetters(column string, info ColumnInfo, text string) Fragment {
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
	lower := column
	if !info.IgnoresCase {
		lower = db.Lower(column)
	}
	same := bun.SafeQuery(lower+" LIKE ? ESCAPE '!'", pattern.String())
	if ascii {
		same = bun.SafeQuery(lower+" = ?", strings.ToLower(text))
	}
	if ascii && info.IgnoresCase {
		return same
	}
	return bun.SafeQuery("(? AND (?))", same, db.sameBeginning(column, text))
}

// sameBeginning lists the spellings of text's first letters, so that the
// column's plain index serves where the table has none in lower case.
func (db *DB) sameBeginning(column, text string) Fragment {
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
	conditions := make([]Fragment, len(prefixes))
	for i, prefix := range prefixes {
		conditions[i] = db.beginsWith(column, prefix)
	}
	return Join(conditions, " OR ")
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

// like follows test, such as "name LIKE", with a pattern in which text is not special,
// and anything may follow it.
func like(test, before, text string) Fragment {
	return bun.SafeQuery(test+" ? ESCAPE '!'", before+likeEscaper.Replace(text)+"%")
}
