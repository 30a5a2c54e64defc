package manage_test

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/manage"
)

func FuzzReadLine(f *testing.F) {
	longest := strings.Repeat("x", authn.MaxCredentialBytes)
	for _, seed := range []string{"", "\n", "a", "a\r\nb", "a\r\r\n", "\x00\xff\n", longest + "\r\n", longest + "x\n", longest + "xx"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		first, rest, _ := strings.Cut(input, "\n")
		want, r := strings.TrimSuffix(first, "\r"), strings.NewReader(input)
		got, err := manage.ReadLine(r)
		if refuse := input == "" || len(want) > authn.MaxCredentialBytes; refuse != (err != nil) {
			t.Fatalf("a line of %d bytes: %v", len(want), err)
		}
		if err == nil && (got != want || r.Len() != len(rest)) {
			t.Errorf("read %q and left %d bytes; want %q and %d", got, r.Len(), want, len(rest))
		}
	})
}

func FuzzLifetime(f *testing.F) {
	for _, seed := range []string{"", "d", "1d", "-1d", "36500d", "36501d", "65535d", "213504d", "1.5d", "1h30m", "1ms", "-1h", "9999999h"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := manage.ParseLifetime(text)
		if err != nil {
			return
		}
		days, notDays := strconv.ParseFloat(strings.TrimSuffix(text, "d"), 64)
		if got < time.Second || got.Hours() > 36500*24 || notDays == nil && got.Hours() != days*24 {
			t.Errorf("%q is %v", text, got)
		}
	})
}

func FuzzPrintable(f *testing.F) {
	for _, seed := range []string{"", "kim", "山花風", `"kim"`, "a\nb", "a\tb", "\x1b[2J", "\xff", "\u202e"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		shown := manage.Printable(text)
		back := shown
		if strings.HasPrefix(shown, `"`) {
			back, _ = strconv.Unquote(shown)
		}
		if back != text || strings.ContainsAny(shown, "\n\r\t\x1b\u202e") {
			t.Errorf("%q is shown as %s", text, shown)
		}
	})
}
