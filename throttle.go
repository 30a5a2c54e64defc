package regent

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/hidden"
)

// Throttle runs try under the limits that guard sign-in, for an application's
// own secrets. action, such as "invitation", keeps its counts apart, and name is
// what is being guessed at. Any error from try counts as a failure, and is
// returned. Past a limit try does not run, and the error is [authn.ErrThrottled].
func (a *Auth) Throttle(ctx context.Context, action, name string, try func() error) error {
	attempt, err := a.beginAttempt(ctx, "app:"+action, name)
	if err != nil {
		return err
	}
	if err := try(); err != nil {
		return err
	}
	attempt.forgive(ctx)
	return nil
}

// An attempt is counted as a failure before it is judged, and forgiven if it
// succeeds, so that many at once cannot all pass the same check.
type attempt struct {
	a     *Auth
	taken map[string]hidden.Tally
}

// beginAttempt counts a guess at name from the context's client.
func (a *Auth) beginAttempt(ctx context.Context, action, name string) (*attempt, error) {
	limits := a.config.Throttle
	// Every spelling that finds one account shares its count.
	name = strings.TrimSpace(name)
	name = strings.TrimSpace(cases.Fold().String(norm.NFKC.String(name[:min(len(name), authn.MaxCredentialBytes)])))
	client := a.throttledClient(ctx)
	address, network := prefixOf(client, 64), prefixOf(client, 48)
	byName, byAddress := a.bucket(action, "name", name), a.bucket(action, "address", address)
	pair, widePair := a.bucket(action, "pair", name, address), a.bucket(action, "pair", name, network)

	buckets := slices.Compact([]string{pair, widePair, byName})
	// With no address, the count for it would be everybody's.
	if address != "" {
		buckets = append(buckets, byAddress)
	}
	return a.take(ctx, buckets, func(t map[string]hidden.Tally) (until []time.Time) {
		if t[byAddress].Hits > limits.PerAddress {
			until = append(until, t[byAddress].Ends)
		}
		if t[pair].Hits > limits.PerNameAndAddress {
			until = append(until, t[pair].Ends)
		}
		// A name under attack from many addresses is not locked, which would lock
		// its owner out. Instead each address gets a single try at it; in IPv6
		// each /48, which anybody can have for free.
		if t[byName].Hits > limits.PerName && t[widePair].Hits > 1 {
			until = append(until, slices.MinFunc([]time.Time{t[byName].Ends, t[widePair].Ends}, time.Time.Compare))
		}
		return until
	})
}

// throttledClient returns the context's client, and warns once if it has no address.
func (a *Auth) throttledClient(ctx context.Context) authn.Client {
	client := authn.ClientFrom(ctx)
	if !client.Addr.IsValid() && !a.config.Throttle.Disabled && !a.warnedOfNoAddress.Swap(true) {
		a.config.Logger.WarnContext(ctx, "regent: the context has no client address, so the throttle counts all visitors as one, "+
			"and anybody's wrong guesses lock an account's owner out; pass the context from Auth.WithClient")
	}
	return client
}

// beginCodeAttempt counts a guess at a second factor, from anywhere: a code is
// too short to allow each address its own tries. Only who knows the password
// gets here, and a new password starts a new count, which frees the owner.
func (a *Auth) beginCodeAttempt(ctx context.Context, user *authn.User) (*attempt, error) {
	bucket := a.bucket("second-factor", strconv.FormatInt(user.ID, 10), user.Password)
	return a.takeUpTo(ctx, bucket, a.config.Throttle.PerSecondFactor)
}

// countSignUp counts every try, since one that succeeds costs a hash too.
func (a *Auth) countSignUp(ctx context.Context) error {
	address := prefixOf(a.throttledClient(ctx), 64)
	if address == "" {
		return nil
	}
	_, err := a.takeUpTo(ctx, a.bucket("sign-up", "address", address), a.config.Throttle.PerAddress)
	return err
}

func (a *Auth) takeUpTo(ctx context.Context, bucket string, limit int) (*attempt, error) {
	return a.take(ctx, []string{bucket}, func(t map[string]hidden.Tally) []time.Time {
		if t[bucket].Hits > limit {
			return []time.Time{t[bucket].Ends}
		}
		return nil
	})
}

// take counts one more in each bucket, unless blocked gives times to wait for.
// A guess that is not judged is no failure, so it does not lengthen the wait.
func (a *Auth) take(ctx context.Context, buckets []string, blocked func(map[string]hidden.Tally) []time.Time) (*attempt, error) {
	if a.config.Throttle.Disabled {
		return &attempt{a: a}, nil
	}
	taken, err := hidden.Of(a.store).Throttle().Take(ctx, buckets, a.config.Throttle.Window, func(t map[string]hidden.Tally) error {
		until := blocked(t)
		if len(until) == 0 {
			return nil
		}
		wait := slices.MaxFunc(until, time.Time.Compare).Sub(a.now()) + time.Second - 1
		return &authn.ThrottledError{RetryAfter: max(wait.Truncate(time.Second), time.Second)}
	})
	if err != nil {
		return nil, err
	}
	return &attempt{a, taken}, nil
}

// forgive takes back this attempt alone. Earlier failures stand, or an attacker
// with an account of their own could wipe them.
func (t *attempt) forgive(ctx context.Context) {
	// A visitor who hangs up after giving the right password has not failed.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	if err := hidden.Of(t.a.store).Throttle().Return(ctx, t.taken); err != nil {
		t.a.config.Logger.WarnContext(ctx, "regent: an attempt stays counted as a failure", "error", err)
	}
	t.taken = nil
}

// unjudged reports whether err came from an outage rather than from the guess
// or the guesser.
func unjudged(ctx context.Context, err error) bool {
	return ctx.Err() == nil && !errors.Is(err, authn.ErrRefused)
}

// bucket hashes its parts with the secret key, since people type passwords into
// the name field.
func (a *Auth) bucket(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "regent.throttle %q %q", a.config.SecretKey, parts))
	return hex.EncodeToString(sum[:])
}

// prefixOf returns an IPv4 address whole, the first bits of an IPv6 address, of
// which one subscriber has many, or "" if it is unknown.
func prefixOf(client authn.Client, bits int) string {
	switch addr := client.Addr.Unmap(); {
	case addr.Is6():
		prefix, _ := addr.Prefix(bits) // Only more than 128 bits could fail.
		return prefix.String()
	case addr.Is4():
		return addr.String()
	}
	return ""
}
