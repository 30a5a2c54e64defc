package authn

import "context"

// Hooks tell an application what happened to its users. Any may be nil. They
// run on the caller's goroutine, and [ClientFrom] gives the address.
type Hooks struct {
	// SignedIn runs once the user is signed in, second factor included. What it
	// puts in the session is saved with it.
	SignedIn func(ctx context.Context, user *User, session *Session)
	// SignedOut runs after a signed-in session has been logged out, or has
	// given way to another user's sign-in.
	SignedOut func(ctx context.Context, user *User)
	// SignInFailed runs when credentials or a second factor are refused or
	// throttled. name is what was typed as the account's name, if anything.
	SignInFailed func(ctx context.Context, name string, reason error)
	// UserSaved runs when a user is created or updated through Regent, inside
	// that transaction, which ctx carries. An error undoes the change, and a
	// deadlock may repeat it. It does not run for a password or a last login
	// alone. With a [UserStore] of the application's, it runs once for each user,
	// when Regent first stores anything about them.
	UserSaved func(ctx context.Context, user *User, created bool) error
}
