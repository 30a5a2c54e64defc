package signin

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/facts"
)

// A backend is a configured backend with its defaults filled in.
type backend struct {
	authn.BackendInfo
	impl authn.Backend
}

var backendID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// A Chain is a site's backends, in the order in which they are asked.
type Chain []backend

// NewChain binds the backends to site and checks them. djangoPath is the default
// for their DjangoPath.
func NewChain(backends []authn.Backend, site authn.Services, djangoPath string, hasProxies bool) (chain Chain, _ error) {
	for i, impl := range backends {
		b, err := chain.bind(impl, site, hasProxies)
		if err != nil {
			return nil, fmt.Errorf("regent: Config.Backends[%d]: %w", i, err)
		}
		b.DjangoPath = cmp.Or(b.DjangoPath, djangoPath)
		chain = append(chain, b)
	}
	return chain, nil
}

func (c Chain) bind(impl authn.Backend, site authn.Services, hasProxies bool) (b backend, err error) {
	if binder, ok := impl.(authn.Binder); ok {
		if impl, err = binder.Bind(site); err != nil {
			return b, err
		}
	}
	if impl == nil {
		return b, errors.New("it is nil")
	}
	b = backend{impl.Info(), impl}
	if !backendID.MatchString(b.ID) {
		return b, fmt.Errorf(`its ID %q must be 1 to 64 letters, digits and ".-_"`, b.ID)
	}
	if _, taken := c.byID(b.ID); taken {
		return b, fmt.Errorf("an earlier backend has the ID %q; give each its own", b.ID)
	}
	switch impl := impl.(type) {
	case authn.FormBackend:
		if len(impl.Fields()) == 0 {
			return b, errors.New("it declares no fields")
		}
	case authn.RequestBackend, authn.RedirectBackend:
	default:
		if !facts.Contributes(impl) {
			return b, fmt.Errorf("%T is not a FormBackend, RequestBackend or RedirectBackend, and adds no facts to checks; check its methods and their receivers", impl)
		}
	}
	if _, remote := impl.(authn.RemoteUserBackend); remote && !hasProxies {
		return b, errors.New("RemoteUserBackend needs Config.TrustedProxies")
	}
	return b, nil
}

func (c Chain) byID(id string) (backend, bool) {
	return c.first(func(b backend) bool { return b.ID == id })
}

func (c Chain) first(matches func(backend) bool) (backend, bool) {
	i := slices.IndexFunc(c, matches)
	if i < 0 {
		return backend{}, false
	}
	return c[i], true
}

// modelBackend returns the first model backend of the chain.
func (c Chain) modelBackend() (backend, bool) {
	return c.first(func(b backend) bool { _, ok := b.impl.(authn.ModelBackend); return ok })
}

// backendAs returns the backend with this ID, if it is an F.
func backendAs[F authn.Backend](c Chain, id string) (backend, F, error) {
	b, _ := c.byID(id)
	impl, ok := b.impl.(F)
	if !ok {
		return b, impl, fmt.Errorf("%w: no backend of that kind has the ID %.64q", authn.ErrNotFound, id)
	}
	return b, impl, nil
}

// All returns the backends themselves.
func (c Chain) All() (all []authn.Backend) {
	for _, b := range c {
		all = append(all, b.impl)
	}
	return all
}

// Contributors returns the backends that add facts to checks.
func (c Chain) Contributors() (some []facts.Backend) {
	for _, b := range c {
		if facts.Contributes(b.impl) {
			some = append(some, facts.Backend{ID: b.ID, Impl: b.impl})
		}
	}
	return some
}

// LoginColumns returns the columns that the model backends look names up in, and
// the first one's label for them.
func (c Chain) LoginColumns() (columns []string, label string) {
	for _, b := range c {
		if model, ok := b.impl.(authn.ModelBackend); ok {
			if columns == nil {
				label = model.Label
			}
			columns = append(columns, model.By...)
		}
	}
	return columns, label
}
