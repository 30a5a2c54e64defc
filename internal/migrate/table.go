package migrate

import (
	"context"
	"fmt"
	"hash/crc32"
	"strings"
	"unicode/utf8"

	"github.com/regent-auth/regent/internal/sqldb"
)

// A Table is what Migrate needs to know to create one on any database.
type Table struct {
	Name    string
	columns []column
	// PrimaryKey is for a table with no serial column.
	PrimaryKey      []string
	Unique, Indexes [][]string
	// caseless names the columns that are searched in any case.
	caseless []string
}

type column struct {
	name string
	kind columnType
}

// A columnType is NOT NULL unless it says orNull.
type columnType struct {
	sql              func(sqldb.TypeNames) string
	nullable, serial bool
	// references is the table whose id the column holds. It then has that id's
	// type, and its row is deleted with the one it refers to.
	references string
}

const usersReference = "{users}"

var (
	serial      = columnType{sql: func(t sqldb.TypeNames) string { return t.Serial }, serial: true}
	smallSerial = columnType{sql: func(t sqldb.TypeNames) string { return t.SmallSerial }, serial: true}
	bigint      = columnType{sql: func(sqldb.TypeNames) string { return "bigint" }}
	boolean     = columnType{sql: func(t sqldb.TypeNames) string { return t.Boolean }}
	longText    = columnType{sql: func(t sqldb.TypeNames) string { return t.LongText }}
	timestamp   = columnType{sql: func(t sqldb.TypeNames) string { return t.Timestamp }}
	userKey     = keyOf(usersReference)
)

func keyOf(table string) columnType { return columnType{sql: bigint.sql, references: table} }

// varchar is text in the database's own collation.
func varchar(length int) columnType {
	return columnType{sql: func(sqldb.TypeNames) string { return fmt.Sprintf("varchar(%d)", length) }}
}

// exactText is text that equals only itself, in a unique key too.
func exactText(length int) columnType {
	return columnType{sql: func(t sqldb.TypeNames) string { return fmt.Sprintf(t.ExactText, length, utf8.UTFMax*length) }}
}

func (t columnType) orNull() columnType {
	t.nullable = true
	return t
}

// createTable makes t whole or not at all: by the migration's transaction or,
// where that cannot undo it, by one statement.
func (s *Schema) createTable(ctx context.Context, t Table) error {
	var definitions, constraints, after []string
	for _, c := range t.columns {
		definition, constraint, err := s.defineColumn(ctx, c)
		if err != nil {
			return err
		}
		definitions = append(definitions, definition)
		if constraint != "" {
			constraints = append(constraints, constraint)
		}
	}
	if t.PrimaryKey != nil {
		constraints = append(constraints, "PRIMARY KEY ("+s.db.QuoteAll(t.PrimaryKey)+")")
	}
	for _, columns := range t.Unique {
		constraints = append(constraints, "CONSTRAINT "+t.IndexName(columns, "uniq")+" UNIQUE ("+s.db.QuoteAll(columns)+")")
	}
	for _, index := range s.indexesOf(t) {
		if s.db.Traits().CommitsDDL {
			constraints = append(constraints, fmt.Sprintf("INDEX %s (%s)", index.name, index.on))
		} else {
			after = append(after, fmt.Sprintf("CREATE INDEX %s ON %s (%s)", index.name, s.db.Quote(t.Name), index.on))
		}
	}
	options, err := s.db.TableOptions(ctx, s.db)
	if err != nil {
		return err
	}
	create := fmt.Sprintf("CREATE TABLE %s (%s)%s", s.db.Quote(t.Name), strings.Join(append(definitions, constraints...), ", "), options)
	for _, statement := range append([]string{create}, after...) {
		if _, err := s.db.Exec(ctx, statement); err != nil {
			return fmt.Errorf("%w, while creating %s", err, t.Name)
		}
	}
	return nil
}

func (s *Schema) defineColumn(ctx context.Context, c column) (definition, constraint string, err error) {
	sqlType := c.kind.sql(s.db.Traits().Types)
	if target := c.kind.references; target != "" {
		if target == usersReference {
			target = s.names.Users
		}
		columns, err := s.db.Columns(ctx, target)
		if err != nil {
			return "", "", err
		}
		sqlType = columns["id"].Type
		constraint = fmt.Sprintf("FOREIGN KEY (%s) REFERENCES %s (id) ON DELETE CASCADE", s.db.Quote(c.name), s.db.Quote(target))
	}
	definition = s.db.Quote(c.name) + " " + sqlType
	if !c.kind.nullable {
		definition += " NOT NULL"
	}
	if c.kind.serial {
		definition += s.db.Traits().SerialKey
	}
	return definition, constraint, nil
}

type index struct{ name, on string }

// indexesOf adds to t's own indexes one for each reference that no other
// begins with, so that a cascade never scans.
func (s *Schema) indexesOf(t Table) []index {
	var indexes []index
	leads := map[string]bool{}
	for _, columns := range append([][]string{t.PrimaryKey}, t.Unique...) {
		if len(columns) > 0 {
			leads[columns[0]] = true
		}
	}
	add := func(columns ...string) {
		indexes, leads[columns[0]] = append(indexes, index{t.IndexName(columns, "idx"), s.db.QuoteAll(columns)}), true
	}
	for _, columns := range t.Indexes {
		add(columns...)
	}
	for _, c := range t.columns {
		if c.kind.references != "" && !leads[c.name] {
			add(c.name)
		}
	}
	for _, name := range t.caseless {
		if s.db.Traits().IndexesExpressions {
			indexes = append(indexes, index{t.IndexName([]string{name}, "lower"), s.db.Lower(s.db.Quote(name))})
		} else if !leads[name] {
			add(name)
		}
	}
	return indexes
}

// IndexName keeps within the 63 bytes that PostgreSQL allows.
func (t Table) IndexName(columns []string, suffix string) string {
	name := t.Name + "_" + strings.Join(columns, "_")
	if len(name) > 56 {
		name = fmt.Sprintf("%s_%08x", name[:47], crc32.ChecksumIEEE([]byte(name)))
	}
	return name + "_" + suffix
}
