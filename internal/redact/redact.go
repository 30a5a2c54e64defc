// Package redact describes values for fmt and for logs, without their secrets.
//
// A public type that holds a secret has the methods String and GoString. It also
// has LogValue, unless its JSON leaves the secret out: a struct that embeds the
// type inherits the method, and would lose its own fields in JSON logs.
package redact

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

const mask = "[hidden]"

// Struct lists the exported fields of value that are set. Those named in secrets
// are masked. Of a pointer or an interface it shows only the type or the result
// of String, since anything may lie behind it, such as a TLS key.
func Struct[T any](value T, secrets ...string) string {
	return describeStruct(reflect.ValueOf(value), secrets)
}

func describeStruct(value reflect.Value, secrets []string) string {
	var fields []string
	for field, content := range value.Fields() {
		switch {
		case !field.IsExported() || content.IsZero():
		case slices.Contains(secrets, field.Name):
			fields = append(fields, field.Name+":"+mask)
		default:
			fields = append(fields, field.Name+":"+describe(content))
		}
	}
	return value.Type().String() + "{" + strings.Join(fields, " ") + "}"
}

func describe(value reflect.Value) string {
	if stringer, ok := reflect.TypeAssert[fmt.Stringer](value); ok {
		return fmt.Sprint(stringer) // Unlike a direct call, this survives a nil pointer.
	}
	switch value.Kind() {
	case reflect.Struct:
		return describeStruct(value, nil)
	case reflect.Slice:
		var items []string
		for i := range value.Len() {
			items = append(items, describe(value.Index(i)))
		}
		return "[" + strings.Join(items, " ") + "]"
	case reflect.Pointer, reflect.Interface, reflect.Func:
		return fmt.Sprintf("%T", value.Interface())
	default:
		return fmt.Sprint(value)
	}
}

// Opaque keeps fmt from showing the fields of an unexported struct that embeds it.
type Opaque struct{}

func (Opaque) String() string { return mask }

// GoString implements [fmt.GoStringer].
func (Opaque) GoString() string { return mask }
