package password_test

import (
	"context"
	"errors"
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
