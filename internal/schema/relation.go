package schema

import (
	"reflect"
	"unsafe"
)

// A Relation leads from a record to one or many rows of another.
type Relation struct {
	Name   string
	Target *Record
	// Many is true for has-many and many-to-many.
	Many bool
	// Index is that of the struct field that holds the related rows. It is nil
	// if there is none, and the rows must always be loaded.
	Index []int
	// Hidden and Unreadable are as in [Field].
	Hidden     bool
	Unreadable string

	// The rows are those of Target whose To equals this record's From, or is
	// paired with it in the Junction. Both are nil for a plain struct.
	From, To *Field
	Junction *Junction

	at place
	// stride is the size of a slice's elements, or zero if they are pointers.
	stride uintptr
}

// A Junction is the table behind a many-to-many relation.
type Junction struct {
	Table    string
	From, To *Field
	// Type is its Bun model, if it has one.
	Type reflect.Type
}

// Visible reports whether rules can read r.
func (r *Relation) Visible() bool { return !r.Hidden && r.Unreadable == "" }

// AddRelation adds rel, whose rows the struct field at index holds, if any does.
func (r *Record) AddRelation(rel *Relation, index []int) {
	r.Relations = append(r.Relations, rel)
	if rel.Index = index; index == nil {
		return
	}
	var t reflect.Type
	rel.at, t = placeOf(r.Type, index)
	rel.Hidden = isHidden(r.Type, index)
	if rel.Many && t.Elem().Kind() != reflect.Pointer {
		rel.stride = t.Elem().Size()
	}
}

// Rows is a view of related rows that costs no allocation.
type Rows struct {
	first  unsafe.Pointer
	count  int
	stride uintptr // zero if first leads to pointers
}

// RowsOf returns a view of rows.
func RowsOf(rows []Row) Rows {
	return Rows{first: unsafe.Pointer(unsafe.SliceData(rows)), count: len(rows)}
}

// Len returns the number of rows.
func (r Rows) Len() int { return r.count }

// At returns row i.
func (r Rows) At(i int) Row {
	if r.stride == 0 {
		return unsafe.Slice((*Row)(r.first), r.count)[i]
	}
	return unsafe.Add(r.first, uintptr(i)*r.stride)
}

// Given returns the related rows that the struct holds, and whether they can
// be taken for all there are. An empty slice cannot, as Bun leaves one
// whether or not it looked; nor can a row whose key no longer matches.
func (r *Relation) Given(row Row) (rows Rows, whole bool) {
	if row == nil {
		return Rows{}, true
	}
	rows, _ = r.Held(row)
	if r.From == nil {
		return rows, true
	}
	if r.Many && rows.count > 0 {
		return rows, true
	}
	from := r.From.Read(row)
	if from.Kind == NullValue {
		return Rows{}, true
	}
	// A struct held by value is there before it is loaded, with a zero key.
	return rows, rows.count > 0 && from != r.From.Zero() && Compare(r.To.Read(rows.first), from) == 0
}

// Held returns the rows in the struct's field, and whether that was set at all.
func (r *Relation) Held(row Row) (rows Rows, set bool) {
	if r.Index == nil {
		return Rows{}, false
	}
	p := r.at.in(row)
	switch {
	case p == nil:
		return Rows{}, false
	case r.Many:
		slice := *(*[]struct{})(p)
		return Rows{unsafe.Pointer(unsafe.SliceData(slice)), len(slice), r.stride}, slice != nil
	default:
		return Rows{p, 1, 1}, true
	}
}
