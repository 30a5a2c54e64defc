package sqldb

import (
	"context"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Tables returns the names of the tables and views that a query can name without a schema.
func (db *DB) Tables(ctx context.Context) (map[string]bool, error) {
	names, err := Collect(ctx, db, OneColumn[string], db.Traits().tablesQuery)
	tables := make(map[string]bool, len(names))
	for _, name := range names {
		tables[name] = true
	}
	return tables, err
}

// A ColumnInfo is what a write must know of a column.
type ColumnInfo struct {
	Name, Type string
	// IsRequired means NOT NULL with no default.
	IsRequired bool
	// IgnoresCase means that "=" and a unique key take "A" for "a".
	IgnoresCase bool
}

// Columns returns the columns of a table, by name.
func (db *DB) Columns(ctx context.Context, table string) (map[string]ColumnInfo, error) {
	list, err := Collect(ctx, db, func(c *ColumnInfo) []any { return []any{&c.Name, &c.Type, &c.IsRequired, &c.IgnoresCase} }, db.Traits().columnsQuery, table)
	columns := make(map[string]ColumnInfo, len(list))
	for _, c := range list {
		columns[c.Name] = c
	}
	return columns, err
}

var (
	textType    = regexp.MustCompile(`^(?:(?:var)?char(?:acter)?(?: varying)?|\w*text)(?:\((\d+)\))?$`)
	integerType = regexp.MustCompile(`^(tiny|small|medium|big)?int(eger)?\b`)
)

// IsText reports whether the column holds characters.
func (c ColumnInfo) IsText() bool { return textType.MatchString(c.Type) }

// IsInteger reports whether the column holds integers.
func (c ColumnInfo) IsInteger() bool { return integerType.MatchString(c.Type) }

// IsInstant reports whether the column holds dates with times.
func (c ColumnInfo) IsInstant() bool {
	return strings.HasPrefix(c.Type, "datetime") || strings.HasPrefix(c.Type, "timestamp")
}

// Limit returns the most characters that the column holds, or otherwise.
func (c ColumnInfo) Limit(otherwise int) int {
	if m := textType.FindStringSubmatch(c.Type); m != nil {
		if n, err := strconv.Atoi(m[1]); err == nil {
			return n
		}
	}
	return otherwise
}

// PrimaryKey returns the columns of a table's primary key.
func (db *DB) PrimaryKey(ctx context.Context, table string) ([]string, error) {
	return Collect(ctx, db, OneColumn[string], db.Traits().primaryKeyQuery, table)
}

// An Index is one that the catalogue lists. An expression stands in the place of
// a column as its text.
type Index struct {
	IsUnique bool
	Columns  []string
}

// Begins reports whether the index can be searched by the columns, in any order.
func (i Index) Begins(columns []string) bool {
	return len(i.Columns) >= len(columns) &&
		!slices.ContainsFunc(columns, func(c string) bool { return !slices.Contains(i.Columns[:len(columns)], c) })
}

// Indexes leaves out those that cover only some rows of the table, or are not finished.
func (db *DB) Indexes(ctx context.Context, table string) ([]Index, error) {
	type part struct {
		index, column string
		isUnique      bool
	}
	parts, err := Collect(ctx, db, func(p *part) []any { return []any{&p.index, &p.isUnique, &p.column} }, db.Traits().indexesQuery, table)
	var indexes []Index
	for i, p := range parts {
		if i == 0 || p.index != parts[i-1].index {
			indexes = append(indexes, Index{IsUnique: p.isUnique})
		}
		last := &indexes[len(indexes)-1]
		last.Columns = append(last.Columns, p.column)
	}
	return indexes, err
}
