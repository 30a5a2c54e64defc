package source_test

import (
	"encoding/binary"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/authz/internal/source"
)

const clean = "package rules\n\n# Don’t let “guests” in.\ndeny contains \"café 🔒\" if {\n\t\"Guests\" in input.user.groups\n\tinput.user.email != `a\nb`\n}\n"

func inUTF16(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func folder(files map[string]string) fstest.MapFS {
	fsys := fstest.MapFS{}
	for name, text := range files {
		fsys[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return fsys
}

func namesOf(t *testing.T, load func(fs.FS) ([]*ast.Module, error), fsys fs.FS) []string {
	t.Helper()
	modules, err := load(fsys)
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, m := range modules {
		names = append(names, m.Package.Location.File)
	}
	return names
}

var savedForms = map[string]string{
	"byte-order mark":      "\ufeff" + clean,
	"CRLF":                 strings.ReplaceAll(clean, "\n", "\r\n"),
	"CR":                   strings.ReplaceAll(clean, "\n", "\r"),
	"Ctrl-Z":               clean + "\x1a",
	"UTF-16LE":             inUTF16("\ufeff"+strings.ReplaceAll(clean, "\n", "\r\n"), binary.LittleEndian),
	"UTF-16BE":             inUTF16("\ufeff"+clean, binary.BigEndian),
	"UTF-16 with no mark":  inUTF16(clean, binary.LittleEndian),
	"no-break indentation": strings.ReplaceAll(clean, "\t", "\u00a0\u00a0"),
	"no-break space":       strings.ReplaceAll(clean, " in ", "\u00a0in\u202f"),
	"zero-width space":     strings.ReplaceAll(clean, "input.", "input.\u200b"),
}

func TestSavedFormsLoadLikeTheCleanFile(t *testing.T) {
	want := ast.MustParseModule(clean)
	for name, text := range savedForms {
		t.Run(name, func(t *testing.T) {
			got, err := source.Load(folder(map[string]string{"a.rego": text}))
			if err != nil {
				t.Fatal(err)
			}
			if !got[0].Equal(want) || got[0].Rules[0].Body[1].Location.Row != 6 {
				t.Errorf("got %v, want %v, on the same lines", got[0], want)
			}
		})
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	const head = "package rules\n"
	for _, c := range []struct{ text, place, cause string }{
		{head + "x := “draft”", "a.rego:2:", "curly quote"},
		{head + "x := \"draft”\n", "a.rego:2:", "curly quote"},
		{head + "x := \"Local\u00a0news\"", "a.rego:2:", "no-break space"},
		{head + "x := \"a\\\"\u200b\"", "a.rego:2:", "U+200B"},
		{head + "x := \"caf\xe9\"", "a.rego:2:", "0xE9 is not UTF-8"},
		{head + "# note\u2028deny contains \"x\"", "a.rego:2:", "U+2028"},
		{head + "# \u202e", "a.rego:2:", "U+202E"},
		{"\xff\xfe\x00\x00p\x00\x00\x00", "a.rego:", "UTF-32"},
		{"\xff\xfep\x00a", "a.rego:", "damaged"},
		{"```rego\n" + head + "```", "a.rego:1:", "Markdown fence"},
		{"", "a.rego:", "package rules"},
		{"allow if true", "a.rego:1:", "package rules"},
		{head + "// note\nx := 1", "a.rego:2:", "starts with #"},
		{head + "allow if {\n a && b\n}", "a.rego:3:", "its own line"},
		{head + "allow if {\n a || b\n}", "a.rego:3:", "write the rule twice"},
		{head + "allow if {\n !input.user.is_staff\n}", "a.rego:3:", "write not"},
		{head + "allow if {\n input.action == 'view'\n}", "a.rego:3:", "double quotes"},
		{head + "allow {\n true\n}", "a.rego:2:", "`if` keyword"},
		{head + "x := " + strings.Repeat("[", 101), "a.rego:2:", "100 deep"},
		{head + strings.Repeat("#", source.MaxFileSize), "a.rego:", "limit of 1 MiB"},
	} {
		_, err := source.Load(folder(map[string]string{"a.rego": c.text}))
		if err == nil || !strings.HasPrefix(err.Error(), c.place) || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%.60q: got %v, want %s ...%s", c.text, err, c.place, c.cause)
		}
	}
}

func TestWhichFilesLoad(t *testing.T) {
	fsys := folder(map[string]string{
		"b.rego": clean, "a/z.rego": clean, "a.rego": clean, "C.REGO": clean, "a/z_test.rego": clean,
		".#a.rego": "?", ".git/x.rego": "?", "a.rego~": "?", "notes.txt": "?",
	})
	if got, want := namesOf(t, source.Load, fsys), []string{"C.REGO", "a.rego", "a/z.rego", "b.rego"}; !slices.Equal(got, want) {
		t.Errorf("rules: got %v, want %v", got, want)
	}
	if got, want := namesOf(t, source.LoadTests, fsys), []string{"a/z_test.rego"}; !slices.Equal(got, want) {
		t.Errorf("tests: got %v, want %v", got, want)
	}
	if got := append(namesOf(t, source.Load, nil), namesOf(t, source.Load, fstest.MapFS{})...); got != nil {
		t.Errorf("no folder and an empty one: got %v", got)
	}
}

func TestRulesAreNeverPassedOverInSilence(t *testing.T) {
	dir, elsewhere := t.TempDir(), t.TempDir()
	if _, err := source.Load(os.DirFS(filepath.Join(dir, "missing"))); err == nil {
		t.Error("a missing folder loaded")
	}
	if _, err := source.Load(folder(map[string]string{"a.rego.txt": clean})); err == nil {
		t.Error("a.rego.txt was passed over")
	}
	if err := os.WriteFile(filepath.Join(elsewhere, "a.rego"), []byte(clean), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Symlink(elsewhere, filepath.Join(dir, "shared")); err != nil {
		t.Skip("no symbolic links here:", err)
	}
	if got := namesOf(t, source.Load, os.DirFS(dir)); !slices.Equal(got, []string{"shared/a.rego"}) {
		t.Errorf("a linked folder: got %v", got)
	}
	if err := os.Symlink(dir, filepath.Join(dir, "loop")); err != nil {
		t.Fatal(err)
	}
	if _, err := source.Load(os.DirFS(dir)); err == nil || !strings.Contains(err.Error(), "circle") {
		t.Errorf("a circular link: got %v", err)
	}
}

func TestTotalSizeIsLimited(t *testing.T) {
	fsys, full := fstest.MapFS{}, &fstest.MapFile{Data: make([]byte, source.MaxFileSize)}
	for i := range source.MaxTotalSize/source.MaxFileSize + 1 {
		fsys[strings.Repeat("a", i+1)+".rego"] = full
	}
	if _, err := source.Load(fsys); err == nil || !strings.Contains(err.Error(), "32 MiB in all") {
		t.Errorf("got %.200v", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, text := range savedForms {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := source.Decode("a.rego", data)
		if err != nil {
			return
		}
		if again, err := source.Decode("a.rego", []byte(text)); err != nil || again != text || !utf8.ValidString(text) {
			t.Fatalf("%q decodes to %q, then to %q, %v", data, text, again, err)
		}
		if _, err := source.Parse(source.File{Name: "a.rego", Text: text}); err != nil && !strings.HasPrefix(err.Error(), "a.rego:") {
			t.Fatalf("the error names no file: %v", err)
		}
	})
}
