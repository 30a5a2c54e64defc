package password

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

const (
	// Django's column holds 128 characters; a custom user table may be wider.
	maxEncodedLength = 512
	// 22 letters and digits carry 128 bits. Django rehashes a shorter salt.
	saltLength = 22
	// Django's own defaults take 100 MiB for argon2 and 16 MiB for scrypt.
	maxMemoryKiB = 256 << 10
)

var errMalformed = errors.New("malformed")

// A stored hash has been parsed, and found to be within the limits on cost.
type stored interface {
	matches(raw string) bool
}

// Algorithm returns Django's name for the algorithm of encoded, such as
// "pbkdf2_sha256" or "unsalted_md5"; otherwise "unusable" or "unknown". The
// result never quotes encoded, so it is safe to show.
func Algorithm(encoded string) string {
	name, _, salted := strings.Cut(encoded, "$")
	switch {
	case !IsUsable(encoded):
		return "unusable"
	case len(encoded) == 32 && !salted, len(encoded) == 37 && strings.HasPrefix(encoded, "md5$$"):
		return "unsalted_md5"
	case len(encoded) == 46 && strings.HasPrefix(encoded, "sha1$$"):
		return "unsalted_sha1"
	case parserOf(name) != nil:
		return name
	}
	return "unknown"
}

// Check says why no password can match encoded: its algorithm is unknown, it is
// malformed, or it costs more than the limits allow. It returns nil for a hash
// that can be verified and for one that is unusable on purpose. It hashes
// nothing, and the error quotes neither salt nor digest.
func Check(encoded string) error {
	if !IsUsable(encoded) {
		return nil
	}
	if _, err := parse(encoded); err != nil {
		return fmt.Errorf("password: %w", err)
	}
	return nil
}

func parse(encoded string) (stored, error) {
	if len(encoded) > maxEncodedLength {
		return nil, fmt.Errorf("the hash is longer than %d bytes", maxEncodedLength)
	}
	algorithm := Algorithm(encoded)
	parser := parserOf(algorithm)
	if parser == nil {
		return nil, errors.New("the hash is of no known algorithm")
	}
	s, err := parser(strings.Split(encoded, "$"))
	if err != nil {
		return nil, fmt.Errorf("%s hash: %w", algorithm, err)
	}
	return s, nil
}

func parserOf(algorithm string) func(fields []string) (stored, error) {
	switch algorithm {
	case PBKDF2, "pbkdf2_sha1":
		return parsePBKDF2
	case Argon2:
		return parseArgon2
	case "scrypt":
		return parseScrypt
	case "bcrypt", "bcrypt_sha256":
		return parseBcrypt
	case "md5", "sha1", "unsalted_md5", "unsalted_sha1":
		return parseDigest
	case "crypt":
		return parseCrypt
	}
	return nil
}

// number reads a positive integer in its canonical form. Django compares whole
// encodings, so to it "+1000" and "01000" are not 1000.
func number(field string) (int, bool) {
	n, err := strconv.Atoi(field)
	return n, err == nil && n > 0 && strconv.Itoa(n) == field
}

// decode reads base64 in its canonical form; Go's decoder alone skips newlines.
func decode(enc *base64.Encoding, field string) ([]byte, bool) {
	b, err := enc.DecodeString(field)
	return b, err == nil && enc.EncodeToString(b) == field
}
