package dburl

import (
	"strings"
	"testing"
)

// The test binary has all three drivers, so this test invents a fourth.
func TestOpenNamesTheMissingImport(t *testing.T) {
	driverPackages["absent"] = "example.org/absent"
	defer delete(driverPackages, "absent")
	_, err := Target{Driver: "absent"}.Open(t.Context())
	if err == nil || !strings.Contains(err.Error(), `import _ "example.org/absent"`) {
		t.Errorf("got %v", err)
	}
}
