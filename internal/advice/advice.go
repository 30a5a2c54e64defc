// Package advice is how backends add facts to a check that are not known beforehand.
package advice

import "context"

// An Advisor supplies the facts about one user that can only be had by asking
// about one permission, as authentication backends do.
type Advisor interface {
	// Advise answers for a check of perm. obj is nil in a model-level check.
	Advise(ctx context.Context, perm string, obj any) (Advice, error)
	// PerObject reports whether advice on perm may differ between objects.
	// Such advice cannot become SQL, so a list that depends on it fails.
	PerObject(perm string) bool
}

// Advice is an [Advisor]'s answer. It reaches Rego as facts and decides nothing.
type Advice struct {
	// HasPerm adds the permission to input.user.backend_permissions.
	HasPerm bool
	// Grants becomes input.grants_from.backend.
	Grants []string
	// Vetoes becomes input.vetoes.
	Vetoes []string
}
