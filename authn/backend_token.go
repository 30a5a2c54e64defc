package authn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
)

// TokenPrefix starts every bearer token's secret, so that scanners can find one
// that has leaked and other backends can tell it from theirs.
const TokenPrefix = "regent_"

// TokenBackend recognises "Authorization: Bearer" with a token that the site
// has issued. It starts no session. A token of the site's form that is unknown,
// expired or revoked is refused; any other passes. The default ID is "token".
type TokenBackend struct {
	BackendInfo

	find func(ctx context.Context, secret string) (Token, error)
}

// Bind implements [Binder].
func (b TokenBackend) Bind(site Services) (Backend, error) {
	b.ID, b.find = cmp.Or(b.ID, "token"), site.Token
	return b, nil
}

// Recognize implements [RequestBackend].
func (b TokenBackend) Recognize(r *http.Request) (Identity, error) {
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	secret = strings.TrimLeft(secret, " ")
	if !strings.EqualFold(scheme, "Bearer") || !strings.HasPrefix(secret, TokenPrefix) {
		return Identity{}, ErrPass
	}
	token, err := b.find(r.Context(), secret)
	if errors.Is(err, ErrNotFound) {
		return Identity{}, fmt.Errorf("%w: the bearer token is unknown, expired or revoked", ErrRefused)
	}
	if err != nil {
		return Identity{}, err
	}
	return Identity{User: &User{ID: token.UserID}, Stateless: true}, nil
}
