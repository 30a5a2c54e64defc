package password

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
)

// MaxLength is the longest password, in bytes, that is hashed or validated.
const MaxLength = 4096

var (
	// ErrTooLong means that a password is longer than [MaxLength].
	ErrTooLong = errors.New("password: longer than 4096 bytes")
	// ErrBusy means that too many calls are waiting to hash. Try again shortly.
	ErrBusy = errors.New("password: too many hashes are waiting; try again shortly")
)

// A Hasher hashes and verifies passwords. It is safe for concurrent use. Share
// one in a process, since the bound on hashes in progress is per Hasher.
type Hasher struct {
	writer     writer
	slots      chan struct{}
	maxWaiting int64
	waiting    atomic.Int64
	work       atomic.Int64
}

// A writer is an algorithm, at its configured cost, that makes new hashes.
type writer interface {
	// write hashes raw under a new salt.
	write(raw string) (encoded string, work int, err error)
	// current reports whether write could have made s.
	current(s stored) bool
	// workOf is the work of verifying s; 0 if s is of another algorithm.
	workOf(s stored) int
	// padWork does the work of one write, minus done, and returns the work that it did.
	padWork(raw string, done int) (work int, err error)
}

// New returns a Hasher, or an error that names the setting at fault.
func New(config Config) (*Hasher, error) {
	config = config.withDefaults()
	if err := config.validate(); err != nil {
		return nil, fmt.Errorf("password: %w", err)
	}
	h := &Hasher{
		writer:     config.argon2Cost(),
		slots:      make(chan struct{}, config.MaxConcurrent),
		maxWaiting: int64(config.MaxWaiting),
	}
	if config.Algorithm == PBKDF2 {
		h.writer = pbkdf2Cost(config.Iterations)
	}
	return h, nil
}

// Hash returns the encoding of raw under a new salt.
func (h *Hasher) Hash(ctx context.Context, raw string) (string, error) {
	if len(raw) > MaxLength {
		return "", ErrTooLong
	}
	if err := h.acquire(ctx); err != nil {
		return "", err
	}
	defer h.release()

	encoded, work, err := h.writer.write(raw)
	h.work.Add(int64(work))
	return encoded, err
}

// Verify reports whether raw is the password behind encoded. For an unknown
// user, pass an empty encoded.
//
// Whatever the answer, it spends at least the work of one [Hasher.Hash]. A hash
// that is unusable, malformed or too costly matches nothing and is not an
// error, so that such an account cannot be told from any other; [Check] says
// what is wrong with it. The errors are [ErrTooLong], [ErrBusy] and the
// context's.
func (h *Hasher) Verify(ctx context.Context, raw, encoded string) (bool, error) {
	if len(raw) > MaxLength {
		return false, ErrTooLong
	}
	if err := h.acquire(ctx); err != nil {
		return false, err
	}
	defer h.release()

	ok, done := false, 0
	if s, err := parse(encoded); err == nil {
		ok, done = s.matches(raw), h.writer.workOf(s)
	}
	// Pad a match too, because the caller may still refuse an inactive user.
	rest, err := h.writer.padWork(raw, done)
	h.work.Add(int64(done + rest))
	return ok && err == nil, err
}

// NeedsRehash reports whether encoded is readable but differs from what h
// writes, in algorithm, cost or length of salt.
func (h *Hasher) NeedsRehash(encoded string) bool {
	s, err := parse(encoded)
	return err == nil && !h.writer.current(s)
}

// Stats describes the load on a [Hasher].
type Stats struct {
	// Running and Waiting count the calls that hash now, and that wait to.
	Running, Waiting int
	// Work is the total spent in the configured algorithm: iterations of PBKDF2,
	// or KiB of argon2 memory times passes.
	Work int64
}

// Stats returns the load on h, for metrics.
func (h *Hasher) Stats() Stats {
	return Stats{Running: len(h.slots), Waiting: int(h.waiting.Load()), Work: h.work.Load()}
}

func (h *Hasher) acquire(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case h.slots <- struct{}{}:
		return nil
	default:
	}

	defer h.waiting.Add(-1)
	if h.waiting.Add(1) > h.maxWaiting {
		return ErrBusy
	}
	select {
	case h.slots <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (h *Hasher) release() { <-h.slots }
