package manage

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/cobra"
)

// result prints one line of the answer, with tabs between its fields.
func result(cmd *cobra.Command, fields ...string) error {
	shown := make([]string, len(fields))
	for i, field := range fields {
		shown[i] = printable(field)
	}
	_, err := fmt.Fprintln(cmd.OutOrStdout(), strings.Join(shown, "\t"))
	return err
}

func results(cmd *cobra.Command, lines []string) error {
	for _, line := range lines {
		if err := result(cmd, line); err != nil {
			return err
		}
	}
	return nil
}

// note tells the person something that is not part of the answer.
func note(cmd *cobra.Command, format string, args ...any) {
	fmt.Fprintf(cmd.ErrOrStderr(), format+"\n", args...)
}

// printable quotes stored text that could fake a line of output or control a terminal.
func printable(text string) string {
	unsafe := func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) }
	if strings.ContainsFunc(text, unsafe) || !utf8.ValidString(text) || strings.HasPrefix(text, `"`) {
		return strconv.Quote(text)
	}
	return text
}

// sentence drops the library's name from an error, as the program gives its own.
func sentence(err error) string {
	return strings.ReplaceAll(strings.TrimPrefix(err.Error(), "regent: "), ": regent: ", ": ")
}

// count writes "1 session" or "2 sessions".
func count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
