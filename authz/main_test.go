package authz_test

import (
	"runtime/debug"
	"testing"
)

func TestMain(m *testing.M) {
	// Compiling rules makes much garbage and the heap is small, so collecting would take a third of the time.
	debug.SetGCPercent(800)
	m.Run()
}
