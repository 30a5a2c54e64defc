package authn

import "context"

// A SecondFactor is a further proof, such as a one-time code, that the login
// step asks of the users who have set it up. Package totp has one.
type SecondFactor interface {
	// Enrolled reports whether user must give a code to sign in.
	Enrolled(ctx context.Context, user *User) (bool, error)
	// Verify reports whether code is right, and uses it up if so: of two calls
	// with one code, at most one may succeed. Regent throttles the attempts.
	Verify(ctx context.Context, user *User, code string) (bool, error)
}
