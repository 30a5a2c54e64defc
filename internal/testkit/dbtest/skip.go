package dbtest

import (
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"
)

// IsLong reports whether REGENT_TEST_LONG is 1, as it is in CI.
func IsLong() bool { return os.Getenv("REGENT_TEST_LONG") == "1" }

// Long skips the test unless REGENT_TEST_LONG is 1. It is for load runs, fault
// runs, long tours in a browser, and tests that compile a whole program.
func Long(t testing.TB) {
	t.Helper()
	if !IsLong() {
		t.Skip("a long test: set REGENT_TEST_LONG=1 to run it")
	}
}

// Size returns long if REGENT_TEST_LONG is 1, and quick otherwise.
func Size(quick, long int) int {
	if IsLong() {
		return long
	}
	return quick
}

// Some returns all the cases if REGENT_TEST_LONG is 1, and otherwise one in every n.
func Some[T any](cases []T, n int) (some []T) {
	for chunk := range slices.Chunk(cases, Size(n, 1)) {
		some = append(some, chunk[0])
	}
	return some
}

var reported sync.Map // the messages that Missing has printed

// Missing skips a test that needs something this machine lacks, such as a
// server or a browser. If REGENT_TEST_REQUIRE is 1 it fails the test instead.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	message := fmt.Sprintf(format, args...)
	if os.Getenv("REGENT_TEST_REQUIRE") == "1" {
		t.Fatalf("%s (and REGENT_TEST_REQUIRE=1 forbids skipping)", message)
	}
	// Skips show only under -v.
	if _, again := reported.LoadOrStore(message, true); !again {
		fmt.Fprintln(os.Stderr, "skipping tests:", message)
	}
	t.Skip(message)
}
