package nethttp

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"reflect"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/schema"
)

type objectKey[T any] struct{}

// ObjectPermissionRequired loads an object once, admits a visitor who has perm
// on it, and leaves it for [Object]. For a missing object, load returns nil,
// [database/sql.ErrNoRows] or [authn.ErrNotFound]; its other errors are answered
// as by [Guard.Refuse].
//
// A refused user gets 403 if they may view the object, and otherwise 404, as if
// it were missing. An anonymous visitor is asked to sign in either way.
//
// It panics, at start-up, unless perm belongs to the model registered for T. For
// a model that has no Go type, T is [authz.Ref].
func ObjectPermissionRequired[T any](g *Guard, perm string, load func(*http.Request) (*T, error)) func(http.Handler) http.Handler {
	if load == nil {
		panic(errors.New("regent: ObjectPermissionRequired needs a function that loads the object"))
	}
	known := g.mustFindPermission(perm)
	if err := g.checkType(known, reflect.TypeFor[T]()); err != nil {
		panic(err)
	}
	view := known.App + ".view_" + known.Model
	// A model that Go does not declare may have no permission to view.
	if _, err := g.auth.Engine().Permission(context.Background(), view); errors.Is(err, authz.ErrUnknownPermission) {
		view = perm
	}
	return g.require(func(r *http.Request) (*http.Request, error) {
		obj, err := load(r)
		switch {
		case err == nil && obj == nil, err != nil && classify(err).Status == http.StatusNotFound:
			return nil, notFoundError(r)
		case err != nil:
			return nil, err
		}
		if err := g.checkObject(r, perm, view, obj); err != nil {
			return nil, err
		}
		return r.WithContext(context.WithValue(r.Context(), objectKey[T]{}, obj)), nil
	})
}

// Object returns the object that [ObjectPermissionRequired] admitted r to, or
// nil if the route has no such guard for T.
func Object[T any](r *http.Request) *T {
	obj, _ := r.Context().Value(objectKey[T]{}).(*T)
	return obj
}

func (g *Guard) checkObject(r *http.Request, perm, view string, obj any) error {
	ctx, user := r.Context(), User(r)
	if ref, ok := obj.(*authz.Ref); ok {
		obj = *ref
	}
	if allowed, err := g.auth.HasObjectPerm(ctx, user, perm, obj); allowed || err != nil {
		return checkError(allowed, err)
	}
	if user != nil && perm != view {
		if visible, err := g.auth.HasObjectPerm(ctx, user, view, obj); visible || err != nil {
			return checkError(false, err)
		}
	}
	return notFoundError(r)
}

// notFoundError is the one answer for an object that is missing or may not be seen.
func notFoundError(r *http.Request) error {
	if User(r) == nil {
		return authn.ErrUnauthenticated
	}
	return authn.ErrNotFound
}

func (g *Guard) checkType(perm authz.Permission, t reflect.Type) error {
	for _, m := range g.auth.Engine().Models() {
		if m.App() != perm.App || m.Name() != perm.Model {
			continue
		}
		if want := schema.Of(schema.Handle(m)).Type; want != t {
			return fmt.Errorf("regent: %s is a permission on %v, but the guard loads %v", perm, want, t)
		}
		return nil
	}
	if t == reflect.TypeFor[authz.Ref]() {
		return nil
	}
	return fmt.Errorf("regent: the guard loads %v, but the model of %s is not in Config.Models", t, perm)
}
