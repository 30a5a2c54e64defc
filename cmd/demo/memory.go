package main

import (
	"os"
	"runtime"
	"runtime/debug"

	"github.com/regent-auth/regent/authn/password"
)

// limitMemory does what GOMEMLIMIT would, for the default cost of a hash. Each
// leaves 64 MiB of garbage, of which Go's collector would let several pile up.
func limitMemory(hashing password.Config) {
	if os.Getenv("GOMEMLIMIT") != "" || hashing != (password.Config{}) {
		return
	}
	hashesAtOnce := min(max(runtime.GOMAXPROCS(0)/2, 1), 8)
	debug.SetMemoryLimit(int64(48+64*hashesAtOnce) << 20)
}
