package authn

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/regent-auth/regent/authn/password"
)

// FixedBackend is one login given in the configuration, such as an operator's.
// Its account is created at the first sign-in, and its sessions end when the
// name or the hash changes. The default ID is "fixed".
type FixedBackend struct {
	BackendInfo
	// Username is required, and must be typed in the same letter case.
	Username string
	// PasswordHash is required: a hash in Django's encoding, never the password.
	PasswordHash string
	// IsStaff and IsSuperuser are set on the account at every sign-in.
	IsStaff, IsSuperuser bool

	passwords *password.Hasher
}

// Bind implements [Binder].
func (b FixedBackend) Bind(site Services) (Backend, error) {
	if b.Username == "" || !password.IsUsable(b.PasswordHash) {
		return nil, errors.New("FixedBackend needs a Username and a usable PasswordHash")
	}
	if err := password.Check(b.PasswordHash); err != nil {
		return nil, fmt.Errorf("FixedBackend.PasswordHash must be the result of password.Hasher.Hash: %w", err)
	}
	b.ID, b.Name, b.passwords = cmp.Or(b.ID, "fixed"), cmp.Or(b.Name, "Password"), site.Passwords
	return b, nil
}

// Fields implements [FormBackend].
func (FixedBackend) Fields() []Field { return passwordFields("Username") }

// Authenticate implements [FormBackend].
func (b FixedBackend) Authenticate(ctx context.Context, c Credentials) (Identity, error) {
	// Hashing for every name keeps the configured one from showing in the timing.
	ok, err := b.passwords.Verify(ctx, c["password"], b.PasswordHash)
	if !ok || strings.TrimSpace(c["username"]) != b.Username {
		return Identity{}, cmp.Or(err, ErrPass)
	}
	return Identity{
		Subject: b.Username,
		Initial: Attributes{Username: &b.Username},
		Always:  Attributes{IsStaff: &b.IsStaff, IsSuperuser: &b.IsSuperuser},
	}, nil
}

// Resume implements [Resumer]. The stamp covers the flags too, so that taking
// one away has effect at once.
func (b FixedBackend) Resume(context.Context, *User) (stamp string, err error) {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %t %t", b.Username, b.PasswordHash, b.IsStaff, b.IsSuperuser))
	return hex.EncodeToString(sum[:16]), nil
}
