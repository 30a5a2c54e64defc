package facts

import (
	"context"
	"fmt"
	"slices"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/advice"
)

// A Backend is one that has a say in checks.
type Backend struct {
	ID   string
	Impl authn.Backend
}

// Contributes reports whether a backend has a say in checks.
func Contributes(b authn.Backend) bool {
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

func (l *Loader) withBackendFacts(ctx context.Context, user *authn.User, facts authz.User) (authz.User, error) {
	for _, b := range l.Backends {
		if advises(b.Impl) {
			l.SetAdvisor(&facts, advisor{l.Backends, user})
		}
		if lister, ok := b.Impl.(authn.PermissionLister); ok {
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
	backends []Backend
	user     *authn.User
}

func (v advisor) PerObject(perm string) bool {
	return slices.ContainsFunc(v.backends, func(b Backend) bool { return covers(b, perm) })
}

func covers(b Backend, perm string) bool {
	objects, ok := b.Impl.(authn.ObjectBackend)
	return ok && objects.Covers(perm)
}

func (v advisor) Advise(ctx context.Context, perm string, obj any) (answer advice.Advice, err error) {
	for _, b := range v.backends {
		err = v.onModel(ctx, b, perm, &answer)
		if err == nil && obj != nil && covers(b, perm) {
			err = v.onObject(ctx, b, perm, obj, &answer)
		}
		if err != nil {
			return advice.Advice{}, fmt.Errorf("backend %s: %w", b.ID, err)
		}
	}
	return answer, nil
}

func (v advisor) onModel(ctx context.Context, b Backend, perm string, answer *advice.Advice) error {
	if checker, ok := b.Impl.(authn.PermissionChecker); ok {
		held, err := checker.HasPerm(ctx, v.user, perm)
		if err != nil {
			return err
		}
		answer.HasPerm = answer.HasPerm || held
	}
	if vetoer, ok := b.Impl.(authn.Vetoer); ok {
		vetoed, err := vetoer.Vetoes(ctx, v.user, perm)
		if vetoed {
			answer.Vetoes = append(answer.Vetoes, b.ID)
		}
		return err
	}
	return nil
}

func (v advisor) onObject(ctx context.Context, b Backend, perm string, obj any, answer *advice.Advice) error {
	if lister, ok := b.Impl.(authn.ObjectPermissionLister); ok {
		names, err := lister.ObjectPermissions(ctx, v.user, obj)
		if err != nil {
			return err
		}
		answer.Grants = append(answer.Grants, names...)
	}
	if checker, ok := b.Impl.(authn.ObjectPermissionChecker); ok {
		held, err := checker.HasObjectPerm(ctx, v.user, perm, obj)
		if err != nil {
			return err
		}
		if held {
			answer.Grants = append(answer.Grants, perm)
		}
	}
	if vetoer, ok := b.Impl.(authn.ObjectVetoer); ok {
		vetoed, err := vetoer.VetoesObject(ctx, v.user, perm, obj)
		if vetoed {
			answer.Vetoes = append(answer.Vetoes, b.ID)
		}
		return err
	}
	return nil
}
