package policies_test

import (
	"fmt"
	"io/fs"

	"github.com/regent-auth/regent/policies"
)

// os.CopyFS writes them to a folder, as the start of a replacement.
func ExampleFS() {
	fmt.Println(fs.Glob(policies.FS(), "[du]*.rego"))
	// Output: [decision.rego user.rego] <nil>
}
