// Package authn says who somebody is. It holds the types that the root
// package's sign-in methods take and return, and the backends that need no
// further dependency.
//
//   - [User] is an account, and [Session] what is kept for one browser.
//   - A [Backend] turns a form, a request or a redirect into an [Identity].
//     Start there to write your own.
//   - [ModelBackend], [FixedBackend], [RemoteUserBackend] and [TokenBackend] are
//     ready to list in the configuration; packages ldap and oidc have more.
//   - [ErrRefused], [ErrThrottled] and [ErrSecondFactor] tell the outcomes apart.
//   - [Hooks] report them to the application.
//   - [UserStore] puts accounts somewhere other than Django's table.
//
// Package password hashes and validates, and package totp is a [SecondFactor].
package authn
