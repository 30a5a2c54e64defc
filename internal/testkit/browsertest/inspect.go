package browsertest

import (
	"context"
	"os"
	"path/filepath"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

type view struct {
	device, scheme string
	width, height  int64
}

// The first view is the one in which tests run.
var views = []view{
	{"desktop", "light", 1280, 800},
	{"desktop", "dark", 1280, 800},
	{"phone", "light", 375, 720},
	{"phone", "dark", 375, 720},
}

func (b *Browser) emulate(v view) {
	b.t.Helper()
	Run(b, "changing the view", chromedp.Steps(
		chromedp.EmulateViewport(v.width, v.height),
		chromedp.Func(func(ctx context.Context, tab *chromedp.Target) error {
			_, err := cdp.Call(ctx, tab, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
				Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: v.scheme}},
			})
			return err
		}),
	))
}

// Inspect fails the test if a control has no label, or if the page scrolls
// sideways at desktop or phone width. It saves NAME-desktop-light.png and its
// three siblings where screenshots are asked for.
func (b *Browser) Inspect(name string) {
	b.t.Helper()
	unlabelled := evaluate[[]string](b, `[...document.querySelectorAll(%s)]
		.filter(e => !e.labels.length && !e.ariaLabel && !e.hasAttribute("aria-labelledby")).map(e => e.name)`,
		"input:not([type=hidden], [type=submit], [hidden]), select, textarea")
	if len(unlabelled) > 0 {
		b.t.Errorf("%s: no label for %q", name, unlabelled)
	}
	folder := os.Getenv("REGENT_TEST_SCREENSHOTS")
	for _, v := range views {
		if folder == "" && v.scheme == "dark" {
			continue
		}
		b.emulate(v)
		if excess := evaluate[int](b, `(e => e.scrollWidth - e.clientWidth)(document.querySelector(%s))`, "html"); excess > 0 {
			b.t.Errorf("%s is %dpx too wide for a %s", name, excess, v.device)
		}
		if folder != "" {
			b.save(filepath.Join(folder, name+"-"+v.device+"-"+v.scheme+".png"))
		}
	}
	b.emulate(views[0])
}

func (b *Browser) save(path string) {
	b.t.Helper()
	png := Run(b, "taking a screenshot", chromedp.FullScreenshot(100))
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		b.t.Fatal(err)
	}
	if err := os.WriteFile(path, png, 0o600); err != nil {
		b.t.Fatal(err)
	}
}
