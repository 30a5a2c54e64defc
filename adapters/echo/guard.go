package regentecho

import (
	"context"
	"errors"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/authn"
)

// A Guard protects routes. It never changes, and is safe for concurrent use.
type Guard struct{ http *nethttp.Guard }

// New returns a guard with the default settings. It panics if auth is nil.
func New(auth *regent.Auth) *Guard {
	g, err := NewWithConfig(auth, nethttp.Config{})
	if err != nil {
		panic(err)
	}
	return g
}

// NewWithConfig returns a guard, or the mistake in cfg. Leave cfg.ErrorHandler
// unset: Echo's HTTPErrorHandler takes its place.
func NewWithConfig(auth *regent.Auth, cfg nethttp.Config) (*Guard, error) {
	if cfg.ErrorHandler != nil {
		return nil, errors.New("regent: under Echo, set its HTTPErrorHandler and not Config.ErrorHandler")
	}
	cfg.ErrorHandler = handleError
	g, err := nethttp.NewWithConfig(auth, cfg)
	if err != nil {
		return nil, err
	}
	return &Guard{g}, nil
}

// With returns a guard like g that uses the fields set in r, such as a sign-in
// page of its own. It panics if one is malformed.
func (g *Guard) With(r nethttp.Redirects) *Guard { return &Guard{g.http.With(r)} }

// API returns a guard like g that answers every anonymous visitor with 401.
func (g *Guard) API() *Guard { return &Guard{g.http.API()} }

// LoginRequired admits any signed-in user.
func (g *Guard) LoginRequired() echo.MiddlewareFunc { return adapt(g.http.LoginRequired()) }

// PermissionRequired admits a visitor who has all of the model-level
// permissions. An unknown permission panics, at start-up.
func (g *Guard) PermissionRequired(perms ...string) echo.MiddlewareFunc {
	return adapt(g.http.PermissionRequired(perms...))
}

// UserPassesTest admits a visitor of whom test says true. The test is asked
// about anonymous visitors too, who come as a User with no ID. Its error is 503.
func (g *Guard) UserPassesTest(test func(context.Context, *authn.User) (bool, error)) echo.MiddlewareFunc {
	return adapt(g.http.UserPassesTest(test))
}

// ObjectPermissionRequired loads an object once, admits a visitor who has perm
// on it, and leaves it for [Object]. For a missing object, load returns nil,
// [database/sql.ErrNoRows] or [echo.ErrNotFound]. Any other [*echo.HTTPError]
// keeps its status, and other errors are answered as by [Guard.Refuse].
//
// A refused user gets 403 if they may view the object, and otherwise 404, as if
// it were missing. An anonymous visitor is asked to sign in either way.
//
// It panics, at start-up, unless perm belongs to the model registered for T.
func ObjectPermissionRequired[T any](g *Guard, perm string, load func(echo.Context) (*T, error)) echo.MiddlewareFunc {
	if load == nil {
		panic(errors.New("regent: ObjectPermissionRequired needs a function that loads the object"))
	}
	return adapt(nethttp.ObjectPermissionRequired(g.http, perm, func(r *http.Request) (*T, error) {
		c := callOf(r).echo
		c.SetRequest(r) // So that a form that load parses reaches the handler.
		obj, err := load(c)
		return obj, fromEcho(err)
	}))
}

// Refuse answers as the guards do; return its result from the handler. See
// [nethttp.Guard.Refuse] for the status that each error gets.
func (g *Guard) Refuse(c echo.Context, err error) error {
	call, r := newCall(c)
	g.http.Refuse(c.Response(), r, fromEcho(err))
	return call.err
}

// RedirectToLogin sends the browser to the sign-in page, and from there to next.
// An empty next means the page that was asked for.
func (g *Guard) RedirectToLogin(c echo.Context, next string) error {
	g.http.RedirectToLogin(c.Response(), c.Request(), next)
	return nil
}

// Next returns the page that the request asks to go on to, if that page is on
// this site. Otherwise it returns the default page and false.
func (g *Guard) Next(c echo.Context) (address string, asked bool) { return g.http.Next(c.Request()) }
