package regent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/mail"
)

const (
	maxMailInFlight = 100
	mailTimeout     = time.Minute
)

// MailUser sends message to user's stored address, and to no other. An empty
// From is Config.MailFrom. A user with no address is [mail.ErrInvalidMessage].
func (a *Auth) MailUser(ctx context.Context, user *authn.User, message mail.Message) error {
	message, err := a.addressMail(user, message)
	if err != nil {
		return err
	}
	return a.config.Mail.Send(ctx, message)
}

// addressMail also checks the headers, which an application's sender may not.
func (a *Auth) addressMail(user *authn.User, message mail.Message) (mail.Message, error) {
	switch {
	case a.config.Mail == nil:
		return message, errors.New("regent: set Config.Mail and Config.MailFrom to send mail")
	case !user.IsAuthenticated():
		return message, authn.ErrUnauthenticated
	case user.Email == "":
		return message, fmt.Errorf("%w: user %d has no e-mail address", mail.ErrInvalidMessage, user.ID)
	}
	message.From, message.To = cmp.Or(message.From, a.config.MailFrom), []string{user.Email}
	return message, message.Validate()
}

func (c *Config) checkMail() error {
	if c.Mail == nil {
		return nil
	}
	if err := (mail.Message{From: c.MailFrom, To: []string{"kim@example.org"}}).Validate(); err != nil {
		return fmt.Errorf(`regent: Config.Mail needs a Config.MailFrom such as "News <news@example.org>": %w`, err)
	}
	return nil
}

// An outbox sends mail after the call that asked for it has returned.
type outbox struct {
	mu       sync.Mutex
	inFlight map[chan struct{}]bool // Each is closed when its mail is done.
}

// post runs send on a goroutine of its own, and passes any failure to report.
func (o *outbox) post(ctx context.Context, send func(context.Context) error, report func(error)) {
	done, ok := o.enter()
	if !ok {
		report(fmt.Errorf("%d messages are already waiting for the mail server", maxMailInFlight))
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
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), mailTimeout)
		defer cancel()
		if err := send(ctx); err != nil {
			report(err)
		}
	}()
}

func (o *outbox) enter() (done chan struct{}, ok bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.inFlight) >= maxMailInFlight {
		return nil, false
	}
	if o.inFlight == nil {
		o.inFlight = make(map[chan struct{}]bool)
	}
	done = make(chan struct{})
	o.inFlight[done] = true
	return done, true
}

func (o *outbox) leave(done chan struct{}) {
	o.mu.Lock()
	defer o.mu.Unlock()
	delete(o.inFlight, done)
	close(done)
}

// WaitForMail returns once the reset mail requested so far has been sent or has
// failed, or with the error of ctx. Call it before the process exits.
func (a *Auth) WaitForMail(ctx context.Context) error {
	a.outbox.mu.Lock()
	pending := slices.Collect(maps.Keys(a.outbox.inFlight))
	a.outbox.mu.Unlock()
	for _, done := range pending {
		select {
		case <-done:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
