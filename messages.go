package regent

import (
	"cmp"
	"context"
	"fmt"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/hidden"
)

// Messages is a queue for each user, of notices to show on their next page,
// whichever browser asks for it. A queue keeps its newest 100.
type Messages struct{ a *Auth }

// Messages returns the users' message queues.
func (a *Auth) Messages() Messages { return Messages{a} }

// Add queues text, of up to 2,000 characters, for user. The anonymous user has
// no queue: that is [authn.ErrUnauthenticated].
func (ms Messages) Add(ctx context.Context, user *authn.User, level authn.Level, text string) error {
	if !user.IsAuthenticated() {
		return fmt.Errorf("%w: the anonymous user has no message queue; use the session", authn.ErrUnauthenticated)
	}
	if err := ms.a.ensureStub(ctx, user); err != nil {
		return err
	}
	return hidden.Of(ms.a.store).Messages().Add(ctx, user.ID, cmp.Or(level, authn.LevelInfo), text)
}

// Peek returns user's messages, oldest first, and leaves them in the queue.
func (ms Messages) Peek(ctx context.Context, user *authn.User) ([]authn.Message, error) {
	if !user.IsAuthenticated() {
		return nil, nil
	}
	return hidden.Of(ms.a.store).Messages().Of(ctx, user.ID)
}

// Clear removes messages that have been shown. One that was added since they
// were read stays.
func (ms Messages) Clear(ctx context.Context, user *authn.User, shown []authn.Message) error {
	if !user.IsAuthenticated() {
		return nil
	}
	ids := make([]int64, len(shown))
	for i, m := range shown {
		ids[i] = m.ID
	}
	return hidden.Of(ms.a.store).Messages().Delete(ctx, user.ID, ids...)
}

// Take is [Messages.Peek] and then [Messages.Clear].
func (ms Messages) Take(ctx context.Context, user *authn.User) ([]authn.Message, error) {
	messages, err := ms.Peek(ctx, user)
	if err != nil {
		return nil, err
	}
	if err := ms.Clear(ctx, user, messages); err != nil {
		return nil, err
	}
	return messages, nil
}
