package password

import (
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/crypto/argon2"
)

const (
	maxArgon2Lanes = 64
	// Memory times passes: twenty times Django's default.
	maxArgon2Work = 4 << 20
	minKiBPerLane = 8
	// Django has never written a shorter digest, and a very short one would match
	// many passwords.
	minArgon2Digest = 16
)

// argon2Cost writes argon2id.
type argon2Cost struct{ memoryKiB, passes, lanes, digestBytes int }

func (c argon2Cost) check() error {
	switch {
	case c.lanes < 1 || c.lanes > maxArgon2Lanes:
		return fmt.Errorf("%d lanes are outside the limits of 1 to %d", c.lanes, maxArgon2Lanes)
	case c.memoryKiB < minKiBPerLane*c.lanes || c.memoryKiB > maxMemoryKiB:
		return fmt.Errorf("%d KiB of memory are outside the limits of %d to %d", c.memoryKiB, minKiBPerLane*c.lanes, maxMemoryKiB)
	case c.passes < 1 || c.passes > maxArgon2Work/c.memoryKiB:
		return fmt.Errorf("%d passes are outside the limits of 1 to %d for that memory", c.passes, maxArgon2Work/c.memoryKiB)
	}
	return nil
}

func (c argon2Cost) String() string {
	return fmt.Sprintf("m=%d,t=%d,p=%d", c.memoryKiB, c.passes, c.lanes)
}

func (c argon2Cost) work() int { return c.memoryKiB * c.passes }

func (c argon2Cost) write(raw string) (string, int, error) {
	a := argon2Hash{variant: "argon2id", cost: c, salt: []byte(newSalt())}
	b64 := base64.RawStdEncoding.EncodeToString
	encoded := fmt.Sprintf("argon2$%s$v=19$%s$%s$%s", a.variant, c, b64(a.salt), b64(a.derive(raw, c.digestBytes)))
	return encoded, c.work(), nil
}

func (c argon2Cost) current(s stored) bool {
	a, ok := s.(argon2Hash)
	return ok && a.variant == "argon2id" && a.cost == c && len(a.salt) >= saltLength
}

func (argon2Cost) workOf(s stored) int {
	a, _ := s.(argon2Hash)
	return a.cost.work()
}

// padWork runs the configured passes over just enough memory to complete the work.
func (c argon2Cost) padWork(raw string, done int) (int, error) {
	if done >= c.work() {
		return 0, nil
	}
	c.memoryKiB = max(c.memoryKiB-done/c.passes, minKiBPerLane*c.lanes)
	_, work, err := c.write(raw)
	return work, err
}

// argon2Hash is argon2$VARIANT$v=19$m=MEMORY,t=PASSES,p=LANES$SALT$DIGEST.
type argon2Hash struct {
	variant      string
	cost         argon2Cost
	salt, digest []byte
}

func parseArgon2(fields []string) (stored, error) {
	if len(fields) < 3 {
		return nil, errMalformed
	}
	if (fields[1] != "argon2id" && fields[1] != "argon2i") || fields[2] != "v=19" {
		return nil, errors.New("only argon2id and argon2i of version 19 can be read")
	}
	if len(fields) != 6 {
		return nil, errMalformed
	}
	cost, isCost := parseArgon2Cost(fields[3])
	salt, isSalt := decode(base64.RawStdEncoding, fields[4])
	digest, isDigest := decode(base64.RawStdEncoding, fields[5])
	if !isCost || !isSalt || !isDigest || len(salt) < 8 || len(digest) < minArgon2Digest {
		return nil, errMalformed
	}
	cost.digestBytes = len(digest)
	return argon2Hash{variant: fields[1], cost: cost, salt: salt, digest: digest}, cost.check()
}

func parseArgon2Cost(field string) (argon2Cost, bool) {
	rest, hasMemory := strings.CutPrefix(field, "m=")
	m, rest, _ := strings.Cut(rest, ",t=")
	t, p, _ := strings.Cut(rest, ",p=")
	memory, isMemory := number(m)
	passes, isPasses := number(t)
	lanes, isLanes := number(p)
	return argon2Cost{memoryKiB: memory, passes: passes, lanes: lanes}, hasMemory && isMemory && isPasses && isLanes
}

func (a argon2Hash) derive(raw string, size int) []byte {
	key := argon2.IDKey
	if a.variant == "argon2i" {
		key = argon2.Key
	}
	//nolint:gosec // check and maxEncodedLength bound all four numbers.
	return key([]byte(raw), a.salt, uint32(a.cost.passes), uint32(a.cost.memoryKiB), uint8(a.cost.lanes), uint32(size))
}

func (a argon2Hash) matches(raw string) bool {
	return subtle.ConstantTimeCompare(a.derive(raw, len(a.digest)), a.digest) == 1
}
