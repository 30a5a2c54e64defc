package regentecho

import (
	"github.com/labstack/echo/v4"

	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/authn"
)

// User returns who is signed in. It is nil for an anonymous visitor, and outside
// [Guard.Middleware].
func User(c echo.Context) *authn.User { return nethttp.User(c.Request()) }

// Session returns the visitor's session, whose changes [Guard.Middleware] saves.
// Outside the middleware it is nil.
func Session(c echo.Context) *authn.Session { return nethttp.Session(c.Request()) }

// Object returns the object that [ObjectPermissionRequired] admitted the request
// to, or nil if the route has no such guard for T.
func Object[T any](c echo.Context) *T { return nethttp.Object[T](c.Request()) }

// VisitorOf returns the user, their permissions and their messages, for a template.
func VisitorOf(c echo.Context) nethttp.Visitor { return nethttp.VisitorOf(c.Request()) }

// Login signs user in, under a new session key. See [nethttp.Login].
func Login(c echo.Context, user *authn.User, p authn.Persistence) error {
	return nethttp.Login(c.Request(), user, p)
}

// Logout ends the session, whether or not anybody is signed in.
func Logout(c echo.Context) error { return nethttp.Logout(c.Request()) }

// AddMessage queues a message for the next page that shows the user's messages.
func AddMessage(c echo.Context, level authn.Level, text string) error {
	return nethttp.AddMessage(c.Request(), level, text)
}
