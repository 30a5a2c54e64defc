package site

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	regentecho "github.com/regent-auth/regent/adapters/echo"
	"github.com/regent-auth/regent/adapters/nethttp"
)

//go:embed templates
var templates embed.FS

// The stylesheet is part of each page, so that a page that reports a failure has it too.
//
//go:embed style.css
var stylesheet template.CSS

var securityPolicy = func() string {
	sum := sha256.Sum256([]byte(stylesheet))
	return "default-src 'none'; img-src data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; " +
		"style-src 'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}()

// A page is a template that shows a T, inside the layout.
type page[T any] struct{ template *template.Template }

func pageOf[T any](file string) page[T] {
	return page[T]{template.Must(template.ParseFS(templates, "templates/layout.html", "templates/"+file))}
}

// A frame is what a template is given.
type frame[T any] struct {
	Page T
	// Visitor answers a template's questions on the user, permissions and messages.
	Visitor    nethttp.Visitor
	Name, Here string
	SignUp     bool
	// Failed is true when it is not known who the visitor is.
	Failed     bool
	Stylesheet template.CSS
}

// render answers with the whole page or, if a check in it fails, with none of it.
func (p page[T]) render(s *site, c echo.Context, status int, content T) error {
	f := frame[T]{Page: content, Name: Name, Here: c.Request().URL.RequestURI(), SignUp: s.Accounts.SignUp, Stylesheet: stylesheet}
	// After a failure, do not ask the database for messages: it may be what failed.
	f.Failed = status >= http.StatusInternalServerError
	if !f.Failed {
		f.Visitor = regentecho.VisitorOf(c)
	}
	var html bytes.Buffer
	if err := p.template.Execute(&html, f); err != nil {
		return err
	}
	header := c.Response().Header()
	header.Set("Content-Security-Policy", securityPolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	return c.HTMLBlob(status, html.Bytes())
}

// refuseOnError answers a handler's error as a guard would: 404 for a missing
// row, 403 for a refusal, and 503 when the database fails.
func (s *site) refuseOnError(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		err := next(c)
		if _, answered := errors.AsType[*echo.HTTPError](err); err == nil || answered {
			return err
		}
		return s.guard.Refuse(c, err)
	}
}

type problem struct {
	Status       int
	Title, Cause string
}

var problemPage = pageOf[problem]("problem.html")

// showError never quotes a rule. To learn why, run "demo can USER PERM KEY".
func (s *site) showError(err error, c echo.Context) {
	if c.Response().Committed {
		return
	}
	refusal, ok := errors.AsType[*echo.HTTPError](err)
	if !ok {
		s.Auth.Site().Logger.Error("request failed", "error", err)
		refusal = echo.ErrInternalServerError
	}
	p := problem{refusal.Code, http.StatusText(refusal.Code), fmt.Sprint(refusal.Message)}
	if strings.HasPrefix(c.Request().URL.Path, "/api/") || strings.Contains(c.Request().Header.Get("Accept"), "json") {
		_ = c.JSON(p.Status, map[string]string{"message": p.Cause}) // If it fails, the client has gone.
		return
	}
	switch p.Status {
	case http.StatusForbidden:
		p.Title = "You may not do that"
		if errors.Is(err, nethttp.ErrForbidden) {
			p.Cause = "The newsroom's rules do not give you permission. Nothing was changed."
		}
	case http.StatusNotFound:
		p.Title, p.Cause = "There is nothing here", "The page does not exist, or it is not yours to see."
	case http.StatusServiceUnavailable:
		p.Title = "The presses have stopped"
	}
	if err := problemPage.render(s, c, p.Status, p); err != nil {
		_ = c.String(p.Status, p.Cause) // As above.
	}
}
