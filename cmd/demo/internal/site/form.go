package site

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/labstack/echo/v4"
)

const maxFormBytes = 1 << 20

// A form is what was posted, and what is wrong with it.
type form struct {
	values url.Values
	faults []string
}

func readForm(c echo.Context) (*form, error) {
	r := c.Request()
	r.Body = http.MaxBytesReader(c.Response(), r.Body, maxFormBytes)
	err := r.ParseForm()
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, echo.NewHTTPError(http.StatusRequestEntityTooLarge, "The form is larger than 1 MiB.")
	}
	if err != nil {
		return nil, echo.NewHTTPError(http.StatusBadRequest, "The form could not be read.")
	}
	return &form{values: r.PostForm}, nil
}

// text reads a field of up to limit characters. One that was not sent keeps its value.
func (f *form) text(name, label string, limit int, value *string) {
	if !f.values.Has(name) {
		return
	}
	*value = strings.TrimSpace(strings.ReplaceAll(f.values.Get(name), "\r\n", "\n"))
	switch {
	case !isText(*value):
		f.refuse("The %s holds characters that are not text.", label)
	case utf8.RuneCountInString(*value) > limit:
		f.refuse("The %s is longer than %d characters.", label, limit)
	}
}

func (f *form) refuse(format string, args ...any) {
	f.faults = append(f.faults, fmt.Sprintf(format, args...))
}

func isText(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' })
}
