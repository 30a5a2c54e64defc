package project_test

import (
	"cmp"
	"io/fs"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

var limitRow = regexp.MustCompile(`(?m)^\| ([^|]+) \| ([\d,]+) ?(\w*) \|`)

// units turns a figure into bytes or milliseconds.
var units = map[string]int{"MiB": 1 << 20, "seconds": 1000, "minute": 60_000}

func TestEachInputIsTakenAtItsStatedLimitAndRefusedPastIt(t *testing.T) {
	t.Parallel()
	probes := probesOf(t)
	page, err := fs.ReadFile(root, "docs/limits.md")
	if err != nil {
		t.Fatal(err)
	}
	rows := limitRow.FindAllStringSubmatch(string(page), -1)
	if len(rows) != len(probes) {
		t.Errorf("the table has %d limits, and the test knows %d", len(rows), len(probes))
	}
	for _, row := range rows {
		input, unit := row[1], row[3]
		limit, err := strconv.Atoi(strings.ReplaceAll(row[2], ",", ""))
		if err != nil {
			t.Fatal(err)
		}
		p, ok := probes[input]
		if !ok {
			t.Errorf("%s: no test", input)
			continue
		}
		limit *= cmp.Or(units[unit], 1)
		if err := p.try(limit); err != nil && strings.Contains(err.Error(), p.refusal) {
			t.Errorf("%s: refused at %d: %.300v", input, limit, err)
		}
		if err := p.try(limit + 1); err == nil || !strings.Contains(err.Error(), p.refusal) {
			t.Errorf("%s: at %d got %.300v, want %q", input, limit+1, err, p.refusal)
		}
	}
}
