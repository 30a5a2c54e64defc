package plansql

import (
	"context"
	"errors"
	"fmt"

	"github.com/regent-auth/regent/internal/schema"
)

// A class is a family of SQL types that are read and compared alike. Classes
// are bits, so that a set of them is a class too. The zero class is unknown.
type class uint16

const (
	booleans class = 1 << iota
	integers
	wholeDecimals // decimals that may have no fraction
	decimals
	doubles
	texts
	enums
	bytes
	uuids
	instants
	printed  // other types, which a driver sends as the server prints them
	numerics // SQLite's NUMERIC affinity: a number if it looks like one, else text
	untyped  // SQLite's: whatever was stored
)

func (c class) in(set class) bool { return c&set != 0 }

// A Type is what the database's catalogue says of a column.
type Type struct {
	column string
	// name is as declared, such as "varchar(20)". base has no length, and is not a domain.
	name, base string
	class      class
	// collation is empty for PostgreSQL's default, and on SQLite.
	collation          string
	isNondeterministic bool
	// isUnique means that an index keeps any two rows from having one value.
	isUnique bool
}

// Assumed returns the type that suits kind. It is for SQL that needs no catalogue,
// such as the NULL or TRUE that stands for a column which a user table lacks.
func Assumed(kind schema.Kind) Type {
	switch kind {
	case schema.Int:
		return Type{class: integers}
	case schema.Bool:
		return Type{class: booleans}
	case schema.Time:
		return Type{class: instants}
	default:
		return Type{class: texts}
	}
}

func (t Type) isAssumed() bool { return t.column == "" }

// IsTime reports whether the column holds dates or instants.
func (t Type) IsTime() bool { return t.class == instants }

// AsPrinted returns t for a driver that hands its values over as text.
func (t Type) AsPrinted() Type {
	t.class = printed
	return t
}

// A Table is the columns of a table or view. It has none if there is no such table.
type Table struct {
	flavor  flavor
	columns []Type
}

// ReadTable asks the catalogue about a table, whose name may begin with a schema.
// It finds the table that a query of that name would find.
func ReadTable(ctx context.Context, conn Conn, name string) (Table, error) {
	f := flavors[conn.Dialect().Name()]
	columns, err := f.readTable(ctx, conn, name)
	return Table{f, columns}, err
}

// Exists reports whether the table was found.
func (t Table) Exists() bool { return len(t.columns) > 0 }

// Column returns the type of the column called name.
func (t Table) Column(name string) (Type, bool) {
	for _, c := range t.columns {
		if t.flavor.sameName(c.column, name) {
			return c, true
		}
	}
	return Type{}, false
}

// A column is a field of one row.
type column struct {
	Type
	sql   string
	field *schema.Field
	// kind is the field's, unless the column is joined to one of another kind.
	kind schema.Kind
	row  row
}

func (w *Writer) column(r row, f *schema.Field) column {
	t, err := w.db.Type(r.table, f)
	switch {
	case errors.As(err, new(NotFound)):
		w.refuse("%v", err)
	case err != nil:
		w.fail(err)
	}
	return column{t, w.db.Column(r.table, r.alias, f.Name), f, f.Kind, r}
}

// NotFound is the error for a table, or a column of one, that is not there.
type NotFound struct{ Table, Column string }

func (e NotFound) Error() string {
	if e.Column == "" {
		return fmt.Sprintf("the table %s was not found; create it, or correct the model's table name", e.Table)
	}
	return fmt.Sprintf("the table %s has no column %s; add it, or correct the field's name", e.Table, e.Column)
}

// suitableFields says which Go type to use for a class of column.
var suitableFields = map[class]string{
	booleans: "a bool", integers: "an integer", wholeDecimals: "an integer", decimals: "a float64", doubles: "a float64",
	texts: "a string", enums: "a string", uuids: "a UUID", instants: "a time.Time", printed: "a string",
}

var suitableColumns = map[schema.Kind]string{
	schema.Bool: "a boolean", schema.Int: "an integer", schema.Uint: "an integer", schema.Float: "a double",
	schema.String: "text", schema.Time: "a timestamp", schema.UUID: "a uuid or text",
}

// follow refuses a column whose values SQL would not compare as Rego does. Every
// use of a value begins here; a test for NULL need not.
func (w *Writer) follow(c column) {
	if c.isAssumed() || c.class.in(w.flavor.follows(c.kind)) {
		return
	}
	wayOut := "make the column " + suitableColumns[c.kind]
	if field := suitableFields[c.class]; field != "" {
		wayOut = "make the field " + field + ", or " + wayOut
	}
	w.refuse("the column %s of %s has the type %s, which SQL does not compare as Go reads a %v; %s",
		c.field.Name, c.row.table, c.name, c.field.Base(), wayOut)
}
