package ui

import (
	"bytes"
	"embed"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"slices"
	"strings"
)

//go:embed templates/*.html
var embedded embed.FS

//go:embed style.css
var stylesheet string

const layout = "layout.html"

// Config describes the templates of one site.
type Config struct {
	// Templates holds the site's pages and partials, in its top folder.
	Templates fs.FS
	// Overrides replaces templates by file name, layout.html and _field.html
	// among them, and may add partials.
	Overrides fs.FS
	Funcs     template.FuncMap
	// Style is appended to the shared stylesheet.
	Style string
	// FormsMayLeave omits form-action from the policy. Browsers apply it to
	// every redirect after a post, so it would block a visitor whose next page
	// sends them on to another site.
	FormsMayLeave bool
	// Policy replaces the content security policy.
	Policy string
}

// Pages is a parsed set of templates, safe for concurrent use.
type Pages struct {
	byName map[string]*template.Template
	policy string
}

// New parses the templates. An override that replaces nothing is an error,
// since a misspelt file name would otherwise be ignored.
func New(cfg Config) (*Pages, error) {
	sources, err := readSources(cfg)
	if err != nil {
		return nil, err
	}
	style := stylesheet + cfg.Style
	base := template.New(layout).Funcs(cfg.Funcs).Funcs(template.FuncMap{
		"stylesheet": func() template.CSS { return template.CSS(style) }, //nolint:gosec // Embedded in the program.
	})
	if _, err := base.Parse(sources[layout]); err != nil {
		return nil, err
	}
	delete(sources, layout)
	for _, name := range slices.Sorted(maps.Keys(sources)) {
		if isPartial(name) {
			if _, err := base.New(name).Parse(sources[name]); err != nil {
				return nil, err
			}
			delete(sources, name)
		}
	}

	p := &Pages{byName: map[string]*template.Template{}, policy: cfg.Policy}
	for name, source := range sources {
		if p.byName[name], err = parsePage(base, name, source); err != nil {
			return nil, err
		}
	}
	if p.policy == "" {
		p.policy = policy(style)
		if !cfg.FormsMayLeave {
			p.policy += "; form-action 'self'"
		}
	}
	return p, nil
}

// parsePage returns the layout around a page that defines "content". Any other
// page is a whole document, and stands alone.
func parsePage(base *template.Template, name, source string) (*template.Template, error) {
	framed, err := base.Clone()
	if err != nil {
		return nil, err
	}
	page, err := framed.New(name).Parse(source)
	if err != nil {
		return nil, err
	}
	if content := framed.Lookup("content"); content != nil && content.Tree.ParseName == name {
		return framed, nil
	}
	return page, nil
}

func isPartial(name string) bool { return strings.HasPrefix(name, "_") }

func readSources(cfg Config) (map[string]string, error) {
	shared, err := fs.Sub(embedded, "templates")
	if err != nil {
		return nil, err
	}
	sources, overrides := map[string]string{}, map[string]string{}
	for _, fsys := range []fs.FS{shared, cfg.Templates} {
		if err := readInto(sources, fsys); err != nil {
			return nil, err
		}
	}
	if err := readInto(overrides, cfg.Overrides); err != nil {
		return nil, err
	}
	for name := range overrides {
		if _, ok := sources[name]; !ok && !isPartial(name) {
			return nil, fmt.Errorf("template %s replaces nothing: the names are %s",
				name, strings.Join(slices.Sorted(maps.Keys(sources)), ", "))
		}
	}
	maps.Copy(sources, overrides)
	return sources, nil
}

func readInto(sources map[string]string, fsys fs.FS) error {
	if fsys == nil {
		return nil
	}
	names, err := fs.Glob(fsys, "*.html")
	if err != nil {
		return err
	}
	for _, name := range names {
		text, err := fs.ReadFile(fsys, name)
		if err != nil {
			return err
		}
		sources[name] = strings.TrimPrefix(string(text), "\ufeff")
	}
	return nil
}

// Execute writes the HTML of the page of that file name.
func (p *Pages) Execute(w io.Writer, name string, data any) error {
	page, ok := p.byName[name]
	if !ok {
		return fmt.Errorf("no template is named %s", name)
	}
	return page.Execute(w, data)
}

// Render writes the page of that file name. On an error it has written nothing.
func (p *Pages) Render(w http.ResponseWriter, status int, name string, data any) error {
	var body bytes.Buffer
	if err := p.Execute(&body, name, data); err != nil {
		return err
	}
	p.SetHeaders(w)
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = body.WriteTo(w) // If it fails, the client has disconnected.
	return nil
}
