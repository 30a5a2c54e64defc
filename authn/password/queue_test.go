package password_test

import (
	"context"
	"errors"
	"runtime"
	"testing"
	"testing/synctest"

	"github.com/regent-auth/regent/authn/password"
)

func TestHashesInProgressAreBounded(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		config := password.InsecureTestConfig()
		config.MaxConcurrent, config.MaxWaiting = 1, 2
		h := newHasher(t, config)
		release, err := h.Occupy(t.Context())
		if err != nil {
			t.Fatal(err)
		}

		impatient, giveUp := context.WithCancel(t.Context())
		results := make(chan error)
		go func() { _, err := h.Hash(impatient, "x"); results <- err }()
		go func() { _, err := h.Verify(t.Context(), "x", ""); results <- err }()
		synctest.Wait()
		if got, want := h.Stats(), (password.Stats{Running: 1, Waiting: 2}); got != want {
			t.Errorf("stats = %+v, want %+v", got, want)
		}
		if _, err := h.Verify(t.Context(), "x", ""); !errors.Is(err, password.ErrBusy) {
			t.Errorf("with a full queue: %v", err)
		}

		giveUp()
		if err := <-results; !errors.Is(err, context.Canceled) {
			t.Errorf("after giving up: %v", err)
		}
		release()
		if err := <-results; err != nil {
			t.Errorf("once a turn is free: %v", err)
		}
		if got, want := h.Stats(), (password.Stats{Work: 64}); got != want {
			t.Errorf("stats = %+v, want %+v", got, want)
		}
	})
}

// The number of cores is the whole process's, so this test runs alone.
func TestByDefaultHalfTheCoresHashAtOnce(t *testing.T) {
	defer runtime.SetDefaultGOMAXPROCS()
	for cores, want := range map[int]int{1: 1, 6: 3, 20: 8} {
		runtime.GOMAXPROCS(cores)
		synctest.Test(t, func(t *testing.T) {
			h := newHasher(t, password.Config{})
			for range 10 {
				go func() { _, _ = h.Occupy(t.Context()) }() // Those that wait give up when the test ends.
			}
			synctest.Wait()
			if got := h.Stats(); got.Running != want || got.Waiting != 10-want {
				t.Errorf("on %d cores the stats are %+v, want %d running", cores, got, want)
			}
		})
	}
}
