package regentecho

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/regent-auth/regent/adapters/nethttp"
)

// A call carries Echo's context into net/http middleware, and carries an error
// back out. That middleware has no other way to do either.
type call struct {
	echo echo.Context
	err  error
	// inside is true while the wrapped handler runs.
	inside bool
}

type callKey struct{}

func newCall(c echo.Context) (*call, *http.Request) {
	call, r := &call{echo: c}, c.Request()
	return call, r.WithContext(context.WithValue(r.Context(), callKey{}, call))
}

func callOf(r *http.Request) *call {
	call, _ := r.Context().Value(callKey{}).(*call)
	return call
}

func (call *call) enter(next echo.HandlerFunc, r *http.Request) {
	call.echo.SetRequest(r)
	call.inside = true
	call.err = next(call.echo)
	call.inside = false
}

// Middleware refuses cross-site requests, gives next the session and the user,
// and saves the session before the response begins. If the user cannot be read
// or the session cannot be saved, the answer is 503 and the cookie stays.
func (g *Guard) Middleware(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		original, response := c.Request(), c.Response()
		// The server removes the temporary files of its own request's form only.
		defer func() { original.MultipartForm = c.Request().MultipartForm }()
		call, r := newCall(c)
		writer := response.Writer
		g.http.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			response.Writer = w
			defer func() { response.Writer = writer }()
			call.enter(next, r)
		})).ServeHTTP(writer, r)
		return call.err
	}
}

func adapt(guard func(http.Handler) http.Handler) echo.MiddlewareFunc {
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			call, r := newCall(c)
			guard(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				call.enter(next, r)
			})).ServeHTTP(c.Response(), r)
			return call.err
		}
	}
}

func handleError(w http.ResponseWriter, r *http.Request, e *nethttp.Error) {
	err, ok := e.Cause.(*echo.HTTPError) //nolint:errorlint // Only the error that fromEcho wrapped.
	if !ok {
		err = &echo.HTTPError{Code: e.Status, Message: e.Message, Internal: e}
	}
	switch call := callOf(r); {
	case call == nil:
		http.Error(w, e.Message, e.Status)
	case call.inside:
		// A wrapped net/http handler refused, and cannot return the error.
		call.echo.Error(err)
	default:
		// If the session could not be saved, what the handler wrote was discarded.
		if response := call.echo.Response(); w == response.Writer {
			response.Committed, response.Size = false, 0
		}
		call.err = err
	}
}

// fromEcho makes the status of an Echo error known to package nethttp.
func fromEcho(err error) error {
	if e, ok := errors.AsType[*echo.HTTPError](err); ok {
		return &nethttp.Error{Status: e.Code, Message: fmt.Sprint(e.Message), Cause: e}
	}
	return err
}
