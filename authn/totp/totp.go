package totp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/factor"
	"github.com/regent-auth/regent/internal/redact"
)

// With the longest username, this still leaves a QR code that a phone can read.
const maxIssuerBytes = 100

// Config holds the settings of the factor.
type Config struct {
	// Issuer is what the app lists the account under, in up to 100 bytes. The
	// default is the site's name.
	Issuer string
}

// New returns the value for regent.Config.SecondFactor. The site adds its store
// and keys to a copy; that working copy is what Auth.SecondFactor returns.
func New(config Config) authn.SecondFactor { return &unbound{config} }

type unbound struct{ config Config }

var errUnbound = errors.New("totp: put the result of totp.New in regent.Config.SecondFactor, and use Auth.SecondFactor")

func (*unbound) Enrolled(context.Context, *authn.User) (bool, error)       { return false, errUnbound }
func (*unbound) Verify(context.Context, *authn.User, string) (bool, error) { return false, errUnbound }

// BindSite implements [factor.Binder].
func (u *unbound) BindSite(site factor.Site) (authn.SecondFactor, error) {
	issuer := cmp.Or(u.config.Issuer, site.Name)
	if issuer == "" || len(issuer) > maxIssuerBytes {
		return nil, fmt.Errorf("totp: set Config.Issuer to the site's name, in 1 to %d bytes", maxIssuerBytes)
	}
	vault, err := newVault(site.Keys)
	if err != nil {
		return nil, fmt.Errorf("totp: %w", err)
	}
	return &bound{issuer: issuer, site: site, store: site.Store, vault: vault}, nil
}

type bound struct {
	redact.Opaque
	issuer string
	site   factor.Site
	store  factor.Store
	vault  vault
}

var _ authn.Enroller = (*bound)(nil)

// device returns the zero Device for a user who has none.
func (b *bound) device(ctx context.Context, user *authn.User) (factor.Device, error) {
	if !user.IsAuthenticated() {
		return factor.Device{}, authn.ErrUnauthenticated
	}
	device, err := b.store.Get(ctx, user.ID)
	if errors.Is(err, authn.ErrNotFound) {
		return factor.Device{}, nil
	}
	return device, err
}

func (b *bound) Enrolled(ctx context.Context, user *authn.User) (bool, error) {
	device, err := b.device(ctx, user)
	return device.Confirmed, err
}

// Verify takes a code from the app or a recovery code, and tells them by length.
func (b *bound) Verify(ctx context.Context, user *authn.User, code string) (bool, error) {
	device, err := b.device(ctx, user)
	if err != nil || !device.Confirmed {
		return false, err
	}
	code = normalizeCode(code)
	switch len(code) {
	case recoveryCodeLength:
		return b.store.UseCode(ctx, user.ID, recoveryDigest(user.ID, code))
	case codeLength:
		secret, _, err := b.vault.open(device)
		if err != nil {
			return false, err
		}
		if step, ok := stepOf(code, secret, b.site.Now()); ok {
			return b.store.UseStep(ctx, device, step)
		}
	}
	return false, nil
}

func (b *bound) Reset(ctx context.Context, user *authn.User) error {
	if !user.IsAuthenticated() {
		return authn.ErrUnauthenticated
	}
	return b.store.Delete(ctx, user.ID)
}

// normalizeCode drops the spaces and hyphens with which codes are shown, and the case.
func normalizeCode(code string) string {
	if len(code) > authn.MaxCredentialBytes {
		return ""
	}
	return strings.ToLower(strings.Join(strings.Fields(strings.ReplaceAll(code, "-", " ")), ""))
}
