// Package accounts is the account pages: signing in and out, changing and
// resetting a password, signing up, two-step sign-in and the user's sessions.
// They have Django's paths and field names, and need no JavaScript.
//
// [New] returns them as one handler. Mount it at /accounts/, with the prefix
// left on, inside the middleware of package nethttp or regentecho. [Config]
// switches sign-up on, replaces templates and adds [Checks] to the forms.
//
// For pages or an API of your own, [LoginForm], [PasswordChangeForm],
// [PasswordResetForm], [SetPasswordForm] and [SignUpForm] validate as these pages
// do, and report [Errors] by field.
package accounts
