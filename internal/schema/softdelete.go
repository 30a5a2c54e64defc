package schema

import (
	"reflect"
	"time"
)

// FirstDeletion is the earliest time that marks a deleted row. Bun stores the zero
// time in a live row, and a driver may read that in any zone.
var FirstDeletion = OfTime(time.Time{}.AddDate(0, 0, 1))

// IsDeleted reports whether row is soft-deleted.
func (r *Record) IsDeleted(row Row) bool { return r.SoftDelete.MarksDeleted(row) }

// MarksDeleted reports whether f, a soft-delete column or nil, is set in row: it is
// not NULL and, unless the field tells NULL from zero, not zero.
func (f *Field) MarksDeleted(row Row) bool {
	switch {
	case f == nil:
		return false
	case f.Nullable && !f.NullZero:
		return f.Read(row).Kind != NullValue
	case f.Kind == Time:
		return Compare(f.Read(row), FirstDeletion) >= 0
	case f.Kind == Unreadable:
		p := f.at.in(row)
		return p != nil && !reflect.NewAt(f.Base(), p).Elem().IsZero()
	default:
		return f.IsSet(row)
	}
}
