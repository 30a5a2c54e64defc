package authn

import (
	"context"
	"net/netip"
)

// A Client is where a request came from. The throttle counts by it, and a
// user's list of sessions shows it.
type Client struct {
	// Addr is the visitor's address, seen through trusted proxies. It is the zero
	// Addr when unknown.
	Addr netip.Addr
	// Proxied is true when the direct peer is a trusted proxy.
	Proxied bool
	// UserAgent is the browser's own description of itself.
	UserAgent string
}

type clientKey struct{}

// WithClient returns a context that carries c. The adapters' middleware does
// this for every request.
func WithClient(ctx context.Context, c Client) context.Context {
	return context.WithValue(ctx, clientKey{}, c)
}

// ClientFrom returns the client that ctx carries, or the zero Client.
func ClientFrom(ctx context.Context) Client {
	c, _ := ctx.Value(clientKey{}).(Client)
	return c
}
