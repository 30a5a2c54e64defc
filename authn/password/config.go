package password

import (
	"cmp"
	"fmt"
	"runtime"
)

// The algorithms that a [Hasher] can write, under the names that [Algorithm]
// gives them.
const (
	Argon2 = "argon2"
	PBKDF2 = "pbkdf2_sha256"
)

// Config chooses what a [Hasher] writes. The zero value is safe.
type Config struct {
	// Algorithm is [Argon2], which writes argon2id, or [PBKDF2]. The default is
	// Argon2.
	Algorithm string

	// Iterations is the cost of PBKDF2. The default is 1,000,000.
	Iterations int

	// MemoryKiB, Passes and Lanes are the cost of argon2id. The defaults are
	// 65,536, 2 and 1. A hash can occupy as many cores as it has lanes.
	MemoryKiB, Passes, Lanes int

	// DigestBytes is the length of argon2id's digest, from 16 to 32. The default
	// is 32. Django rehashes a length that is not its own.
	DigestBytes int

	// MaxConcurrent bounds the hashes in progress. The default is half of
	// GOMAXPROCS, at least 1 and at most 8, which leaves cores for other requests.
	MaxConcurrent int

	// MaxWaiting bounds the calls that wait for their turn; further ones fail
	// with [ErrBusy]. The default is 128 times MaxConcurrent.
	MaxWaiting int
}

// InsecureTestConfig returns costs so low that a hash takes microseconds and
// protects nothing. It leaves the algorithm open.
func InsecureTestConfig() Config {
	return Config{Iterations: 1000, MemoryKiB: 64, Passes: 1, Lanes: 1, MaxConcurrent: 8}
}

// maxDigestBytes keeps a hash within Django's column.
const maxDigestBytes = 32

// ConfigOf returns the algorithm and cost under which a [Hasher] writes hashes
// like encoded, and false if it cannot write such a one.
func ConfigOf(encoded string) (Config, bool) {
	s, err := parse(encoded)
	if p, ok := s.(pbkdf2Hash); err == nil && ok && p.algorithm == PBKDF2 {
		return Config{Algorithm: PBKDF2, Iterations: p.iterations}, true
	}
	a, _ := s.(argon2Hash)
	if err != nil || a.variant != "argon2id" || a.cost.digestBytes > maxDigestBytes {
		return Config{}, false
	}
	return Config{Algorithm: Argon2, MemoryKiB: a.cost.memoryKiB, Passes: a.cost.passes, Lanes: a.cost.lanes, DigestBytes: a.cost.digestBytes}, true
}

func (c Config) withDefaults() Config {
	c.Algorithm = cmp.Or(c.Algorithm, Argon2)
	c.Iterations = cmp.Or(c.Iterations, 1_000_000)
	c.MemoryKiB = cmp.Or(c.MemoryKiB, 64<<10)
	c.Passes = cmp.Or(c.Passes, 2)
	c.Lanes = cmp.Or(c.Lanes, 1)
	c.DigestBytes = cmp.Or(c.DigestBytes, maxDigestBytes)
	c.MaxConcurrent = cmp.Or(c.MaxConcurrent, min(max(runtime.GOMAXPROCS(0)/2, 1), 8))
	c.MaxWaiting = cmp.Or(c.MaxWaiting, 128*c.MaxConcurrent)
	return c
}

// validate applies the limits on stored hashes, so that a Hasher can read all
// that it writes.
func (c Config) validate() error {
	if c.Algorithm != Argon2 && c.Algorithm != PBKDF2 {
		return fmt.Errorf("cannot write %q: Algorithm must be %q or %q", c.Algorithm, Argon2, PBKDF2)
	}
	if c.MaxConcurrent < 0 || c.MaxWaiting < 0 {
		return fmt.Errorf("MaxConcurrent (%d) and MaxWaiting (%d) must not be negative", c.MaxConcurrent, c.MaxWaiting)
	}
	if c.DigestBytes < minArgon2Digest || c.DigestBytes > maxDigestBytes {
		return fmt.Errorf("DigestBytes is %d; it must be from %d to %d", c.DigestBytes, minArgon2Digest, maxDigestBytes)
	}
	if err := checkIterations(c.Iterations); err != nil {
		return err
	}
	return c.argon2Cost().check()
}

func (c Config) argon2Cost() argon2Cost {
	return argon2Cost{memoryKiB: c.MemoryKiB, passes: c.Passes, lanes: c.Lanes, digestBytes: c.DigestBytes}
}
