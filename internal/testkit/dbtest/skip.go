package dbtest

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"
)

// isQuick is false if REGENT_TEST_LONG is 1, as in CI, or if -run names the tests.
func isQuick() bool {
	return os.Getenv("REGENT_TEST_LONG") != "1" && flag.Lookup("test.run").Value.String() == ""
}

// Long skips the test in a quick run. It is for load runs, fault runs, long
// tours in a browser, and tests that compile a whole program.
func Long(t testing.TB) {
	t.Helper()
	if isQuick() {
		t.Skip("not in the quick run: set REGENT_TEST_LONG=1, or name the test with -run")
	}
}

// Size returns quick in a quick run, and long in any other.
func Size(quick, long int) int {
	if isQuick() {
		return quick
	}
	return long
}

// Some returns one in every n of the cases in a quick run, and all in any other.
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
