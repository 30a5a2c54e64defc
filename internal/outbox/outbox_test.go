package outbox_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/regent-auth/regent/internal/outbox"
)

func TestMailOutlivesItsRequestAndFailuresAreReported(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		var box outbox.Outbox
		reports := make(chan error, 3)
		request, end := context.WithCancel(t.Context())
		end()
		for _, send := range []func(context.Context) error{
			func(ctx context.Context) error { return ctx.Err() },
			func(context.Context) error { panic("no server") },
			func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() },
		} {
			box.Post(request, send, func(err error) { reports <- err })
		}
		if err := box.Wait(request); !errors.Is(err, context.Canceled) {
			t.Errorf("Wait gave %v while mail was in progress", err)
		}
		if err := box.Wait(t.Context()); err != nil || len(reports) != 2 {
			t.Fatalf("Wait gave %v after %d reports", err, len(reports))
		}
		if first, second := <-reports, <-reports; !strings.Contains(first.Error(), "no server") || !errors.Is(second, context.DeadlineExceeded) {
			t.Errorf("the reports are %v and %v", first, second)
		}
	})
}
