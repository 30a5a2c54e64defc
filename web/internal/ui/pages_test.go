package ui_test

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/regent-auth/regent/internal/testkit/browsertest"
	"github.com/regent-auth/regent/web/internal/ui"
)

type form struct {
	ui.Page
	Fields []ui.Field
}

func files(name, text string) fs.FS { return fstest.MapFS{name: {Data: []byte(text)}} }

var site = files("form.html", `{{define "content"}}<form>{{range .Fields}}{{template "field" .}}{{end}}<button>Save</button></form>{{end}}`)

func everyField() form {
	return form{
		Page: ui.Page{
			SiteName: "The Lantern", Title: "Every field", Lead: "One of each kind.",
			Nav:        []ui.Link{{Label: "Users", URL: "/users/", Current: true}, {Label: "Groups", URL: "/groups/"}},
			SignedInAs: strings.Repeat("long", 37), SignOutURL: "/logout/",
			TakeMessages: func() ([]ui.Message, error) { return []ui.Message{{Level: "success", Text: "<b>Saved</b>"}}, nil },
		},
		Fields: []ui.Field{
			{Name: "name", Label: "Name", Value: `"><script>`, Errors: []string{"That name is taken."}},
			{Name: "password", Label: "Password", Type: "password", Value: "hunter2", Help: []string{"Eight characters or more."}},
			{Name: "bio", Label: "Biography", Type: "textarea", Value: "</textarea><script>"},
			{Name: "desk", Label: "Desk", Type: "select", Options: []ui.Option{{Value: "1", Label: "Sport", Selected: true}}},
			{Name: "active", Label: "Active", Type: "checkbox", Checked: true},
			{Name: "next", Type: "hidden", Value: "/"},
		},
	}
}

func render(t *testing.T, cfg ui.Config, data form) (*httptest.ResponseRecorder, error) {
	t.Helper()
	cfg.Templates = site
	pages, err := ui.New(cfg)
	if err != nil {
		return nil, err
	}
	w := httptest.NewRecorder()
	return w, pages.Render(w, http.StatusOK, "form.html", data)
}

func TestTextStaysTextAndPasswordsStayOut(t *testing.T) {
	w, err := render(t, ui.Config{}, everyField())
	if err != nil {
		t.Fatal(err)
	}
	for _, leak := range []string{"<script>", "<b>", "hunter2"} {
		if strings.Contains(w.Body.String(), leak) {
			t.Errorf("the page holds %s", leak)
		}
	}
	if policy := w.Header().Get("Content-Security-Policy"); !strings.Contains(policy, "default-src 'none'") || !strings.Contains(policy, "form-action 'self'") {
		t.Errorf("policy = %q", policy)
	}
}

func TestOverrides(t *testing.T) {
	for _, tt := range []struct{ name, file, text, prefix, holds, fails string }{
		{name: "content", file: "form.html", text: `{{define "content"}}mine{{end}}`, prefix: "<!doctype", holds: "mine"},
		{name: "whole page", file: "form.html", text: "\ufeff<p>{{.SiteName}}", prefix: "<p>The Lantern"},
		{name: "layout", file: "layout.html", text: `<div>{{template "content" .}}`, prefix: "<div><form>", holds: "Biography"},
		{name: "field", file: "_field.html", text: `{{define "field"}}[{{.Name}}]{{end}}`, holds: "[name][password]"},
		{name: "misspelt", file: "from.html", fails: "from.html replaces nothing"},
		{name: "broken", file: "form.html", text: "{{if}}", fails: "form.html:1"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			w, err := render(t, ui.Config{Overrides: files(tt.file, tt.text)}, everyField())
			if err != nil || tt.fails != "" {
				if err == nil || tt.fails == "" || !strings.Contains(err.Error(), tt.fails) {
					t.Fatalf("error = %v, want %q", err, tt.fails)
				}
				return
			}
			if body := w.Body.String(); !strings.HasPrefix(body, tt.prefix) || !strings.Contains(body, tt.holds) {
				t.Errorf("page = %.200s", body)
			}
		})
	}
}

func TestAFailedPageWritesNothing(t *testing.T) {
	w, err := render(t, ui.Config{Overrides: files("form.html", "half {{.Missing}}")}, everyField())
	if err == nil || w.Body.Len() > 0 {
		t.Errorf("error = %v, body = %q", err, w.Body)
	}
}

func TestBothLayoutsInABrowser(t *testing.T) {
	pages, err := ui.New(ui.Config{Templates: site})
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		data := everyField()
		data.Wide = r.URL.Path == "/wide"
		if err := pages.Render(w, http.StatusOK, "form.html", data); err != nil {
			t.Error(err)
		}
	}))
	t.Cleanup(server.Close)
	browser := browsertest.New(t)
	for _, layout := range []string{"card", "wide"} {
		browser.Open(server.URL + "/" + layout)
		browser.See("<b>Saved</b>")
		browser.Inspect("layout-" + layout)
	}
}
