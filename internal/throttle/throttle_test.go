package throttle_test

import (
	"errors"
	"log/slog"
	"net/netip"
	"testing"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/tables"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/internal/throttle"
)

func TestGuessesAreCountedByNameAndAddress(t *testing.T) {
	t.Parallel()
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	clock := func() time.Time { return now }
	limits := throttle.Limits{Window: time.Minute, PerNameAndAddress: 2, PerAddress: 4, PerName: 3}
	guesses := throttle.New(tables.New(dbtest.Migrated(t, clock)).Throttle, limits, "key", clock, slog.New(slog.DiscardHandler))
	for i, step := range []struct {
		later                time.Duration
		name, address        string
		isRight, isThrottled bool
	}{
		{name: "ann", address: "10.0.0.1", isRight: true},
		{name: "ann", address: "10.0.0.1"},
		{name: " ANN", address: "10.0.0.1"},
		{name: "ann", address: "10.0.0.1", isThrottled: true},
		// Past PerName, each address has one try.
		{name: "ann", address: "10.0.0.2"},
		{name: "ann", address: "10.0.0.2", isThrottled: true},
		{name: "ann", address: "10.0.0.3", isRight: true},
		{name: "bob", address: "10.0.0.1"},
		{name: "cat", address: "10.0.0.1"},
		{name: "dan", address: "10.0.0.1", isThrottled: true},
		{name: "ann", address: "10.0.0.1", later: time.Minute},
	} {
		now = now.Add(step.later)
		ctx := authn.WithClient(t.Context(), authn.Client{Addr: netip.MustParseAddr(step.address)})
		attempt, err := guesses.Begin(ctx, "sign-in", step.name)
		if errors.Is(err, authn.ErrThrottled) != step.isThrottled || err != nil && !step.isThrottled {
			t.Fatalf("step %d gave %v", i, err)
		}
		if step.isRight {
			attempt.Forgive(ctx)
		}
	}
}
