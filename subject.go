package regent

import (
	"context"
	"fmt"
	"slices"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/hidden"
)

// Subject returns the facts about user that checks read: user.Facts if that is
// set, as it is for the user of a request, and otherwise what is stored now.
// Before many checks of another user, assign the result to their Facts.
func (a *Auth) Subject(ctx context.Context, user *authn.User) (*authz.Subject, error) {
	// The ID guards against a copy of one user that was made into another.
	if user != nil && user.Facts != nil && user.Facts.ID() == user.ID {
		return user.Facts, nil
	}
	return a.freshSubject(ctx, user)
}

func (a *Auth) freshSubject(ctx context.Context, user *authn.User) (*authz.Subject, error) {
	if !user.IsAuthenticated() {
		if len(a.contributors) == 0 {
			return nil, nil //nolint:nilnil // A nil Subject is the anonymous user.
		}
		facts, err := a.withBackendFacts(ctx, &authn.User{}, authz.User{})
		return authz.NewSubject(facts), err
	}
	fresh := *user
	if err := a.loadFacts(ctx, &fresh); err != nil {
		return nil, err
	}
	return fresh.Facts, nil
}

// contributes reports whether a backend has a say in checks.
func contributes(b authn.Backend) bool {
	_, lists := b.(authn.PermissionLister)
	return lists || advises(b)
}

// advises reports whether a backend must be asked at each check.
func advises(b authn.Backend) bool {
	switch b.(type) {
	case authn.PermissionChecker, authn.Vetoer, authn.ObjectPermissionLister, authn.ObjectPermissionChecker, authn.ObjectVetoer:
		return true
	default:
		return false
	}
}

func (a *Auth) withBackendFacts(ctx context.Context, user *authn.User, facts authz.User) (authz.User, error) {
	for _, b := range a.contributors {
		if advises(b.impl) {
			hidden.Set[hidden.Advisor](&facts, advisor{a.contributors, user})
		}
		if lister, ok := b.impl.(authn.PermissionLister); ok {
			names, err := lister.Permissions(ctx, user)
			if err != nil {
				return authz.User{}, fmt.Errorf("regent: backend %s: %w", b.ID, err)
			}
			facts.BackendPermissions = append(facts.BackendPermissions, names...)
		}
	}
	return facts, nil
}

// An advisor asks the backends about one user.
type advisor struct {
	backends []backend
	user     *authn.User
}

func (v advisor) PerObject(perm string) bool {
	return slices.ContainsFunc(v.backends, func(b backend) bool { return covers(b, perm) })
}

func covers(b backend, perm string) bool {
	objects, ok := b.impl.(authn.ObjectBackend)
	return ok && objects.Covers(perm)
}

func (v advisor) Advise(ctx context.Context, perm string, obj any) (advice hidden.Advice, err error) {
	for _, b := range v.backends {
		if err = v.onModel(ctx, b, perm, &advice); err == nil && obj != nil && covers(b, perm) {
			err = v.onObject(ctx, b, perm, obj, &advice)
		}
		if err != nil {
			return hidden.Advice{}, fmt.Errorf("backend %s: %w", b.ID, err)
		}
	}
	return advice, nil
}

func (v advisor) onModel(ctx context.Context, b backend, perm string, advice *hidden.Advice) error {
	if checker, ok := b.impl.(authn.PermissionChecker); ok {
		held, err := checker.HasPerm(ctx, v.user, perm)
		if err != nil {
			return err
		}
		advice.HasPerm = advice.HasPerm || held
	}
	if vetoer, ok := b.impl.(authn.Vetoer); ok {
		vetoed, err := vetoer.Vetoes(ctx, v.user, perm)
		if vetoed {
			advice.Vetoes = append(advice.Vetoes, b.ID)
		}
		return err
	}
	return nil
}

func (v advisor) onObject(ctx context.Context, b backend, perm string, obj any, advice *hidden.Advice) error {
	if lister, ok := b.impl.(authn.ObjectPermissionLister); ok {
		names, err := lister.ObjectPermissions(ctx, v.user, obj)
		if err != nil {
			return err
		}
		advice.Grants = append(advice.Grants, names...)
	}
	if checker, ok := b.impl.(authn.ObjectPermissionChecker); ok {
		held, err := checker.HasObjectPerm(ctx, v.user, perm, obj)
		if err != nil {
			return err
		}
		if held {
			advice.Grants = append(advice.Grants, perm)
		}
	}
	if vetoer, ok := b.impl.(authn.ObjectVetoer); ok {
		vetoed, err := vetoer.VetoesObject(ctx, v.user, perm, obj)
		if vetoed {
			advice.Vetoes = append(advice.Vetoes, b.ID)
		}
		return err
	}
	return nil
}
