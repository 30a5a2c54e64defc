package authn

import "context"

// A [Backend] that also has the methods below contributes facts to checks. Rego
// still decides: by the built-in policies, an inactive user gains nothing from
// them and a veto does not stop a superuser. Every configured backend is asked
// about every user, the anonymous one too, whichever signed them in. An error
// denies the check. Such a backend needs no way of signing in. For the user of a
// request, User.Backend says which backend did sign them in.

// A PermissionLister is a [Backend] that gives users model permissions.
type PermissionLister interface {
	// Permissions is called once a request. The names join
	// input.user.backend_permissions.
	Permissions(ctx context.Context, user *User) ([]string, error)
}

// A PermissionChecker is a [Backend] that answers for one model permission at
// a time.
type PermissionChecker interface {
	// HasPerm is called at each check. With true, perm joins
	// input.user.backend_permissions.
	HasPerm(ctx context.Context, user *User, perm string) (bool, error)
}

// A Vetoer is a [Backend] that can take a permission away, on the model and on
// all its objects.
type Vetoer interface {
	// Vetoes is called at each check. With true, the backend's ID joins input.vetoes.
	Vetoes(ctx context.Context, user *User, perm string) (bool, error)
}

// An ObjectBackend is a [Backend] that gives facts about single objects, as an
// [ObjectPermissionLister], an [ObjectPermissionChecker] or an [ObjectVetoer].
// SQL cannot ask it, so a list filtered by a permission that it covers fails,
// unless its answer could not matter.
type ObjectBackend interface {
	// Covers reports whether to ask the backend in checks of perm.
	Covers(perm string) bool
}

// An ObjectPermissionLister gives users permissions on an object.
type ObjectPermissionLister interface {
	ObjectBackend
	// ObjectPermissions returns names that join input.grants.
	ObjectPermissions(ctx context.Context, user *User, obj any) ([]string, error)
}

// An ObjectPermissionChecker answers for one permission on an object.
type ObjectPermissionChecker interface {
	ObjectBackend
	// HasObjectPerm returns true to have perm join input.grants.
	HasObjectPerm(ctx context.Context, user *User, perm string, obj any) (bool, error)
}

// An ObjectVetoer can take away a permission on an object.
type ObjectVetoer interface {
	ObjectBackend
	// VetoesObject returns true to have the backend's ID join input.vetoes.
	VetoesObject(ctx context.Context, user *User, perm string, obj any) (bool, error)
}
