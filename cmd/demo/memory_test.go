package main

import (
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

// The limit is the whole process's, so this test runs alone.
func TestServeLimitsMemoryToTheHashesInProgress(t *testing.T) {
	const theirs = 5 << 30
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
	defer runtime.SetDefaultGOMAXPROCS()
	address := dbtest.URL(withSample(t, dbtest.SQLite(t)))
	for _, c := range []struct {
		name, variable string
		cores          int
		config         regent.Config
		want           int64
	}{
		{name: "one hash at a time", cores: 1, want: (48 + 64) << 20},
		{name: "three", cores: 6, want: (48 + 3*64) << 20},
		{name: "eight at most", cores: 20, want: (48 + 8*64) << 20},
		{name: "GOMEMLIMIT is set", cores: 2, variable: "5GiB", want: theirs},
		{name: "a hash has another cost", cores: 2, config: cheapHashes(), want: theirs},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Setenv("GOMEMLIMIT", c.variable)
			runtime.GOMAXPROCS(c.cores)
			debug.SetMemoryLimit(theirs)
			startDemo(t, c.config, "--db", address, "serve")
			if got := debug.SetMemoryLimit(-1); got != c.want {
				t.Errorf("the limit is %d MiB, want %d", got>>20, c.want>>20)
			}
		})
	}
}
