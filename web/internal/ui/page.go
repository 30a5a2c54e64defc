package ui

import (
	"strings"
	"unicode"
)

// A Page is what the layout reads. A page's own data embeds it.
type Page struct {
	SiteName string
	// Home is where the site's name leads. Empty means "/".
	Home string
	// Section names a part of the site, such as "Admin", after the site's name.
	Section string
	Title   string
	// Lead is an optional sentence under the title.
	Lead string
	// Wide picks the full-width layout, for tables, in place of the card.
	Wide bool

	Nav []Link
	// Trail leads from the section's first page to this page's parent.
	Trail []Link
	// SignedInAs is the visitor's name, shown with a button that posts to SignOutURL.
	SignedInAs string
	SignOutURL string

	// TakeMessages removes the visitor's messages from their queue. It is called
	// only by a layout that shows them.
	TakeMessages func() ([]Message, error)
}

// A Link is an entry of a page's navigation.
type Link struct {
	Label, URL string
	Current    bool
}

// A Message is a notice above a page's content.
type Message struct {
	// Level is "info", "success", "warning" or "error".
	Level string
	Text  string
}

// Messages takes the visitor's messages, for the layout to show.
func (p Page) Messages() ([]Message, error) {
	if p.TakeMessages == nil {
		return nil, nil
	}
	return p.TakeMessages()
}

// Monogram returns the first letter or digit of the site's name, for its seal.
func (p Page) Monogram() string {
	for _, r := range strings.TrimPrefix(p.SiteName, "The ") {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return strings.ToUpper(string(r))
		}
	}
	return "§"
}
