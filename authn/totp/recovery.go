package totp

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/regent-auth/regent/authn"
)

const (
	recoveryCodeCount = 10
	// 120 bits in base 32: too many to guess from a digest, so the digest needs
	// neither a slow hash nor the secret key, and the codes outlive a lost key.
	recoveryCodeLength = 24
)

// Base 32 has no 0, 1 or 8, so those can only be misread letters.
var fixMisreadLetters = strings.NewReplacer("0", "o", "1", "l", "8", "b")

func (b *bound) RecoveryCodesLeft(ctx context.Context, user *authn.User) (int, error) {
	if !user.IsAuthenticated() {
		return 0, authn.ErrUnauthenticated
	}
	return b.store.CountCodes(ctx, user.ID)
}

func (b *bound) NewRecoveryCodes(ctx context.Context, user *authn.User) ([]string, error) {
	if !user.IsAuthenticated() {
		return nil, authn.ErrUnauthenticated
	}
	codes, digests := newRecoveryCodes(user.ID)
	if err := b.store.ReplaceCodes(ctx, user.ID, digests); err != nil {
		return nil, err
	}
	return codes, nil
}

func newRecoveryCodes(userID int64) (codes, digests []string) {
	for range recoveryCodeCount {
		code := strings.ToLower(rand.Text()[:recoveryCodeLength])
		codes = append(codes, code[:6]+"-"+code[6:12]+"-"+code[12:18]+"-"+code[18:])
		digests = append(digests, recoveryDigest(userID, code))
	}
	return codes, digests
}

func recoveryDigest(userID int64, code string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "regent.totp.recovery %d %s", userID, fixMisreadLetters.Replace(code)))
	return hex.EncodeToString(sum[:])
}
