package plan_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/regent-auth/regent/internal/plan"
)

func FuzzSet(f *testing.F) {
	var many []string
	for i := range 3000 {
		many = append(many, fmt.Sprintf("news.change_story%d", i))
	}
	f.Add("", "")
	f.Add("a,b,a", "c")
	f.Add("12345678,123456789,1234567", "12345678 ")
	f.Add(strings.Join(many, ","), "news.change_story")
	f.Fuzz(func(t *testing.T, list, other string) {
		names := strings.Split(list, ",")
		set := plan.NewSet(names)
		sorted := set.List()
		for _, name := range append(names, other) {
			if want := slices.Index(sorted, name); set.Index(name) != want || want >= 0 != slices.Contains(names, name) {
				t.Fatalf("%q is at %d, want %d", name, set.Index(name), want)
			}
		}
	})
}
