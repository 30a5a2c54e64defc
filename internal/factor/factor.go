// Package factor is the contract between package totp, the store that keeps its
// secrets, and the root package that joins the two without importing totp.
package factor

import (
	"context"
	"time"

	"github.com/regent-auth/regent/authn"
)

// A Binder is a second factor that needs the site's store and keys.
type Binder interface {
	// BindSite is called once, at start-up. Its result is the factor that is used.
	BindSite(Site) (authn.SecondFactor, error)
}

// A Rekeyer is a second factor whose secrets are encrypted under the site's keys.
// It lets package manage do what totp.Rekey does without importing totp.
type Rekeyer interface {
	RekeySecrets(context.Context) (rekeyed int, err error)
}

// A Site is what a [Binder] may use.
type Site struct {
	Name  string
	Store Store
	// Keys is the secret key, followed by its fallbacks.
	Keys []string
	Now  func() time.Time
	// EnsureUser gives the user a row for the store's rows to refer to.
	EnsureUser func(context.Context, *authn.User) error
}

// A Device is one user's authenticator app.
type Device struct {
	UserID int64
	// Sealed is the encrypted secret. It differs for each enrolment, so a write
	// that finds another value knows that the device has changed since it was read.
	Sealed    string
	Confirmed bool
	BeganAt   time.Time
}

// A Store keeps devices and the digests of recovery codes. Each write that is
// given a Device applies only if the stored one is unchanged. Of several calls at
// once that use up one thing, exactly one reports true.
type Store interface {
	// Get returns the user's device, or [authn.ErrNotFound].
	Get(ctx context.Context, userID int64) (Device, error)
	// Page returns up to limit devices, in order, of users with a higher ID than after.
	Page(ctx context.Context, after int64, limit int) ([]Device, error)
	// Add stores d unconfirmed, unless its user has a device.
	Add(ctx context.Context, d Device) error
	// Abandon removes d if it is still unconfirmed.
	Abandon(ctx context.Context, d Device) error
	// Confirm switches d on, with step used up and with these recovery codes.
	Confirm(ctx context.Context, d Device, step int64, digests []string) (bool, error)
	// UseStep uses up the time steps up to step, and reports whether step was unused.
	UseStep(ctx context.Context, d Device, step int64) (bool, error)
	// Reseal replaces the encrypted secret, and reports whether d was unchanged.
	Reseal(ctx context.Context, d Device, sealed string) (bool, error)
	// Delete removes the user's device and recovery codes, if any.
	Delete(ctx context.Context, userID int64) error

	// UseCode removes a recovery code, and reports whether it was there.
	UseCode(ctx context.Context, userID int64, digest string) (bool, error)
	CountCodes(ctx context.Context, userID int64) (int, error)
	// ReplaceCodes returns [authn.ErrNotFound] unless the user has a confirmed device.
	ReplaceCodes(ctx context.Context, userID int64, digests []string) error
}
