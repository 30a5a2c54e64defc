package highlight_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/regent-auth/regent/web/admin/internal/highlight"
)

func TestLines(t *testing.T) {
	var got []string
	for _, token := range highlight.Lines(`not input.obj.in2 in {"a # \" b", 7} # if so`)[0] {
		if token.Kind != "" {
			got = append(got, token.Kind+" "+token.Text)
		}
	}
	want := []string{"keyword not", "input input.obj.in2", "keyword in", `literal "a # \" b"`, "literal 7", "comment # if so"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzLinesLoseNothing(f *testing.F) {
	for _, seed := range []string{"", "allow if {\n\tinput.x == `a\nb`\n}", `"open`, "\xff#\\"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, source string) {
		var text strings.Builder
		for _, line := range highlight.Lines(source) {
			for _, token := range line {
				text.WriteString(token.Text)
			}
			text.WriteString("\n")
		}
		if text.String() != source+"\n" {
			t.Errorf("%q became %q", source, text.String())
		}
	})
}
