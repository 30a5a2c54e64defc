package signin

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/session"
	"github.com/regent-auth/regent/internal/sessiondata"
)

const (
	redirectName     = "_regent_trip"
	redirectLifetime = 15 * time.Minute
)

// A redirectState is a sign-in that has left for a redirect backend's site.
type redirectState struct {
	Backend   string `json:"backend"`
	ReturnURL string `json:"return_url"`
	State     string `json:"state"`
	Memo      string `json:"memo"`
	Expires   int64  `json:"expires"`
}

// Begin starts a sign-in through a redirect backend, and returns where to send the browser.
func (sv *Service) Begin(ctx context.Context, s *authn.Session, id, returnURL string) (string, error) {
	_, impl, err := backendAs[authn.RedirectBackend](sv.Chain, id)
	if err != nil {
		return "", err
	}
	if s == nil {
		return "", errNoSession
	}
	state := rand.Text()
	address, memo, err := impl.Begin(ctx, authn.Trip{ReturnURL: returnURL, State: state})
	if err != nil {
		return "", fmt.Errorf("regent: backend %s: %w", id, err)
	}
	sessiondata.SetRecord(session.StateOf(s), redirectName, redirectState{id, returnURL, state, memo, sv.Now().Add(redirectLifetime).Unix()})
	if err := sv.Sessions.Save(ctx, s); err != nil {
		return "", err
	}
	return address, nil
}

// Finish checks the query that the browser came back with.
func (sv *Service) Finish(ctx context.Context, s *authn.Session, id string, query url.Values) (user *authn.User, err error) {
	b, impl, err := backendAs[authn.RedirectBackend](sv.Chain, id)
	if err != nil {
		return nil, err
	}
	if s == nil {
		return nil, errNoSession
	}
	defer func() { sv.reportFailure(ctx, "", err) }()

	// The state stops another site from signing this browser in to its own account.
	t, ok := sessiondata.Record[redirectState](session.StateOf(s), redirectName)
	if !ok || t.Backend != id || sv.Now().Unix() >= t.Expires ||
		subtle.ConstantTimeCompare([]byte(t.State), []byte(query.Get("state"))) != 1 {
		return nil, fmt.Errorf("%w: this browser has no such sign-in in progress; start again", authn.ErrRefused)
	}
	// Changing the key uses the state up: of two returns at once, one finds it gone.
	next := session.StateOf(s).Clone()
	next.Delete(redirectName)
	if err := sv.Sessions.Rekey(ctx, next, nil); errors.Is(err, authn.ErrSessionEnded) {
		return nil, fmt.Errorf("%w: this sign-in has been used; start again", authn.ErrRefused)
	} else if err != nil {
		return nil, err
	}
	*session.StateOf(s) = *next

	identity, err := impl.Finish(ctx, authn.Trip{ReturnURL: t.ReturnURL, State: t.State, Memo: t.Memo}, query)
	if errors.Is(err, authn.ErrPass) {
		return nil, authn.ErrRefused
	}
	if err != nil {
		return nil, fmt.Errorf("regent: backend %s: %w", id, err)
	}
	return sv.resolve(ctx, b, identity)
}
