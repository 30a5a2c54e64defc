package source

import (
	"fmt"
	"slices"
	"strings"
)

// Suggest ends a message about an unknown word: with the choice that was
// likely meant, or else with the choices.
func Suggest(word string, choices []string) string {
	if best, ok := Nearest(word, choices); ok {
		return fmt.Sprintf("did you mean %q?", best)
	}
	choices = slices.Compact(slices.Sorted(slices.Values(choices)))
	for _, choice := range choices {
		if min(len(word), len(choice)) >= 3 && (strings.Contains(choice, word) || strings.Contains(word, choice)) {
			return fmt.Sprintf("did you mean %q?", choice)
		}
	}
	const shown = 24
	switch {
	case len(choices) == 0:
		return "there are none"
	case len(choices) > shown:
		choices = append(choices[:shown], "...")
	}
	return "choose from: " + strings.Join(choices, ", ")
}

var separators = strings.NewReplacer("_", "", "-", "", " ", "")

// Nearest returns the choice of which word is a likely misspelling.
func Nearest(word string, choices []string) (best string, ok bool) {
	a := separators.Replace(strings.ToLower(word))
	least := min(len(a)/6+1, 3) + 1
	for _, choice := range choices {
		b := separators.Replace(strings.ToLower(choice))
		if max(len(a)-len(b), len(b)-len(a)) > least {
			continue
		}
		if d := distance(a, b); d < least || ok && d == least && choice < best {
			best, least, ok = choice, d, true
		}
	}
	return best, ok
}

// distance counts insertions, deletions, changes and swaps of neighbours.
func distance(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			change := old[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
