package authz

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/regent-auth/regent/internal/schema"
)

// ErrBadObject means that an object is nil, or is not of the permission's model.
var ErrBadObject = errors.New("regent: bad object")

// rowOf returns the address of obj, which must point to a struct of def's type.
func rowOf(def *schema.Model, obj any) (schema.Row, error) {
	if row := def.Row(obj); row != nil {
		return row, nil
	}
	switch t := reflect.TypeOf(obj); t {
	case nil, def.Pointer:
		return nil, fmt.Errorf("%w: it is nil; to ask about no object, use the model-level check", ErrBadObject)
	default:
		return nil, fmt.Errorf("%w: %s.%s needs a %v, not a %v", ErrBadObject, def.App, def.Name, def.Pointer, t)
	}
}
