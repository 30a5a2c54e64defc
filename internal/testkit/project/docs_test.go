package project_test

import (
	"go/ast"
	"go/doc"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"
)

var root = os.DirFS("../../..")

// files returns the text of each file whose name ends in one of suffixes.
func files(t *testing.T, suffixes ...string) map[string]string {
	t.Helper()
	texts := map[string]string{}
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if name == ".git" && entry.IsDir() {
			return fs.SkipDir
		}
		if err != nil || !slices.ContainsFunc(suffixes, func(suffix string) bool { return strings.HasSuffix(name, suffix) }) {
			return err
		}
		text, err := fs.ReadFile(root, name)
		texts[name] = string(text)
		return err
	})
	if err != nil || len(texts) == 0 {
		t.Fatalf("%d files end in %q: %v", len(texts), suffixes, err)
	}
	return texts
}

func squeezed(text string) string { return strings.Join(strings.Fields(text), "") }

// A snippet that is part of a source file is compiled, or run, along with it.
func TestEverySnippetIsInTestedCode(t *testing.T) {
	t.Parallel()
	for language, suffixes := range map[string][]string{"go": {".go"}, "rego": {".rego", "_test.go"}, "yaml": {".yaml", "_test.go"}} {
		var sources []string
		for _, text := range files(t, suffixes...) {
			sources = append(sources, squeezed(text))
		}
		found, block := 0, regexp.MustCompile("(?s)```"+language+"\n(.*?)```")
		for name, text := range files(t, ".md") {
			for _, match := range block.FindAllStringSubmatch(text, -1) {
				found++
				if snippet := squeezed(match[1]); !slices.ContainsFunc(sources, func(source string) bool { return strings.Contains(source, snippet) }) {
					t.Errorf("%s has a snippet that no source file has:\n%s", name, match[1])
				}
			}
		}
		if found == 0 {
			t.Errorf("there are no %s snippets", language)
		}
	}
}

func anchorOf(heading string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == ' ':
			return '-'
		case r == '-', r == '_', unicode.IsLetter(r), unicode.IsDigit(r):
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	t.Parallel()
	link, heading := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`), regexp.MustCompile(`(?m)^#+ (.*)$`)
	code := regexp.MustCompile("(?s)```.*?```|`[^`\n]*`")
	pages := files(t, ".md")
	for name, text := range pages {
		for _, match := range link.FindAllStringSubmatch(code.ReplaceAllString(text, ""), -1) {
			target := name
			if match[1] != "" {
				target = path.Join(path.Dir(name), match[1])
			}
			_, err := fs.Stat(root, target)
			isAnchor := func(h []string) bool { return anchorOf(h[1]) == match[2] }
			if err != nil || match[2] != "" && !slices.ContainsFunc(heading.FindAllStringSubmatch(pages[target], -1), isAnchor) {
				t.Errorf("%s: %s leads nowhere", name, match[0])
			}
		}
		if path.Dir(name) == "docs" && !strings.Contains(pages["README.md"], "("+name+")") {
			t.Errorf("the README does not list %s", name)
		}
	}
}

func TestEveryPublicPackageHasACommentAndACheckedExample(t *testing.T) {
	t.Parallel()
	fset, packages := token.NewFileSet(), map[string][]*ast.File{}
	for name, text := range files(t, ".go") {
		if dir := path.Dir(name); isPublic(dir) && !strings.Contains(dir, "testdata") {
			file, err := parser.ParseFile(fset, name, text, parser.ParseComments)
			if err != nil {
				t.Fatal(err)
			}
			packages[dir] = append(packages[dir], file)
		}
	}
	for dir, sources := range packages {
		if !slices.ContainsFunc(sources, func(f *ast.File) bool { return strings.HasPrefix(f.Doc.Text(), "Package ") }) {
			t.Errorf("%s has no package comment", dir)
		}
		if !slices.ContainsFunc(doc.Examples(sources...), func(e *doc.Example) bool { return e.Output != "" }) {
			t.Errorf("%s has no Example with output", dir)
		}
	}
}
