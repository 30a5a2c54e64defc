package password

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/crypto/bcrypt"
)

// Sixteen times the work of Django's 12.
const maxBcryptCost = 16

// The bcrypt package ignores what follows the digest, so the shape is ours to check.
var bcryptShape = regexp.MustCompile(`^\$2[aby]\$\d\d\$[./A-Za-z0-9]{53}$`)

// bcryptHash is bcrypt$CRYPT or bcrypt_sha256$CRYPT, where CRYPT is $2b$COST$….
type bcryptHash struct {
	prehashed bool
	crypt     []byte
}

func parseBcrypt(fields []string) (stored, error) {
	crypt := []byte(strings.Join(fields[1:], "$"))
	cost, err := bcrypt.Cost(crypt)
	if err != nil || !bcryptShape.Match(crypt) {
		return nil, errMalformed
	}
	if cost > maxBcryptCost {
		return nil, fmt.Errorf("cost %d is outside the limits of %d to %d", cost, bcrypt.MinCost, maxBcryptCost)
	}
	return bcryptHash{prehashed: fields[0] == "bcrypt_sha256", crypt: crypt}, nil
}

func (b bcryptHash) matches(raw string) bool {
	if b.prehashed {
		sum := sha256.Sum256([]byte(raw))
		raw = hex.EncodeToString(sum[:])
	}
	// bcrypt repeats its key with NUL between, so "a\x00a" would match "a".
	return bcrypt.CompareHashAndPassword(b.crypt, []byte(raw)) == nil && !strings.Contains(raw, "\x00")
}
