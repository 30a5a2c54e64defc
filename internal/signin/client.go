package signin

import (
	"context"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/regent-auth/regent/authn"
)

// WithClient returns r's context with its [authn.Client].
func (sv *Service) WithClient(r *http.Request) context.Context {
	client := authn.Client{Addr: parseAddr(r.RemoteAddr), UserAgent: r.UserAgent()}
	if _, unix := r.Context().Value(http.LocalAddrContextKey).(*net.UnixAddr); unix {
		client.Addr = netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	client.Proxied = sv.trusts(client.Addr)
	if client.Proxied {
		client.Addr = sv.forwardedFor(client.Addr, r.Header.Values("X-Forwarded-For"))
	}
	return authn.WithClient(r.Context(), client)
}

// forwardedFor reads from the right, where trusted proxies append, and stops at
// the first hop that is not one. The visitor wrote whatever lies further left.
func (sv *Service) forwardedFor(peer netip.Addr, headers []string) netip.Addr {
	for hops := strings.Join(headers, ","); sv.trusts(peer) && hops != ""; {
		comma := strings.LastIndexByte(hops, ',')
		hop := parseAddr(strings.TrimSpace(hops[comma+1:]))
		if !hop.IsValid() {
			break
		}
		peer, hops = hop, hops[:max(comma, 0)]
	}
	return peer
}

func (sv *Service) trusts(addr netip.Addr) bool {
	return slices.ContainsFunc(sv.TrustedProxies, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// parseAddr takes an address with or without a port, and gives the zero Addr for anything else.
func parseAddr(text string) netip.Addr {
	withPort, err := netip.ParseAddrPort(text)
	addr := withPort.Addr()
	if err != nil {
		addr, _ = netip.ParseAddr(text)
	}
	return addr.Unmap().WithZone("")
}
