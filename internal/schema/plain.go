package schema

import (
	"cmp"
	"reflect"
	"strings"
	"unicode"
)

// Plain describes a struct that belongs to no table.
func Plain(t reflect.Type) *Record { return plain(t, map[reflect.Type]*Record{}) }

func plain(t reflect.Type, seen map[reflect.Type]*Record) *Record {
	if r, ok := seen[t]; ok {
		return r
	}
	r := NewRecord(t)
	seen[t] = r
	if t.Kind() != reflect.Struct {
		return r
	}
	for _, sf := range reflect.VisibleFields(t) {
		target, many := related(sf.Type)
		if !sf.IsExported() || sf.Anonymous && target != nil {
			continue
		}
		name := cmp.Or(strings.TrimPrefix(sf.Tag.Get("authz"), "-"), SnakeCase(sf.Name))
		switch {
		case target == nil:
			if f := r.AddField(name, sf.Index, false); sf.Name == "ID" {
				r.Key, r.OrderBy, f.Unique = f, []*Field{f}, true
			}
		case !isHidden(t, sf.Index):
			r.AddRelation(&Relation{Name: name, Many: many, Target: plain(target, seen)}, sf.Index)
		}
	}
	return r
}

// related returns the struct type that a field of type t holds one or many of.
func related(t reflect.Type) (target reflect.Type, many bool) {
	many = t.Kind() == reflect.Slice
	if many {
		t = t.Elem()
	}
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct || kindOf(t) != Unreadable || isNullWrapper(t) || !hasExportedField(t) {
		return nil, false
	}
	return t, many
}

func hasExportedField(t reflect.Type) bool {
	for _, sf := range reflect.VisibleFields(t) {
		if sf.IsExported() {
			return true
		}
	}
	return false
}

// SnakeCase turns a Go name into a column name: AuthorID becomes author_id.
func SnakeCase(name string) string {
	var b strings.Builder
	runes := []rune(name)
	for i, r := range runes {
		startsWord := i > 0 && unicode.IsUpper(r) &&
			(!unicode.IsUpper(runes[i-1]) || i+1 < len(runes) && unicode.IsLower(runes[i+1]))
		if startsWord {
			b.WriteByte('_')
		}
		b.WriteRune(unicode.ToLower(r))
	}
	return b.String()
}
