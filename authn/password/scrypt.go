package password

import (
	"crypto/subtle"
	"encoding/base64"
	"fmt"

	"golang.org/x/crypto/scrypt"
)

const (
	scryptDigestSize = 64
	// N times r times p: twenty-five times Django 6.0's default.
	maxScryptWork = 16 << 20
	// scrypt takes 128*r bytes for each of N, and again for each of p.
	maxScryptBlocks = maxMemoryKiB * 1024 / 128
	maxScryptFactor = 64
)

// scryptHash is scrypt$N$SALT$R$P$DIGEST.
type scryptHash struct {
	n, r, p      int
	salt, digest []byte
}

func parseScrypt(fields []string) (stored, error) {
	if len(fields) != 6 {
		return nil, errMalformed
	}
	n, isN := number(fields[1])
	r, isR := number(fields[3])
	p, isP := number(fields[4])
	digest, isDigest := decode(base64.StdEncoding, fields[5])
	if !isN || !isR || !isP || !isDigest || n < 2 || n&(n-1) != 0 || fields[2] == "" || len(digest) != scryptDigestSize {
		return nil, errMalformed
	}
	if r > maxScryptFactor || p > maxScryptFactor || n > maxScryptBlocks/r || n*r > maxScryptWork/p {
		return nil, fmt.Errorf("the cost N=%d, r=%d, p=%d is outside the limits of %d KiB of memory, %d for r and p, and %d for N*r*p",
			n, r, p, maxMemoryKiB, maxScryptFactor, maxScryptWork)
	}
	return scryptHash{n: n, r: r, p: p, salt: []byte(fields[2]), digest: digest}, nil
}

func (s scryptHash) matches(raw string) bool {
	digest, err := scrypt.Key([]byte(raw), s.salt, s.n, s.r, s.p, scryptDigestSize)
	return err == nil && subtle.ConstantTimeCompare(digest, s.digest) == 1
}
