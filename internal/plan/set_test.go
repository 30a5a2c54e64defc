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

var sink bool

// A check looks up one permission by name, and then a constant in up to three of
// the user's lists. Each request makes those lists.
func BenchmarkSet(b *testing.B) {
	for _, size := range []int{5, 200} {
		names := make([]string, size)
		for i := range names {
			names[i] = fmt.Sprintf("news.change_story%d", i)
		}
		asked := [2]string{strings.Clone(names[size/2]), "news.delete_story"}
		newMap := func() map[string]struct{} {
			m := make(map[string]struct{}, len(names))
			for _, name := range names {
				m[name] = struct{}{}
			}
			return m
		}
		set, m := plan.NewSet(names), newMap()
		b.Run(fmt.Sprint("find/", size, "/set"), func(b *testing.B) {
			for i := range b.N {
				sink = set.Has(asked[i&1])
			}
		})
		b.Run(fmt.Sprint("find/", size, "/map"), func(b *testing.B) {
			for i := range b.N {
				_, sink = m[asked[i&1]]
			}
		})
		b.Run(fmt.Sprint("make/", size, "/set"), func(b *testing.B) {
			for b.Loop() {
				plan.NewSet(names)
			}
		})
		b.Run(fmt.Sprint("make/", size, "/map"), func(b *testing.B) {
			for b.Loop() {
				newMap()
			}
		})
	}
}
