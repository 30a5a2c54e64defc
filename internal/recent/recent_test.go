package recent_test

import (
	"strconv"
	"testing"

	"github.com/regent-auth/regent/internal/recent"
)

func TestOldEntriesGoAndNewOnesStay(t *testing.T) {
	t.Parallel()
	var m recent.Map[int]
	const last = 100_001
	for i := 1; i <= last; i++ {
		m.Put(strconv.Itoa(i), i)
	}
	if oldest, older, newest := m.Get("1"), m.Get("60000"), m.Get(strconv.Itoa(last)); oldest != 0 || older != 60_000 || newest != last {
		t.Errorf("got %d, %d and %d", oldest, older, newest)
	}
}
