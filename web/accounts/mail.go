package accounts

import (
	"errors"
	"fmt"
	html "html/template"
	"io/fs"
	"net/url"
	"strings"
	text "text/template"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/mail"
	"github.com/regent-auth/regent/web/internal/serve"
)

const (
	subjectFile = "mail/password_reset_subject.txt"
	textFile    = "mail/password_reset.txt"
	htmlFile    = "mail/password_reset.html"
)

type resetMail struct {
	subject, text *text.Template
	// html is nil unless the application has one.
	html *html.Template
}

// resetMailData is what the mail's templates get.
type resetMailData struct {
	User              *authn.User
	SiteName, SiteURL string
	Link, UID, Token  string
	// ValidFor is in words, such as "3 days".
	ValidFor string
}

func parseResetMail(sources ...fs.FS) (*resetMail, error) {
	m := new(resetMail)
	for _, fsys := range sources {
		if fsys == nil {
			continue
		}
		names, err := fs.Glob(fsys, "mail/[^.]*")
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			if err := m.parse(fsys, name); err != nil {
				return nil, err
			}
		}
	}
	// A mistake found later could only be logged: the page must not show it.
	_, err := m.compose(regent.ResetLink{User: &authn.User{ID: 1, Username: "kim", Email: "kim@example.org"}}, "/")
	return m, err
}

func (m *resetMail) parse(fsys fs.FS, name string) error {
	content, err := fs.ReadFile(fsys, name)
	if err != nil {
		return err
	}
	source := strings.TrimPrefix(string(content), "\ufeff")
	switch name {
	case subjectFile:
		m.subject, err = text.New(name).Parse(source)
	case textFile:
		m.text, err = text.New(name).Parse(source)
	case htmlFile:
		m.html, err = html.New(name).Parse(source)
	default:
		err = fmt.Errorf("template %s replaces nothing: the names are %s, %s and %s", name, subjectFile, textFile, htmlFile)
	}
	return err
}

func (m *resetMail) compose(link regent.ResetLink, prefix string) (mail.Message, error) {
	data := resetMailData{
		User: link.User, SiteName: link.SiteName, SiteURL: link.SiteURL, UID: link.UID, Token: link.Token,
		Link:     originOf(link.SiteURL) + prefix + "reset/" + link.UID + "/" + url.PathEscape(link.Token) + "/",
		ValidFor: serve.InWords(link.ValidFor),
	}
	var subject, plain, rich strings.Builder
	err := errors.Join(m.subject.Execute(&subject, data), m.text.Execute(&plain, data))
	if m.html != nil {
		err = errors.Join(err, m.html.Execute(&rich, data))
	}
	// A subject is one line, whatever the template or a user's name holds.
	return mail.Message{Subject: strings.Join(strings.Fields(subject.String()), " "), Text: plain.String(), HTML: rich.String()}, err
}
