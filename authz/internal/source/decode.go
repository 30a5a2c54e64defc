package source

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// Decode returns data as UTF-8 with plain line ends and no byte-order mark.
// It reads UTF-8 and UTF-16, and guesses at no code page.
func Decode(name string, data []byte) (string, error) {
	if bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")) || bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")) {
		return "", Problem{File: name, Message: "the file is UTF-32; save it as UTF-8"}
	}
	if order := utf16Order(data); order != nil {
		var ok bool
		data, ok = fromUTF16(data, order)
		if !ok {
			return "", Problem{File: name, Message: "the file starts as UTF-16 but is damaged; save it as UTF-8"}
		}
	}
	text := strings.TrimLeft(string(data), "\ufeff")
	text = lineEnds.Replace(strings.TrimSuffix(text, "\x1a")) // DOS ends a file with Ctrl-Z.

	if strings.HasPrefix(strings.TrimSpace(text), "```") {
		return "", Problem{name, 1, "the file starts with a Markdown fence; remove the lines with ``` at both ends"}
	}

	line := 1
	for i, r := range text {
		switch {
		case r == '\n':
			line++
		case r == utf8.RuneError && !strings.HasPrefix(text[i:], string(utf8.RuneError)):
			return "", Problem{name, line, fmt.Sprintf("byte 0x%02X is not UTF-8; save the file as UTF-8, not in a code page such as Windows-1252", text[i])}
		case changesLayout(r):
			return "", Problem{name, line, fmt.Sprintf(`the control character %U can make the file look unlike what it says; remove it, or write \u%04x in a quoted string`, r, r)}
		}
	}
	return text, nil
}

// changesLayout reports whether editors may break a line at r, or reorder it, where
// the parser does not.
func changesLayout(r rune) bool {
	return unicode.IsControl(r) && r != '\t' || unicode.In(r, unicode.Zl, unicode.Zp) ||
		'\u202a' <= r && r <= '\u202e' || '\u2066' <= r && r <= '\u2069'
}

// utf16Order goes by the mark or else by the first character, which in these
// languages is ASCII.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case len(data) < 2:
		return nil
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		return binary.LittleEndian
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		return binary.BigEndian
	}
	return nil
}

func fromUTF16(data []byte, order binary.ByteOrder) (text []byte, ok bool) {
	for ; len(data) >= 2; data = data[2:] {
		r := rune(order.Uint16(data))
		if utf16.IsSurrogate(r) {
			data = data[2:]
			if len(data) < 2 {
				return nil, false
			}
			r = utf16.DecodeRune(r, rune(order.Uint16(data)))
			if r == utf8.RuneError {
				return nil, false
			}
		}
		text = utf8.AppendRune(text, r)
	}
	return text, len(data) == 0
}

// PlainSpaces undoes what pasting from a web page does to spaces.
func PlainSpaces(text string) string { return strings.Map(plainSpace, text) }

// plainSpace turns a look-alike of the space into one, and an invisible
// character into none (-1).
func plainSpace(r rune) rune {
	switch {
	case r == '\u200b', r == '\u2060', r == '\ufeff', r == '\u00ad':
		return -1
	case unicode.Is(unicode.Zs, r):
		return ' '
	}
	return r
}

// IsCurlyQuote reports whether r is what a word processor makes of " or '.
func IsCurlyQuote(r rune) bool { return strings.ContainsRune("“”„‟‘’‚«»", r) }
