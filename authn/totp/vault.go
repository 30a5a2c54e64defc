package totp

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"strconv"
	"strings"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/factor"
)

const sealedPrefix = "aes256gcm$"

// A vault encrypts with its first key, and decrypts with any.
type vault []cipher.AEAD

func newVault(secretKeys []string) (vault, error) {
	v := make(vault, len(secretKeys))
	for i, secretKey := range secretKeys {
		key, err := hkdf.Key(sha256.New, []byte(secretKey), nil, "regent.totp.secret", 32)
		if err != nil {
			return nil, err
		}
		block, err := aes.NewCipher(key)
		if err != nil {
			return nil, err
		}
		if v[i], err = cipher.NewGCMWithRandomNonce(block); err != nil {
			return nil, err
		}
	}
	return v, nil
}

// seal ties the secret to its user, so that it is useless in another's row.
func (v vault) seal(userID int64, secret string) string {
	box := v[0].Seal(nil, nil, []byte(secret), strconv.AppendInt(nil, userID, 10)) //nolint:gosec // This AEAD draws its own nonce.
	return sealedPrefix + base64.RawStdEncoding.EncodeToString(box)
}

// open returns the secret, and whether it is sealed under the current key.
func (v vault) open(d factor.Device) (secret string, current bool, err error) {
	if box, err := base64.RawStdEncoding.DecodeString(strings.TrimPrefix(d.Sealed, sealedPrefix)); err == nil {
		for i, aead := range v {
			if plain, err := aead.Open(nil, nil, box, strconv.AppendInt(nil, d.UserID, 10)); err == nil {
				return string(plain), i == 0, nil
			}
		}
	}
	return "", false, fmt.Errorf("totp: no secret key opens the secret of user %d; "+
		"put the old key in SecretKeyFallbacks, or reset their second factor", d.UserID)
}

// Rekey encrypts under the site's current secret key each secret that is under a
// fallback, and returns how many. f is what Auth.SecondFactor returns. It is safe
// to repeat, and to run while the site serves, once every instance has the new
// key. A secret that no key opens is left as it is, and is an error once the rest
// are done.
func Rekey(ctx context.Context, f authn.SecondFactor) (rekeyed int, err error) {
	b, ok := f.(*bound)
	if !ok {
		return 0, errUnbound
	}
	return b.RekeySecrets(ctx)
}

// RekeySecrets implements [factor.Rekeyer].
func (b *bound) RekeySecrets(ctx context.Context) (rekeyed int, err error) {
	var after int64
	var unreadable int
	var lastUnreadable error
	for {
		devices, err := b.store.Page(ctx, after, 500)
		if err != nil {
			return rekeyed, err
		}
		if len(devices) == 0 {
			break
		}
		for _, device := range devices {
			after = device.UserID
			secret, current, err := b.vault.open(device)
			if err != nil && device.Confirmed {
				unreadable, lastUnreadable = unreadable+1, err
			}
			if err != nil || current {
				continue
			}
			done, err := b.store.Reseal(ctx, device, b.vault.seal(device.UserID, secret))
			if err != nil {
				return rekeyed, err
			}
			if done {
				rekeyed++
			}
		}
	}
	if unreadable > 0 {
		return rekeyed, fmt.Errorf("%w (unreadable secrets in all: %d)", lastUnreadable, unreadable)
	}
	return rekeyed, nil
}
