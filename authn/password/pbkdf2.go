package password

import (
	"crypto/pbkdf2"
	"crypto/sha1" //nolint:gosec // Only to read old hashes.
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"hash"
)

// Django 6.0 uses 1,200,000, and adds about a fifth with each release.
const maxIterations = 20_000_000

func checkIterations(n int) error {
	if n < 1 || n > maxIterations {
		return fmt.Errorf("%d iterations are outside the limits of 1 to %d", n, maxIterations)
	}
	return nil
}

// pbkdf2Hash is ALGORITHM$ITERATIONS$SALT$DIGEST.
type pbkdf2Hash struct {
	algorithm  string
	iterations int
	salt       string
	digest     []byte
}

func parsePBKDF2(fields []string) (stored, error) {
	if len(fields) != 4 {
		return nil, errMalformed
	}
	iterations, isNumber := number(fields[1])
	digest, isBase64 := decode(base64.StdEncoding, fields[3])
	p := pbkdf2Hash{algorithm: fields[0], iterations: iterations, salt: fields[2], digest: digest}
	if !isNumber || !isBase64 || p.salt == "" || len(digest) != p.newHash().Size() {
		return nil, errMalformed
	}
	return p, checkIterations(iterations)
}

func (p pbkdf2Hash) newHash() hash.Hash {
	if p.algorithm == PBKDF2 {
		return sha256.New()
	}
	return sha1.New() //nolint:gosec // Only to read old hashes.
}

func (p pbkdf2Hash) derive(raw string) ([]byte, error) {
	return pbkdf2.Key(p.newHash, raw, []byte(p.salt), p.iterations, p.newHash().Size())
}

func (p pbkdf2Hash) matches(raw string) bool {
	digest, err := p.derive(raw)
	return err == nil && subtle.ConstantTimeCompare(digest, p.digest) == 1
}

// pbkdf2Cost writes PBKDF2-SHA256 with that many iterations.
type pbkdf2Cost int

func (c pbkdf2Cost) write(raw string) (string, int, error) {
	p := pbkdf2Hash{algorithm: PBKDF2, iterations: int(c), salt: newSalt()}
	digest, err := p.derive(raw)
	if err != nil {
		return "", 0, fmt.Errorf("password: %w", err)
	}
	encoded := fmt.Sprintf("%s$%d$%s$%s", p.algorithm, p.iterations, p.salt, base64.StdEncoding.EncodeToString(digest))
	return encoded, p.iterations, nil
}

func (c pbkdf2Cost) current(s stored) bool {
	p, ok := s.(pbkdf2Hash)
	return ok && p.algorithm == PBKDF2 && p.iterations == int(c) && len(p.salt) >= saltLength
}

func (pbkdf2Cost) workOf(s stored) int {
	p, _ := s.(pbkdf2Hash)
	return p.iterations
}

func (c pbkdf2Cost) padWork(raw string, done int) (int, error) {
	if done >= int(c) {
		return 0, nil
	}
	_, work, err := (c - pbkdf2Cost(done)).write(raw)
	return work, err
}
