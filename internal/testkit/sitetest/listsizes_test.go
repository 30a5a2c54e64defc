package sitetest_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

// repeated returns format once for each number from 1 to n.
func repeated(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i+1)
	}
	return text.String()
}

// Each of these allows a paper whose dept is "d7" and whose folder is 7, and so on up to n.
var largeRules = map[string]struct {
	size  int
	rules func(n int) string
}{
	"rules": {1000, func(n int) string {
		return repeated(n, "allow if { input.obj.dept == \"d%[1]d\"; input.obj.folder_id == %[1]d }\n")
	}},
	"rules that read a parent": {1000, func(n int) string {
		return repeated(n, "allow if { input.obj.dept == \"d%[1]d\"; input.obj.folder.owner_id == %[1]d }\n")
	}},
	"a table": {1000, func(n int) string {
		return "folders := {" + repeated(n, `"d%[1]d": %[1]d, `) + "}\nallow if folders[input.obj.dept] == input.obj.folder_id"
	}},
	"a table with a default": {1000, func(n int) string {
		return "folders := {" + repeated(n, `"d%[1]d": %[1]d, `) + "}\nallow if object.get(folders, input.obj.dept, -1) == input.obj.folder_id"
	}},
	"an else chain": {300, func(n int) string {
		return "allow if folder == input.obj.folder_id\nfolder := -1 if { input.obj.id < 0 }" + repeated(n, ` else := %[1]d if { input.obj.dept == "d%[1]d" }`)
	}},
	"an else chain of ranges": {300, func(n int) string {
		return "allow if dept == input.obj.dept\ndept := \"\" if { input.obj.id < 0 }" + repeated(n, ` else := "d%[1]d" if { input.obj.folder_id <= %[1]d }`)
	}},
	"groups": {5000, func(int) string { return "allow if input.obj.dept in input.user.groups" }},
	"a loop over groups": {5000, func(int) string {
		return `allow if { some group in input.user.groups; ["", number] = split(group, "d"); input.obj.folder.owner_id == to_number(number) }`
	}},
}

func TestLargeRulesListAndTheirSQLGrowsLinearly(t *testing.T) {
	eachOffice(t, ownerMayView, func(t *testing.T, o office) {
		for name, tt := range largeRules {
			t.Run(name, func(t *testing.T) {
				o := o.in(t)
				lengthAt := func(n int) int {
					o.holdNumbers(n, strings.Contains(name, "groups"))
					o := o.under(tt.rules(n))
					o.expectAllowed(o.ann, 1, 2)
					return len(o.filtered(o.ann, o.papers()).String())
				}
				n := dbtest.Size(tt.size/10, tt.size)
				if short, long := lengthAt(n/4), lengthAt(n); long > 5*short {
					t.Errorf("the SQL has %d bytes for %d, and %d bytes for %d", short, n/4, long, n)
				}
			})
		}
	})
}

func TestRulesThatShareAParentAllowForAMissingOne(t *testing.T) {
	const test = "if { input.obj.id == %[1]d; input.obj.folder.owner_id == %[1]d }\n"
	const isOrphan = "if { input.obj.id > 2; input.obj.folder.owner_id == null }\n"
	eachOffice(t, repeated(20, "allow "+test)+"allow "+isOrphan, func(_ *testing.T, o office) {
		o.insert(&Folder{ID: 1, OwnerID: 1})
		o.insert(&[]Paper{{ID: 1, FolderID: 1}, {ID: 2, FolderID: 9}, {ID: 3, FolderID: 9}, {ID: 4, FolderID: 1}})
		o.expectAllowed(o.ann, 1, 3)
		const deny = `deny contains "no" `
		o.under("allow if input.obj.id > 0\n"+repeated(20, deny+test)+deny+isOrphan).expectAllowed(o.ann, 2, 4)
	})
}

// holdNumbers leaves the papers 1, 2 and 3, with the numbers 1, n and n+1. With
// hasGroups, ann is in the groups "d1" to "dn".
func (o office) holdNumbers(n int, hasGroups bool) {
	for _, table := range []string{"paper", "folder", "auth_user_groups", "auth_group"} {
		o.run("DELETE FROM " + table)
	}
	for i, number := range []int64{1, int64(n), int64(n + 1)} {
		o.insert(&Folder{ID: number, OwnerID: number})
		o.insert(&Paper{ID: int64(i + 1), Dept: new(fmt.Sprint("d", number)), FolderID: number})
	}
	if hasGroups {
		o.run("INSERT INTO auth_group (name) VALUES " + repeated(n, ", ('d%d')")[1:])
		o.run("INSERT INTO auth_user_groups (user_id, group_id) SELECT ?, id FROM auth_group", o.ann.ID)
	}
}
