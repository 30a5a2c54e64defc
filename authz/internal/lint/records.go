package lint

import (
	"fmt"
	"slices"
	"strings"
)

// sameShape reports a comparison of two records that can never be equal, as
// of input.user with a row of the application's own struct for users.
func (f *frame) sameShape(a, b *value) bool {
	if a.record == nil || b.record == nil || a.kinds&b.kinds != object || slices.Equal(a.record.columns(), b.record.columns()) {
		return true
	}
	f.fail("%s and %s are records with different fields, so they are never equal; %s", a.label(), b.label(), compareByKey(a, b))
	return false
}

// columns leaves out the relations, which a record has only where they are loaded.
func (r *record) columns() []string {
	return distinct(slices.DeleteFunc(r.names(), func(name string) bool { return r.def != nil && r.def.Relation(name) != nil }))
}

// compareByKey advises on a comparison in which one side or both are records.
func compareByKey(a, b *value) string {
	if strings.HasSuffix(b.path, "[_]") && b.record != nil {
		a, b = b, a
	}
	left, right := identity(a, b), identity(b, a)
	if left == "" || right == "" {
		return "compare their fields, such as .id"
	}
	if list, isElement := strings.CutSuffix(a.path, "[_]"); isElement {
		return fmt.Sprintf("write some m in %s; m%s == %s", list, strings.TrimPrefix(left, a.path), right)
	}
	return fmt.Sprintf("write %s == %s", left, right)
}

// identity returns what to compare with other in place of v, or "" if it cannot tell.
func identity(v, other *value) string {
	if v.record == nil && (v.path != "" || v.constant != nil) {
		return v.label()
	}
	if v.path == "" {
		return ""
	}
	keys := []string{"id"}
	if def := v.record.def; def != nil && def.Key != nil {
		keys = []string{def.Key.Name}
	}
	if other.path == "input.user" || other.path == "input.user.id" {
		keys = slices.Insert(keys, 0, "user_id") // A membership or a profile.
	}
	for _, key := range keys {
		if slices.Contains(v.record.names(), key) {
			return v.pathTo(key)
		}
	}
	return ""
}
