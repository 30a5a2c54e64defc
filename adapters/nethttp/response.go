package nethttp

import (
	"bufio"
	"context"
	"errors"
	"io"
	"maps"
	"net"
	"net/http"
	"strings"

	"github.com/regent-auth/regent/authn"
)

// A response saves the session at the last moment at which it can still set the
// cookie. If that fails, it discards what the handler writes, which may claim a
// success that was not stored.
type response struct {
	http.ResponseWriter
	request      *http.Request
	requestState *requestState
	// outer is the header as it was before the handler ran.
	outer  http.Header
	begun  bool
	status int
	err    error
}

func newResponse(w http.ResponseWriter, r *http.Request, v *requestState) *response {
	response := &response{ResponseWriter: w, request: r, requestState: v}
	if len(w.Header()) > 0 {
		response.outer = w.Header().Clone()
	}
	return response
}

func (w *response) begin() error {
	if w.begun {
		return w.err
	}
	w.begun = true
	g, session, h := w.requestState.guard, w.requestState.session, w.Header()
	err := w.save()
	// If another request ended the session, the browser may have a newer cookie. Keep that one.
	ended := errors.Is(err, authn.ErrSessionEnded)
	if err != nil && !ended {
		w.err = err
		return err
	}
	addVary(h)
	switch caching := h.Get("Cache-Control"); {
	case session.NeedsCookie() && !ended:
		http.SetCookie(w, g.cookieFor(w.request, session))
		// A shared cache that kept this response would hand out the session.
		if !strings.Contains(caching, "no-store") {
			h.Set("Cache-Control", "private, no-cache")
		}
	case caching == "" && w.requestState.user != nil:
		// Vary cannot name the headers that an application's own backends read.
		h.Set("Cache-Control", "private")
	}
	return nil
}

func (w *response) save() error {
	if !w.requestState.session.Modified() {
		return nil
	}
	return w.requestState.guard.auth.Sessions().Save(w.request.Context(), w.requestState.session)
}

func (w *response) finish() {
	g, ctx := w.requestState.guard, w.request.Context()
	if w.begun && w.err == nil {
		w.saveLateChanges(ctx)
	}
	err := w.begin()
	w.requestState.finished = true
	if err != nil {
		clear(w.Header())
		maps.Copy(w.Header(), w.outer)
		addVary(w.Header())
		g.Refuse(w.ResponseWriter, w.request, failure(err))
		return
	}
	// A page that failed, or a redirect, has shown nothing.
	sent := w.status != 0 && w.status/100 != 3 && w.status < http.StatusInternalServerError
	if sent && w.request.Method != http.MethodHead {
		w.requestState.clearShown(ctx)
	}
}

// saveLateChanges keeps what a handler changed after it began its response.
func (w *response) saveLateChanges(ctx context.Context) {
	session, log := w.requestState.session, w.requestState.guard.auth.Site().Logger
	if session.Modified() && session.Key() == "" {
		log.WarnContext(ctx, "regent: a new session was changed after the response began, too late for its cookie")
	} else if err := w.save(); err != nil && !errors.Is(err, authn.ErrSessionEnded) {
		log.ErrorContext(ctx, "regent: saving the session after the response began", "error", err)
	}
}

func addVary(h http.Header) {
	const on = "Cookie, Authorization"
	for _, value := range h["Vary"] {
		if value == on || value == "*" {
			return
		}
	}
	h.Add("Vary", on)
}

func (w *response) WriteHeader(status int) {
	if status < http.StatusOK && status != http.StatusSwitchingProtocols {
		w.ResponseWriter.WriteHeader(status) // Early hints: the real header is still to come.
		return
	}
	if w.begin() == nil {
		if w.status == 0 {
			w.status = status
		}
		w.ResponseWriter.WriteHeader(status)
	}
}

func (w *response) beginBody() error {
	if w.status == 0 {
		w.status = http.StatusOK
	}
	return w.begin()
}

func (w *response) Write(p []byte) (int, error) {
	if err := w.beginBody(); err != nil {
		return 0, err
	}
	return w.ResponseWriter.Write(p)
}

// ReadFrom lets [http.ServeContent] use sendfile.
func (w *response) ReadFrom(r io.Reader) (int64, error) {
	if err := w.beginBody(); err != nil {
		return 0, err
	}
	return io.Copy(w.ResponseWriter, r)
}

func (w *response) Flush() { _ = w.FlushError() }

func (w *response) FlushError() error {
	if err := w.beginBody(); err != nil {
		return err
	}
	return http.NewResponseController(w.ResponseWriter).Flush()
}

func (w *response) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	if err := w.begin(); err != nil {
		return nil, nil, err
	}
	return http.NewResponseController(w.ResponseWriter).Hijack()
}

func (w *response) Unwrap() http.ResponseWriter { return w.ResponseWriter }
