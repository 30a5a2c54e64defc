package agreement_test

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/google/uuid"
)

// Rows, users and rules draw on the same few values, so that they often meet.
var (
	now = time.Date(2030, 6, 1, 12, 0, 0, 500, time.UTC)

	texts = []string{
		"", " ", "legal", "Legal", "LEGAL", "légal", "legal ", "legal\t", "leg", "le%", "le_al", "%", "_", `le\`, `\`, "!",
		"o'x", `"`, "?", "?0", "{users}", "ß", "ss", "😀", "😁", "leg😀", "7", "007", "null", "name", "flag",
	}
	integers = []int64{0, 1, -1, 2, 3, 7, math.MaxInt64, math.MinInt64, math.MaxInt64 - 1, 1 << 53, 1<<53 + 1}
	floats   = []float64{0, 1, -1, 0.1, 2.5, 0.30000000000000004, 1 << 53, 1e19, -1e60, 1e-7}
	times    = []time.Time{
		{}, time.Date(1, 1, 1, 0, 0, 1, 0, time.UTC), time.Date(9999, 12, 31, 23, 59, 59, 999999000, time.UTC), time.Unix(0, 0).UTC(),
		time.Unix(-1, 999999000).UTC(), noon, now.Add(500), noon.Add(-time.Hour), noon.Add(24 * time.Hour), noon.Add(-30 * 24 * time.Hour),
	}
	noon   = now.Add(-500)
	tokens = []uuid.UUID{
		{}, uuid.Max, uuid.MustParse("0a000000-0000-1000-8000-00000000000f"), uuid.MustParse("f0000000-00ab-1000-8000-000000000001"),
	}
	groupNames = []string{"legal", "le%", "desk:legal", "desk:légal", "o'x"}
)

type dice struct{ *rand.Rand }

func newDice(seed, stream int) dice { return dice{rand.New(rand.NewPCG(uint64(seed), uint64(stream)))} }

func pick[T any](d dice, from ...T) T { return from[d.IntN(len(from))] }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func perhaps[T any](d dice, v T) *T {
	if d.oneIn(3) {
		return nil
	}
	return &v
}

// text favours the twins of "legal", which a collation confuses.
func (d dice) text() string {
	if d.oneIn(2) {
		return pick(d, texts[:8]...)
	}
	return pick(d, texts...)
}

// key returns a foreign key into a table of count rows. Some lead nowhere.
func (d dice) key(count int) *int64 {
	if d.oneIn(6) {
		return nil
	}
	if d.oneIn(8) {
		return new(int64(100))
	}
	return new(int64(1 + d.IntN(count)))
}

// deletedAt soft-deletes one row in five.
func (d dice) deletedAt() time.Time {
	if d.oneIn(5) {
		return noon
	}
	return time.Time{}
}
