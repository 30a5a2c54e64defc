// Package outbox sends mail after the call that asked for it has returned.
package outbox

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	maxInFlight = 100
	timeout     = time.Minute
)

// An Outbox is safe for concurrent use. The zero Outbox is ready.
type Outbox struct {
	mu       sync.Mutex
	inFlight map[chan struct{}]bool // Each is closed when its mail is done.
}

// Post runs send on a goroutine of its own, and passes any failure to report.
func (o *Outbox) Post(ctx context.Context, send func(context.Context) error, report func(error)) {
	done, ok := o.enter()
	if !ok {
		report(fmt.Errorf("%d messages are already waiting for the mail server", maxInFlight))
		return
	}
	go func() {
		defer o.leave(done)
		// net/http would have kept a sender's panic from ending the process.
		defer func() {
			if p := recover(); p != nil {
				report(fmt.Errorf("the sender panicked: %v", p))
			}
		}()
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeout)
		defer cancel()
		if err := send(ctx); err != nil {
			report(err)
		}
	}()
}

func (o *Outbox) enter() (done chan struct{}, ok bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.inFlight) >= maxInFlight {
		return nil, false
	}
	if o.inFlight == nil {
		o.inFlight = make(map[chan struct{}]bool)
	}
	done = make(chan struct{})
	o.inFlight[done] = true
	return done, true
}

func (o *Outbox) leave(done chan struct{}) {
	o.mu.Lock()
	defer o.mu.Unlock()
	delete(o.inFlight, done)
	close(done)
}

// Wait returns once the mail posted so far is done, or with the error of ctx.
func (o *Outbox) Wait(ctx context.Context) error {
	o.mu.Lock()
	pending := slices.Collect(maps.Keys(o.inFlight))
	o.mu.Unlock()
	for _, done := range pending {
		select {
		case <-done:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
