package nethttp

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
)

// LoginRequired admits any signed-in user.
func (g *Guard) LoginRequired() func(http.Handler) http.Handler {
	return g.UserPassesTest(func(_ context.Context, user *authn.User) (bool, error) {
		return user.IsAuthenticated(), nil
	})
}

// PermissionRequired admits a visitor who has all of the model-level
// permissions. Like a malformed route, an unknown permission panics, at start-up.
func (g *Guard) PermissionRequired(perms ...string) func(http.Handler) http.Handler {
	if len(perms) == 0 {
		panic(errors.New("regent: PermissionRequired needs a permission"))
	}
	perms = slices.Clone(perms)
	for _, perm := range perms {
		g.mustFindPermission(perm)
	}
	return g.require(func(r *http.Request) (*http.Request, error) {
		return r, checkError(g.auth.HasPerms(r.Context(), User(r), perms...))
	})
}

// UserPassesTest admits a visitor of whom test says true. The test is asked
// about anonymous visitors too, who come as a User with no ID. Its error is 503.
func (g *Guard) UserPassesTest(test func(context.Context, *authn.User) (bool, error)) func(http.Handler) http.Handler {
	if test == nil {
		panic(errors.New("regent: UserPassesTest needs a test"))
	}
	return g.require(func(r *http.Request) (*http.Request, error) {
		return r, checkError(test(r.Context(), VisitorOf(r).User()))
	})
}

// require is the one path by which a guard lets a request through.
func (g *Guard) require(check func(*http.Request) (*http.Request, error)) func(http.Handler) http.Handler {
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			// Another site's user must not be taken for ours with the same ID.
			if v := visitOf(r); v == nil || v.guard.auth != g.auth {
				g.Refuse(w, r, &Error{http.StatusInternalServerError, "The site is not set up correctly.", errNoMiddleware})
				return
			}
			admitted, err := check(r)
			if err != nil {
				g.Refuse(w, r, err)
				return
			}
			defer shareMultipartForm(r, admitted)
			next.ServeHTTP(w, admitted)
		})
	}
}

func checkError(allowed bool, err error) error {
	switch {
	case err != nil:
		return failure(err)
	case !allowed:
		return ErrForbidden
	}
	return nil
}

func (g *Guard) mustFindPermission(name string) authz.Permission {
	perm, err := g.auth.Engine().Permission(context.Background(), name)
	if err != nil {
		panic(fmt.Errorf("regent: cannot guard a route with %q: %w", name, err))
	}
	return perm
}
