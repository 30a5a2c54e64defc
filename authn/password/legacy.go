package password

import (
	"crypto/md5"  //nolint:gosec // Only to read old hashes.
	"crypto/sha1" //nolint:gosec // Only to read old hashes.
	"crypto/subtle"
	"encoding/hex"
	"hash"
	"regexp"
	"strings"

	"github.com/regent-auth/regent/authn/password/internal/descrypt"
)

// digestHash is md5$SALT$HEX or sha1$SALT$HEX, where the salt may be empty, or
// the bare hex of an MD5.
type digestHash struct {
	newHash func() hash.Hash
	salt    string
	digest  []byte
}

func parseDigest(fields []string) (stored, error) {
	if len(fields) == 1 {
		fields = []string{"md5", "", fields[0]}
	}
	if len(fields) != 3 {
		return nil, errMalformed
	}
	d := digestHash{salt: fields[1]}
	switch fields[0] {
	case "md5":
		d.newHash = md5.New
	case "sha1":
		d.newHash = sha1.New
	default:
		return nil, errMalformed
	}
	var err error
	d.digest, err = hex.DecodeString(fields[2])
	if err != nil || len(d.digest) != d.newHash().Size() || hex.EncodeToString(d.digest) != fields[2] {
		return nil, errMalformed
	}
	return d, nil
}

func (d digestHash) matches(raw string) bool {
	h := d.newHash()
	h.Write([]byte(d.salt + raw))
	return subtle.ConstantTimeCompare(h.Sum(nil), d.digest) == 1
}

var cryptShape = regexp.MustCompile(`^[./A-Za-z0-9]{13}$`)

// cryptHash is the last field of crypt$$HASH. It begins with its own salt.
type cryptHash string

func parseCrypt(fields []string) (stored, error) {
	if len(fields) != 3 || !cryptShape.MatchString(fields[2]) {
		return nil, errMalformed
	}
	return cryptHash(fields[2]), nil
}

func (c cryptHash) matches(raw string) bool {
	got := descrypt.Hash(raw, [2]byte{c[0], c[1]})
	// crypt(3) takes a C string, so no password that it hashed holds a NUL.
	return subtle.ConstantTimeCompare([]byte(got), []byte(c)) == 1 && !strings.Contains(raw, "\x00")
}
