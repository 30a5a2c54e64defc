package regentecho_test

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"testing"

	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"

	regentecho "github.com/regent-auth/regent/adapters/echo"
	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/webtest"
)

// withErrorPage is a site whose HTTPErrorHandler writes a page of its own.
func withErrorPage(s *webtest.Site, _ nethttp.Config, accounts http.Handler) (http.Handler, error) {
	guard, e := regentecho.New(s.Auth), echo.New()
	e.HTTPErrorHandler = func(err error, c echo.Context) {
		refusal, _ := errors.AsType[*echo.HTTPError](err)
		visitor := regentecho.VisitorOf(c)
		messages, _ := visitor.Messages()
		s.Must(c.String(refusal.Code, fmt.Sprintf("Sorry, %s. %s (%d messages)", visitor.User(), refusal.Message, len(messages))))
	}
	ok := func(c echo.Context) error { return c.String(http.StatusOK, "done") }
	load := func(c echo.Context) (*webtest.Story, error) {
		status, _ := strconv.Atoi(c.Param("status"))
		return nil, echo.NewHTTPError(status, "The loader says so.")
	}
	e.Use(middleware.Gzip(), guard.Middleware)
	e.Any("/accounts/*", echo.WrapHandler(accounts))
	e.Group("/desk", guard.LoginRequired()).GET("/add", ok, guard.PermissionRequired("news.add_story"))
	e.GET("/load/:status", ok, regentecho.ObjectPermissionRequired(guard, "news.view_story", load))
	e.GET("/wrapped", echo.WrapHandler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		nethttp.GuardOf(r).Refuse(w, r, nethttp.ErrForbidden)
	})))
	e.POST("/save", func(c echo.Context) error {
		return errors.Join(regentecho.Session(c).Set("draft", "text"), ok(c))
	})
	return e, nil
}

func TestErrorsGoThroughTheHTTPErrorHandler(t *testing.T) {
	s := webtest.Start(t, withErrorPage, webtest.Options{})
	ann := s.SignIn("ann")
	s.Must(s.Auth.Messages().Add(t.Context(), s.Ann, authn.LevelInfo, "Hello"))
	ann.Get("/desk/add").Want(403, "Sorry, ann. You do not have permission to do that. (1 messages)")
	ann.Get("/wrapped").Want(403, "Sorry, ann.", "(0 messages)")
	s.Client("Accept", "application/json").Get("/desk/add").Want(401, "Sorry, AnonymousUser. Sign in")
	s.Client("Sec-Fetch-Site", "cross-site").Post("/save").Want(403, "Sorry, AnonymousUser. This request came from another site")

	ann.Get("/load/400").Want(400, "The loader says so.")
	ann.Get("/load/404").Want(404, "Sorry, ann. Not Found")
	s.Client().Get("/load/404").LeadsTo("/accounts/login/?next=/load/404")

	s.Exec("CREATE TRIGGER no_update BEFORE UPDATE ON django_session BEGIN SELECT RAISE(ABORT, 'disk full'); END")
	ann.Post("/save").Want(503, "Sorry, ann. The service is unavailable").Lacks("done", "disk full")
}

func TestAnErrorHandlerInConfigIsRefused(t *testing.T) {
	auth := webtest.Start(t, webtest.Echo, webtest.Options{}).Auth
	_, err := regentecho.NewWithConfig(auth, nethttp.Config{ErrorHandler: func(http.ResponseWriter, *http.Request, *nethttp.Error) {}})
	if err == nil {
		t.Error("a handler that would never be called was accepted")
	}
}
