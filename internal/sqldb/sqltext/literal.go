package sqltext

import "strings"

// ReplaceLiterals returns sql with each plain string literal, quotes included,
// replaced by what replace makes of it.
func ReplaceLiterals(d Syntax, sql string, replace func(literal string) string) string {
	var out strings.Builder
	previous := blank
	for sql != "" {
		k, n := scan(d, sql)
		piece := sql[:n]
		// A word before the quote, as in X'5c', makes it another kind of literal.
		if piece[0] == '\'' && n > 1 && previous != word {
			piece = replace(piece)
		}
		out.WriteString(piece)
		sql, previous = sql[n:], k
	}
	return out.String()
}
