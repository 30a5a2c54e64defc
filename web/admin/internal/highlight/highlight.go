// Package highlight cuts Rego into pieces for colouring.
package highlight

import (
	"regexp"
	"strings"
)

// A Token is a piece of a line.
type Token struct {
	// Kind is "comment", "literal", "keyword", "input", or "" for the rest.
	Kind, Text string
}

var (
	kinds   = []string{"comment", "literal", "keyword", "input"}
	pattern = regexp.MustCompile(`(#.*)` +
		`|("(?:[^"\\]|\\.)*"|` + "`[^`]*`" + `|\b(?:true|false|null|\d[\d.]*)\b)` +
		`|\b(if|in|not|some|every|contains|else|default|with|as)\b` +
		`|\b(input(?:\.\w+)*)\b|\w+`)
)

// Lines returns the tokens of each line of source, which together spell it out.
func Lines(source string) [][]Token {
	var lines [][]Token
	for line := range strings.SplitSeq(source, "\n") {
		var tokens []Token
		done := 0
		for _, at := range pattern.FindAllStringSubmatchIndex(line, -1) {
			for i, kind := range kinds {
				if at[2*i+2] >= 0 {
					tokens, done = append(tokens, Token{"", line[done:at[0]]}, Token{kind, line[at[0]:at[1]]}), at[1]
				}
			}
		}
		lines = append(lines, append(tokens, Token{"", line[done:]}))
	}
	return lines
}
