package password

import "context"

// Occupy takes one of h's turns, as a long hash would, until release is called.
func (h *Hasher) Occupy(ctx context.Context) (release func(), err error) {
	return h.release, h.acquire(ctx)
}
