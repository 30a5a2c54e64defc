package store

import (
	"fmt"
	"strings"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/migrate"
	"github.com/regent-auth/regent/internal/objects"
	"github.com/regent-auth/regent/internal/schema"
)

// A target is an object as grants name it.
type target struct {
	app, model, key string
	// def is nil for a model that is not registered.
	def *schema.Model
}

func (t target) String() string { return fmt.Sprintf("%s.%s %q", t.app, t.model, t.key) }

// targetOf accepts a pointer to a registered model's struct, or an authz.Ref.
func (s *Store) targetOf(obj any) (target, error) {
	t, err := s.findTarget(obj)
	if err != nil {
		return target{}, err
	}
	return t, checkText("object_pk", t.key, migrate.MaxObjectKey)
}

func (s *Store) findTarget(obj any) (target, error) {
	if ref, ok := obj.(*authz.Ref); ok && ref != nil {
		obj = *ref
	}
	ref, isRef := obj.(authz.Ref)
	for _, m := range s.config.Models {
		def := definition(m)
		t := target{app: def.App, model: def.Name, key: ref.Key, def: def}
		if row := def.Row(obj); row != nil {
			var err error
			t.key, err = def.KeyOf(row)
			return t, err
		}
		if isRef && ref.Model == m.String() {
			if key, ok := objects.CanonicalKey(def, ref.Key); ok {
				t.key = key
			}
			return t, nil
		}
	}
	if !isRef {
		return target{}, fmt.Errorf("%w: a %T is nil, or is neither a pointer to a registered model nor an authz.Ref", authz.ErrBadObject, obj)
	}
	app, model, _ := strings.Cut(ref.Model, ".")
	if app == "" || model == "" || checkText("model", ref.Model, 2*migrate.MaxLabel+1) != nil {
		return target{}, fmt.Errorf("%w: a Ref's Model looks like polls.poll, not %.80q", authz.ErrBadObject, ref.Model)
	}
	return target{app: app, model: model, key: ref.Key}, nil
}
