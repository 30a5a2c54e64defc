// Package regentecho puts Regent in front of Echo routes. It is Echo's face of
// package nethttp, whose documentation has the details of each call.
//
// [New] returns a [Guard]. Give [Guard.Middleware] to Echo's Use, then give single
// routes or groups [Guard.LoginRequired], [Guard.PermissionRequired],
// [Guard.UserPassesTest] or [ObjectPermissionRequired].
//
// In a handler, [User], [Session] and [Object] read the request; [Login],
// [Logout] and [AddMessage] change it; [Guard.Refuse] answers as a guard would;
// and [VisitorOf] gives a template the user, their permissions and their messages.
//
// A refusal is returned as an [*echo.HTTPError], for the HTTPErrorHandler to
// write. Its Message is a string that is safe to show, and its Internal is the
// [*nethttp.Error].
package regentecho
