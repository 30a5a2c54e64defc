package sessiondata

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"unicode/utf16"
	"unicode/utf8"
)

// A member is one entry of the session's JSON object. Its name and value are
// kept as they were written, so that what Go cannot represent (huge numbers,
// NaN, lone surrogates) goes back to Django unchanged.
type member struct {
	name          string
	quoted, value []byte
}

func newMember(name string, value []byte) member {
	return member{name: name, quoted: escapeNonASCII(quote(name)), value: escapeNonASCII(value)}
}

func (m member) size() int { return len(m.quoted) + len(m.value) + len(":,") }

func quote(text string) []byte {
	quoted, _ := json.Marshal(text) // A string always marshals.
	return quoted
}

func unquote(raw []byte) (text string, ok bool) {
	if len(raw) < 2 || raw[0] != '"' {
		return "", false
	}
	if !bytes.ContainsRune(raw, '\\') {
		return string(raw[1 : len(raw)-1]), true
	}
	return text, json.Unmarshal(raw, &text) == nil
}

// escapeNonASCII is needed because Django decodes a session's bytes as Latin-1.
func escapeNonASCII(raw []byte) []byte {
	out := make([]byte, 0, len(raw))
	for _, r := range string(raw) {
		if r < utf8.RuneSelf {
			out = utf8.AppendRune(out, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			out = fmt.Appendf(out, `\u%04x`, unit)
		}
	}
	return out
}

func joinObject(members []member) []byte {
	out := []byte{'{'}
	for i, m := range members {
		if i > 0 {
			out = append(out, ',')
		}
		out = append(append(append(out, m.quoted...), ':'), m.value...)
	}
	return append(out, '}')
}

var errNotObject = errors.New("the session is not a JSON object")

const jsonSpace = " \t\r\n"

// splitObject cuts a JSON object into its members. It does not use
// encoding/json, which refuses the NaN and Infinity that Python writes. The
// text is signed, so it looks no deeper than it must to find where values end.
func splitObject(text []byte) ([]member, error) {
	text = bytes.Trim(text, jsonSpace)
	if len(text) < 2 || text[0] != '{' || text[len(text)-1] != '}' {
		return nil, errNotObject
	}
	rest := bytes.Trim(text[1:len(text)-1], jsonSpace)
	members := make([]member, 0, 4)
	for more := len(rest) > 0; more; {
		var m member
		var hasColon, isString bool
		m.quoted, rest, hasColon = cutValue(rest, ':')
		m.value, rest, more = cutValue(rest, ',')
		m.name, isString = unquote(m.quoted)
		if !hasColon || !isString || len(m.value) == 0 {
			return nil, errNotObject
		}
		members = append(members, m)
	}
	return members, nil
}

// cutValue cuts text at the first sep outside strings and brackets. The value
// is empty if a string or a bracket is left open.
func cutValue(text []byte, sep byte) (value, rest []byte, found bool) {
	depth, inString := 0, false
	for i := 0; i < len(text) && depth >= 0; i++ {
		switch c := text[i]; {
		case inString && c == '\\':
			i++
		case c == '"':
			inString = !inString
		case inString:
		case c == '[' || c == '{':
			depth++
		case c == ']' || c == '}':
			depth--
		case c == sep && depth == 0:
			return bytes.Trim(text[:i], jsonSpace), text[i+1:], true
		}
	}
	if inString || depth != 0 {
		return nil, nil, false
	}
	return bytes.Trim(text, jsonSpace), nil, false
}
