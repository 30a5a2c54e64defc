// Package browsertest drives headless Chromium through pages served on loopback.
//
// Where Chromium is not on PATH a test skips, or fails if REGENT_TEST_REQUIRE
// is 1. Screenshots go to the folder in REGENT_TEST_SCREENSHOTS, if it is set.
package browsertest

import (
	"context"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

// patience bounds one step. It is long because a busy machine is not a failure.
const patience = 2 * time.Minute

// A Browser is one tab with a cookie jar of its own. Its methods take CSS
// selectors, and end the test when a step fails.
type Browser struct {
	t   testing.TB
	ctx context.Context // To chromedp, the context is the tab.
}

// New starts a browser that stops with the test. The test fails if a page
// breaks its own content security policy.
func New(t testing.TB) *Browser {
	t.Helper()
	options := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(find(t)),
		chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true),
		// Even with no window, Chromium would draw its address bar and keep a spare process.
		chromedp.Flag("disable-features", "Translate,WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI,SpareRendererForSitePerProcess"),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // Chromium's sandbox refuses to run as root.
		chromedp.WSURLReadTimeout(patience),
	})
	ctx, stopProcess := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stopProcess)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatalf("starting Chromium: %v", err)
	}
	b := &Browser{t: t, ctx: ctx}
	b.watchPolicy()
	b.emulate(views[0])
	return b
}

func find(t testing.TB) string {
	t.Helper()
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome", "google-chrome-stable"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	dbtest.Missing(t, "Chromium is not on PATH")
	return ""
}

func (b *Browser) watchPolicy() {
	ctx, stop := context.WithCancel(b.ctx)
	messages := chromedp.Console(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for m, err := range messages {
			if err != nil {
				return
			}
			if strings.Contains(m.Text, "Content Security Policy") {
				b.t.Errorf("%s: %s", m.URL, m.Text)
			}
		}
	}()
	b.t.Cleanup(func() { stop(); <-done })
}

// Run runs any chromedp action, for what the methods do not cover.
func Run[T any](b *Browser, what string, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		b.t.Fatalf("%s: %v", what, err)
	}
	return result
}

func (b *Browser) load(what string, action chromedp.Action[chromedp.Void]) int {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	response, err := chromedp.RunResponse(ctx, action)
	if err != nil {
		b.t.Fatalf("%s: %v", what, err)
	}
	return int(response.Status)
}

// Open loads a page, following redirects, and returns its status.
func (b *Browser) Open(url string) int {
	b.t.Helper()
	return b.load("opening "+url, chromedp.Navigate(url))
}

// Follow clicks a link or a button that loads a page, and returns its status.
func (b *Browser) Follow(selector string) int {
	b.t.Helper()
	b.require(selector)
	return b.load("following "+selector, chromedp.Click(chromedp.CSS(selector)))
}

// Enter presses the Enter key in a field, and returns the next page's status.
func (b *Browser) Enter(selector string) int {
	b.t.Helper()
	b.require(selector)
	return b.load("pressing Enter in "+selector, chromedp.SendKeys(chromedp.CSS(selector), "\r"))
}

// Click clicks something that loads no page, such as a checkbox.
func (b *Browser) Click(selector string) {
	b.t.Helper()
	b.require(selector)
	Run(b, "clicking "+selector, chromedp.Click(chromedp.CSS(selector)))
}

// Fill replaces a field's text by typing.
func (b *Browser) Fill(selector, text string) {
	b.t.Helper()
	b.require(selector)
	evaluate[string](b, `document.querySelector(%s).value = ""`, selector)
	Run(b, "typing in "+selector, chromedp.SendKeys(chromedp.CSS(selector), text))
}

// Select picks the option of a select that has this value.
func (b *Browser) Select(selector, value string) {
	b.t.Helper()
	b.require(selector)
	Run(b, "choosing in "+selector, chromedp.SetValue(chromedp.CSS(selector), value))
}
