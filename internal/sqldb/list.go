package sqldb

import (
	"database/sql"
	"strconv"
	"strings"
)

// A list is many names in one value, which spares a row for each. It begins with their
// number and, where a server may cut it short, their length with a separator each.

const (
	separator       = "\x1f"
	quotedSeparator = "'" + separator + "'"
)

func listBy(aggregate string, parts []string) string {
	return "COUNT(*) || " + quotedSeparator + " || " + aggregate + "(" + strings.Join(parts, " || '.' || ") + ", " + quotedSeparator + ")"
}

// ParseList reads the value of [Dialect.ListOf]. ok is false if it was cut short, or
// if a name holds the separator.
func ParseList(value sql.NullString) (names []string, ok bool) {
	if !value.Valid {
		return nil, true
	}
	head, items, hasItems := strings.Cut(value.String, separator)
	count, length, hasLength := strings.Cut(head, " ")
	if count == "0" {
		return nil, true
	}
	names = strings.Split(items, separator)
	return names, hasItems && count == strconv.Itoa(len(names)) && (!hasLength || length == strconv.Itoa(len(items)+1))
}
