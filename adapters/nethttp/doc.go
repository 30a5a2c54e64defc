// Package nethttp puts Regent in front of net/http handlers.
//
// [New] returns a [Guard]. Wrap the whole site in [Guard.Middleware], which
// moves the session cookie, finds the user and refuses cross-site requests.
// Then wrap single handlers in [Guard.LoginRequired], [Guard.PermissionRequired],
// [Guard.UserPassesTest] or [ObjectPermissionRequired].
//
// In a handler, [User], [Session] and [Object] read the request; [Login],
// [Logout] and [AddMessage] change it; [Guard.Refuse] answers as a guard would; and
// [VisitorOf] gives a template the user, their permissions and their messages.
//
// Package accounts has ready-made sign-in pages, and package regentecho is the
// same for Echo.
package nethttp
