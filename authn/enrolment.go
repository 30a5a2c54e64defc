package authn

import (
	"context"
	"errors"
	"log/slog"
)

var (
	// ErrWrongCode means that a code did not confirm an [Enrolment].
	ErrWrongCode = errors.New("regent: the code is wrong")
	// ErrAlreadyEnrolled means that the user's second factor must be reset before
	// another can be set up.
	ErrAlreadyEnrolled = errors.New("regent: the user already has a second factor")
)

// An Enroller is a [SecondFactor] that users set up with an authenticator app.
// The account pages and the admin site offer these steps when the configured
// factor has them. The methods do not ask who is calling: check the user's
// password, or the administrator's permission, first.
type Enroller interface {
	SecondFactor
	// Begin returns what to enter into the app, the same on each call until it
	// is confirmed, reset or left for too long. Once it is confirmed, Begin
	// returns [ErrAlreadyEnrolled].
	Begin(ctx context.Context, user *User) (Enrolment, error)
	// Confirm switches the factor on, given a code from the app, and returns
	// recovery codes, which cannot be read again. Otherwise it returns
	// [ErrWrongCode] or [ErrAlreadyEnrolled].
	Confirm(ctx context.Context, user *User, code string) (recoveryCodes []string, err error)
	// RecoveryCodesLeft counts the unused recovery codes.
	RecoveryCodesLeft(ctx context.Context, user *User) (int, error)
	// NewRecoveryCodes replaces all recovery codes. It returns [ErrNotFound] if
	// user is not enrolled.
	NewRecoveryCodes(ctx context.Context, user *User) ([]string, error)
	// Reset removes the user's factor and recovery codes, if any.
	Reset(ctx context.Context, user *User) error
}

// An Enrolment is one secret in the three forms that authenticator apps take.
type Enrolment struct {
	// Secret is for typing.
	Secret string
	// URL is an otpauth: link, for an app on the same device.
	URL string
	// QRCode is a PNG image of URL.
	QRCode []byte
}

// LogValue keeps the secret out of structured logs.
func (Enrolment) LogValue() slog.Value { return slog.StringValue("enrolment") }
