package browsertest

import (
	"fmt"
	"net/url"
	"strconv"
	"strings"

	"github.com/chromedp/chromedp"
)

// evaluate runs a script whose one %s stands for a selector.
func evaluate[T any](b *Browser, script, selector string) T {
	b.t.Helper()
	return Run(b, "reading "+selector, chromedp.Evaluate[T](fmt.Sprintf(script, strconv.Quote(selector))))
}

// require fails at once, and shows the page, where chromedp would wait.
func (b *Browser) require(selector string) {
	b.t.Helper()
	if !b.Has(selector) {
		b.t.Fatalf("nothing matches %s at %s:\n%s", selector, b.URL(), b.Texts("html"))
	}
}

// URL returns the address of the page.
func (b *Browser) URL() *url.URL {
	b.t.Helper()
	u, err := url.Parse(Run(b, "reading the address", chromedp.Location()))
	if err != nil {
		b.t.Fatal(err)
	}
	return u
}

// Has reports whether anything matches the selector.
func (b *Browser) Has(selector string) bool {
	b.t.Helper()
	return evaluate[bool](b, `document.querySelector(%s) !== null`, selector)
}

// Texts returns the visible text of every match.
func (b *Browser) Texts(selector string) []string {
	b.t.Helper()
	return evaluate[[]string](b, `[...document.querySelectorAll(%s)].map(e => e.innerText.trim())`, selector)
}

// Text returns the visible text of the first match.
func (b *Browser) Text(selector string) string {
	b.t.Helper()
	b.require(selector)
	return b.Texts(selector)[0]
}

// See ends the test unless the page shows the text.
func (b *Browser) See(text string) {
	b.t.Helper()
	if page := b.Text("body"); !strings.Contains(page, text) {
		b.t.Fatalf("%s does not show %q:\n%s", b.URL(), text, page)
	}
}
