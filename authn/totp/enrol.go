package totp

import (
	"context"
	"crypto/rand"
	"encoding/base32"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/factor"
)

const (
	// RFC 4226 recommends 160 bits.
	secretBytes = 20
	// An abandoned secret may have been left on a screen, so it is not offered again.
	enrolmentLifetime = time.Hour
)

func (b *bound) Begin(ctx context.Context, user *authn.User) (authn.Enrolment, error) {
	device, secret, err := b.pending(ctx, user)
	if errors.Is(err, errNotBegun) {
		secret, err = b.restart(ctx, user, device)
	}
	if err != nil {
		return authn.Enrolment{}, err
	}
	// The label is "issuer:account", so neither may hold a colon. Apps read "+"
	// as itself, not as a space.
	escape := func(s string) string {
		return strings.ReplaceAll(url.QueryEscape(strings.ReplaceAll(s, ":", " ")), "+", "%20")
	}
	link := fmt.Sprintf("otpauth://totp/%[1]s:%[2]s?secret=%[3]s&issuer=%[1]s", escape(b.issuer), escape(user.Username), secret)
	image, err := qrCode(link)
	if err != nil {
		return authn.Enrolment{}, fmt.Errorf("totp: drawing the QR code: %w", err)
	}
	return authn.Enrolment{Secret: secret, URL: link, QRCode: image}, nil
}

func (b *bound) Confirm(ctx context.Context, user *authn.User, code string) ([]string, error) {
	device, secret, err := b.pending(ctx, user)
	if errors.Is(err, errNotBegun) {
		return nil, fmt.Errorf("%w: %w", authn.ErrWrongCode, err)
	}
	if err != nil {
		return nil, err
	}
	step, ok := stepOf(normalizeCode(code), secret, b.site.Now())
	if !ok {
		return nil, authn.ErrWrongCode
	}
	codes, digests := newRecoveryCodes(user.ID)
	if ok, err = b.store.Confirm(ctx, device, step, digests); err != nil {
		return nil, err
	}
	if !ok {
		return nil, fmt.Errorf("%w: it has just been used", authn.ErrWrongCode)
	}
	return codes, nil
}

var errNotBegun = errors.New("totp: no enrolment is in progress; begin again")

// pending returns the enrolment in progress. With errNotBegun it returns the
// device that stands in the way of a new one, if any.
func (b *bound) pending(ctx context.Context, user *authn.User) (device factor.Device, secret string, err error) {
	if device, err = b.device(ctx, user); err != nil {
		return device, "", err
	}
	if device.Confirmed {
		return device, "", authn.ErrAlreadyEnrolled
	}
	secret, _, err = b.vault.open(device)
	if err != nil || b.site.Now().Sub(device.BeganAt) > enrolmentLifetime {
		return device, "", errNotBegun
	}
	return device, secret, nil
}

// restart replaces stale with a new enrolment, and returns the stored secret,
// which is another call's if that came first.
func (b *bound) restart(ctx context.Context, user *authn.User, stale factor.Device) (string, error) {
	if err := b.site.EnsureUser(ctx, user); err != nil {
		return "", err
	}
	if stale.Sealed != "" {
		if err := b.store.Abandon(ctx, stale); err != nil {
			return "", err
		}
	}
	var random [secretBytes]byte
	rand.Read(random[:])
	sealed := b.vault.seal(user.ID, base32.StdEncoding.EncodeToString(random[:]))
	if err := b.store.Add(ctx, factor.Device{UserID: user.ID, Sealed: sealed, BeganAt: b.site.Now()}); err != nil {
		return "", err
	}
	_, secret, err := b.pending(ctx, user)
	return secret, err
}
