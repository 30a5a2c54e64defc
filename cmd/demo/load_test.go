package main

import (
	"flag"
	"slices"
	"testing"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

// The defaults make a quick test. docs/deployment.md has the command that measures.
var (
	loadUsers    = flag.Int("load.users", 300, "the signed-in users of TestLoad")
	loadRequests = flag.Int("load.requests", 250, "the requests in each round of TestLoad")
)

// On SQLite, a writer that met "database is locked" would be a 503.
func TestLoad(t *testing.T) {
	dbtest.Long(t)
	t.Parallel()
	t.Run("mysql", func(t *testing.T) { measure(t, dbtest.MySQL(t)) })
	t.Run("sqlite", func(t *testing.T) { measure(t, dbtest.SQLite(t)) })
}

// measure runs four rounds with no hashing, and then one with sign-ins and sign-ups.
func measure(t *testing.T, db *bun.DB) {
	c := newCrowd(t, db, *loadUsers)
	ps := startThree(t, db)
	largest := func(field string) int {
		return slices.Max([]int{ps[0].megabytes(field), ps[1].megabytes(field), ps[2].megabytes(field)})
	}
	for _, hashEvery := range []int{0, 0, 0, 0, min(500, max(1, *loadRequests/10))} {
		began := time.Now()
		s := c.run(t, ps, hashEvery, *loadRequests)
		n := len(s.latencies)
		t.Logf("hash every %3d: %5.0f requests/s, p50 %v, p99 %v, %d errors; largest process %d MB, peak %d MB",
			hashEvery, float64(n)/time.Since(began).Seconds(), s.latencies[n/2].Round(10*time.Microsecond),
			s.latencies[n*99/100].Round(10*time.Microsecond), s.unavailable, largest("VmRSS"), largest("VmHWM"))
		if s.unavailable > 0 {
			t.Fatalf("%d requests failed:\n%s%s%s", s.unavailable, ps[0].console, ps[1].console, ps[2].console)
		}
	}
}
