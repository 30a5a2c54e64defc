package regent

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/session"
)

// Backends is the site's chain of backends.
type Backends struct{ a *Auth }

// Backends returns the chain, for a sign-in page to build itself from.
func (a *Auth) Backends() Backends { return Backends{a} }

// A backend is a configured backend with its defaults filled in.
type backend struct {
	authn.BackendInfo
	impl authn.Backend
}

var backendID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

func (a *Auth) bindBackends(site authn.Services) error {
	for i, impl := range a.config.Backends {
		b, err := a.bindBackend(impl, site)
		if err != nil {
			return fmt.Errorf("regent: Config.Backends[%d]: %w", i, err)
		}
		a.backends = append(a.backends, b)
		if contributes(b.impl) {
			a.contributors = append(a.contributors, b)
		}
	}
	return nil
}

func (a *Auth) bindBackend(impl authn.Backend, site authn.Services) (b backend, err error) {
	if binder, ok := impl.(authn.Binder); ok {
		if impl, err = binder.Bind(site); err != nil {
			return b, err
		}
	}
	if impl == nil {
		return b, errors.New("it is nil")
	}
	b = backend{impl.Info(), impl}
	b.DjangoPath = cmp.Or(b.DjangoPath, a.config.Django.BackendPaths[0])
	if !backendID.MatchString(b.ID) {
		return b, fmt.Errorf(`its ID %q must be 1 to 64 letters, digits and ".-_"`, b.ID)
	}
	if _, taken := a.backend(b.ID); taken {
		return b, fmt.Errorf("an earlier backend has the ID %q; give each its own", b.ID)
	}
	switch impl := impl.(type) {
	case authn.FormBackend:
		if len(impl.Fields()) == 0 {
			return b, errors.New("it declares no fields")
		}
	case authn.RequestBackend, authn.RedirectBackend:
	default:
		if !contributes(impl) {
			return b, fmt.Errorf("%T is no FormBackend, RequestBackend or RedirectBackend, and has no say in checks; check its methods and their receivers", impl)
		}
	}
	if _, remote := impl.(authn.RemoteUserBackend); remote && len(a.config.TrustedProxies) == 0 {
		return b, errors.New("RemoteUserBackend needs Config.TrustedProxies")
	}
	return b, nil
}

func (a *Auth) backend(id string) (backend, bool) {
	i := slices.IndexFunc(a.backends, func(b backend) bool { return b.ID == id })
	if i < 0 {
		return backend{}, false
	}
	return a.backends[i], true
}

// modelBackend returns the first model backend of the chain.
func (a *Auth) modelBackend() (backend, bool) {
	for _, b := range a.backends {
		if _, ok := b.impl.(authn.ModelBackend); ok {
			return b, true
		}
	}
	return backend{}, false
}

// All returns the backends in order, the hidden ones too.
func (bs Backends) All() []authn.Backend {
	all := make([]authn.Backend, len(bs.a.backends))
	for i, b := range bs.a.backends {
		all[i] = b.impl
	}
	return all
}

// flow returns the backend with this ID, if it has the flow F.
func flow[F authn.Backend](a *Auth, id string) (backend, F, error) {
	b, _ := a.backend(id)
	impl, ok := b.impl.(F)
	if !ok {
		return b, impl, fmt.Errorf("%w: no backend of that kind has the ID %.64q", authn.ErrNotFound, id)
	}
	return b, impl, nil
}

const (
	tripName     = "_regent_trip"
	tripLifetime = 15 * time.Minute
)

// A trip is a sign-in that has left for a redirect backend's site.
type trip struct {
	Backend   string `json:"backend"`
	ReturnURL string `json:"return_url"`
	State     string `json:"state"`
	Memo      string `json:"memo"`
	Expires   int64  `json:"expires"`
}

// Begin starts a sign-in through the redirect backend with this ID, saves the
// session, and returns the address to send the browser to. returnURL is the
// absolute address of the handler that calls [Backends.Finish]. A session has
// one such sign-in at a time, for 15 minutes.
func (bs Backends) Begin(ctx context.Context, s *authn.Session, id, returnURL string) (string, error) {
	_, impl, err := flow[authn.RedirectBackend](bs.a, id)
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
	session.SetRecord(stateOf(s), tripName, trip{id, returnURL, state, memo, bs.a.now().Add(tripLifetime).Unix()})
	if err := bs.a.Sessions().Save(ctx, s); err != nil {
		return "", err
	}
	return address, nil
}

// Finish judges the query that the browser came back with, and returns the user
// to give to [Auth.Login]. A return that this session did not begin, or that is
// late or repeated, is [authn.ErrRefused].
func (bs Backends) Finish(ctx context.Context, s *authn.Session, id string, query url.Values) (user *authn.User, err error) {
	b, impl, err := flow[authn.RedirectBackend](bs.a, id)
	if err != nil {
		return nil, err
	}
	if s == nil {
		return nil, errNoSession
	}
	defer func() { bs.a.reportFailure(ctx, "", err) }()

	// The state stops another site from signing this browser in to its own account.
	t, ok := session.Record[trip](stateOf(s), tripName)
	if !ok || t.Backend != id || bs.a.now().Unix() >= t.Expires ||
		subtle.ConstantTimeCompare([]byte(t.State), []byte(query.Get("state"))) != 1 {
		return nil, fmt.Errorf("%w: this browser has no such sign-in in progress; start again", authn.ErrRefused)
	}
	// Changing the key uses the trip up: of two returns at once, one finds it gone.
	next := stateOf(s).Clone()
	next.Delete(tripName)
	if err := bs.a.rekey(ctx, next, nil); errors.Is(err, authn.ErrSessionEnded) {
		return nil, fmt.Errorf("%w: this sign-in has been used; start again", authn.ErrRefused)
	} else if err != nil {
		return nil, err
	}
	*stateOf(s) = *next

	identity, err := impl.Finish(ctx, authn.Trip{ReturnURL: t.ReturnURL, State: t.State, Memo: t.Memo}, query)
	if errors.Is(err, authn.ErrPass) {
		return nil, authn.ErrRefused
	}
	if err != nil {
		return nil, fmt.Errorf("regent: backend %s: %w", id, err)
	}
	return bs.a.resolve(ctx, b, identity)
}
