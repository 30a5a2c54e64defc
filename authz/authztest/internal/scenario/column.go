package scenario

import (
	"encoding/hex"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/regent-auth/regent/internal/schema"
)

// structField returns the struct field at index, making the pointers on the way to it.
func structField(v reflect.Value, index []int) reflect.Value {
	for _, i := range index {
		v = filled(v).Field(i)
		// An embedded struct of an unexported type cannot otherwise be made.
		v = reflect.NewAt(v.Type(), v.Addr().UnsafePointer()).Elem()
	}
	return v
}

func filled(v reflect.Value) reflect.Value {
	for ; v.Kind() == reflect.Pointer; v = v.Elem() {
		if v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
	}
	return v
}

// valueField returns where the value of f goes, inside any wrapper that adds NULL.
func valueField(row *Row, f *schema.Field) reflect.Value {
	v := filled(structField(row.value, f.Index))
	if v.Type() != f.Base() {
		v.Field(1).SetBool(true)
		v = v.Field(0)
	}
	for v.Kind() == reflect.Struct && !timeType.ConvertibleTo(v.Type()) {
		v = structField(v, []int{0})
	}
	return v
}

var timeType = reflect.TypeFor[time.Time]()

func (r *reader) setColumn(row *Row, f *schema.Field, n *yaml.Node) {
	row.given[f.Name] = n
	switch {
	case f.Kind == schema.Strings:
		list := valueField(row, f)
		for _, text := range r.texts(n) {
			list.Set(reflect.Append(list, reflect.ValueOf(text).Convert(list.Type().Elem())))
		}
	case r.resolve(n) != nil:
		r.set(row, f, r.text(n), n)
	case !f.Nullable:
		r.fail(n, "%s cannot be null: its Go type is %v", f.Name, f.Type)
	}
}

// set reads text as the column's own type says, whatever YAML would take it for.
func (r *reader) set(row *Row, f *schema.Field, text string, at *yaml.Node) {
	v := valueField(row, f)
	switch f.Kind {
	case schema.String:
		v.SetString(text)
	case schema.Bool:
		v.SetBool(r.boolean(text, at))
	case schema.Time:
		v.Set(reflect.ValueOf(r.time(text, at)).Convert(v.Type()))
	case schema.Int, schema.Uint:
		r.setInteger(v, f, text, at)
	case schema.Float:
		n, err := strconv.ParseFloat(text, v.Type().Bits())
		if v.SetFloat(n); err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
			r.fail(at, "%s takes a number such as 1234.5, not %q", f.Name, text)
		}
	default:
		id, err := hex.DecodeString(strings.ReplaceAll(text, "-", ""))
		if err != nil || len(id) != v.Len() {
			r.fail(at, "%s takes a UUID, not %q", f.Name, text)
			return
		}
		copy(v.Bytes(), id)
	}
}

func (r *reader) setInteger(v reflect.Value, f *schema.Field, text string, at *yaml.Node) {
	if user := r.users[text]; user != nil && user.ID != 0 {
		text = strconv.FormatInt(user.ID, 10)
	}
	var err error
	if f.Kind == schema.Int {
		var n int64
		n, err = strconv.ParseInt(text, 10, v.Type().Bits())
		v.SetInt(n)
	} else {
		var n uint64
		n, err = strconv.ParseUint(text, 10, v.Type().Bits())
		v.SetUint(n)
	}
	if err != nil {
		r.fail(at, "%s takes a user's name or a whole number that fits %v, not %q", f.Name, v.Type(), text)
	}
}

func (r *reader) boolean(text string, at *yaml.Node) bool {
	switch strings.ToLower(text) {
	case "true", "yes":
		return true
	case "false", "no":
	default:
		r.fail(at, "expected true or false, not %q", text)
	}
	return false
}

func (r *reader) time(text string, at *yaml.Node) time.Time {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			return t
		}
	}
	r.fail(at, "expected a time such as 2030-01-31 or 2030-01-31T09:00:00Z, not %q", text)
	return time.Time{}
}
