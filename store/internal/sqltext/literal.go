package sqltext

import (
	"encoding/hex"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/uptrace/bun/dialect"
)

// Literals rewrites Bun's string literals into forms that mean the same under
// every setting of a server. Bun's own depend on the settings for backslashes
// (standard_conforming_strings, NO_BACKSLASH_ESCAPES), for the empty string
// (EMPTY_STRING_IS_NULL) and for the client's character set.
type Literals struct {
	Dialect dialect.Name
	// HasNoEncoding marks a PostgreSQL database in SQL_ASCII. It stores the bytes
	// that it is sent, and has no escapes for Unicode.
	HasNoEncoding bool
}

// Rewrite returns sql, as Bun wrote it, with its literals rewritten. Those of
// plain ASCII stay as they are.
func (l Literals) Rewrite(sql string) string {
	if l.Dialect == dialect.SQLite || !l.dependsOnSettings(sql) {
		return sql
	}
	var out strings.Builder
	previous := blank
	for sql != "" {
		k, n := scan(l.Dialect, sql)
		piece := sql[:n]
		// A word before the quote, as in X'5c', makes it another kind of literal.
		if piece[0] == '\'' && n > 1 && previous != word {
			piece = l.literal(piece)
		}
		out.WriteString(piece)
		sql, previous = sql[n:], k
	}
	return out.String()
}

func (l Literals) dependsOnSettings(sql string) bool {
	for i := range len(sql) {
		if sql[i] == '\\' || sql[i] >= utf8.RuneSelf {
			return true
		}
	}
	return l.Dialect == dialect.MySQL && strings.Contains(sql, "''")
}

var mysqlUnescaper = strings.NewReplacer(`\\`, `\`, `''`, `'`)

func (l Literals) literal(written string) string {
	inside := written[1 : len(written)-1]
	if !l.dependsOnSettings(written) {
		return written
	}
	if l.Dialect == dialect.MySQL {
		// Like a quoted string, this takes the collation of a column that it is
		// compared with, so the column's index serves.
		return "_utf8mb4 X'" + hex.EncodeToString([]byte(mysqlUnescaper.Replace(inside))) + "'"
	}
	escaped := []byte("E'")
	for _, r := range inside {
		switch {
		case r == '\\':
			escaped = append(escaped, `\134`...)
		case r < utf8.RuneSelf || l.HasNoEncoding:
			escaped = utf8.AppendRune(escaped, r)
		default:
			escaped = fmt.Appendf(escaped, `\U%08X`, r)
		}
	}
	return string(escaped) + "'"
}
