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

// A target is the object of a check. The zero target is no object.
type target struct {
	obj any
	row schema.Row
}

func (p *permission) target(obj any) (target, error) {
	if p.def != nil {
		row, err := rowOf(p.def, obj)
		return target{obj, row}, err
	}
	if ref, ok := obj.(Ref); ok && ref.Model == p.App+"."+p.Model {
		return target{obj, schema.Row(&ref)}, nil
	}
	return target{}, fmt.Errorf("%w: %s is of the model %s.%s, which is not registered, so it needs a Ref to that model, not a %T",
		ErrBadObject, p.name, p.App, p.Model, obj)
}

func (p *permission) keyOf(on target) (string, error) {
	if ref, ok := on.obj.(Ref); ok {
		return ref.Key, nil
	}
	return p.def.KeyOf(on.row)
}

func (p *permission) objectCheck(via Via, who *Subject, obj any) (check, error) {
	on, err := p.target(obj)
	return check{q: &p.onObject[via], who: who, target: on}, err
}
