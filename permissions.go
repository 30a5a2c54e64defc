package regent

import (
	"context"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
)

// Engine returns what decides the site's checks: to look up a permission, to
// inspect the rules or to reload them.
func (a *Auth) Engine() *authz.Engine { return a.engine }

// Subject returns the facts about user that checks read: user.Facts if that is
// set, as it is for the user of a request, and otherwise what is stored now.
// Before many checks of another user, assign the result to their Facts.
func (a *Auth) Subject(ctx context.Context, user *authn.User) (*authz.Subject, error) {
	// The ID guards against a copy of one user that was made into another.
	if user != nil && user.Facts != nil && user.Facts.ID() == user.ID {
		return user.Facts, nil
	}
	return a.parts.Facts.Subject(ctx, user)
}

// HasPerm reports whether user has perm, such as "news.add_story", for the
// model as a whole. A nil user is the anonymous one. Like every check, it
// returns false and nil to refuse, and false and an error if it fails.
func (a *Auth) HasPerm(ctx context.Context, user *authn.User, perm string) (bool, error) {
	who, err := a.Subject(ctx, user)
	if err != nil {
		return false, err
	}
	return a.engine.HasPerm(ctx, who, perm)
}

// HasObjectPerm reports whether user has perm on obj, a pointer to a struct of
// the permission's model. Rules read the struct as it is, so it must hold a
// whole row; it may be unsaved. If the answer needs grants or related rows, one
// query asks about both.
func (a *Auth) HasObjectPerm(ctx context.Context, user *authn.User, perm string, obj any) (bool, error) {
	who, err := a.Subject(ctx, user)
	if err != nil {
		return false, err
	}
	return a.engine.HasObjectPerm(ctx, who, perm, obj)
}

// HasPerms reports whether user has all of perms, which must not be empty.
func (a *Auth) HasPerms(ctx context.Context, user *authn.User, perms ...string) (bool, error) {
	who, err := a.Subject(ctx, user)
	if err != nil {
		return false, err
	}
	return a.engine.HasPerms(ctx, who, perms...)
}

// HasObjectPerms reports whether user has all of perms, which must not be
// empty, on obj.
func (a *Auth) HasObjectPerms(ctx context.Context, user *authn.User, obj any, perms ...string) (bool, error) {
	who, err := a.Subject(ctx, user)
	if err != nil {
		return false, err
	}
	return a.engine.HasObjectPerms(ctx, who, obj, perms...)
}

// HasObjectPermEach reports for each of objects whether user has perm on it. It
// takes up to 10,000, and its queries do not grow in number with them. T is the
// model's struct or a pointer to it.
func HasObjectPermEach[T any](ctx context.Context, a *Auth, user *authn.User, perm string, objects []T) ([]bool, error) {
	who, err := a.Subject(ctx, user)
	if err != nil {
		return nil, err
	}
	return authz.HasObjectPermEach(ctx, a.engine, who, perm, objects)
}

// HasModulePerms reports whether user has any model permission of app.
func (a *Auth) HasModulePerms(ctx context.Context, user *authn.User, app string) (bool, error) {
	who, err := a.Subject(ctx, user)
	if err != nil {
		return false, err
	}
	return a.engine.HasModulePerms(ctx, who, app)
}

// Permissions returns the names of user's model permissions, sorted.
func (a *Auth) Permissions(ctx context.Context, user *authn.User, via authz.Via) ([]string, error) {
	who, err := a.Subject(ctx, user)
	if err != nil {
		return nil, err
	}
	return a.engine.Permissions(ctx, who, via)
}

// ObjectPermissions returns the names of user's permissions on obj, sorted.
func (a *Auth) ObjectPermissions(ctx context.Context, user *authn.User, via authz.Via, obj any) ([]string, error) {
	who, err := a.Subject(ctx, user)
	if err != nil {
		return nil, err
	}
	return a.engine.ObjectPermissions(ctx, who, via, obj)
}

// ObjectPermissionsEach is [Auth.ObjectPermissions] for each of objects, as a page
// needs for its buttons. The number of queries does not grow with theirs, which may
// be up to 10,000. T is a model's struct or a pointer to it.
func ObjectPermissionsEach[T any](ctx context.Context, a *Auth, user *authn.User, via authz.Via, objects []T) ([]authz.PermissionNames, error) {
	who, err := a.Subject(ctx, user)
	if err != nil {
		return nil, err
	}
	return authz.ObjectPermissionsEach(ctx, a.engine, who, via, objects)
}

// Explain is [Auth.HasPerm] with reasons, which are not for the refused to see.
func (a *Auth) Explain(ctx context.Context, user *authn.User, perm string) (authz.Decision, error) {
	who, err := a.Subject(ctx, user)
	if err != nil {
		return authz.Decision{}, err
	}
	return a.engine.Explain(ctx, who, perm)
}

// ExplainObject is [Auth.HasObjectPerm] with reasons.
func (a *Auth) ExplainObject(ctx context.Context, user *authn.User, perm string, obj any) (authz.Decision, error) {
	who, err := a.Subject(ctx, user)
	if err != nil {
		return authz.Decision{}, err
	}
	return a.engine.ExplainObject(ctx, who, perm, obj)
}
