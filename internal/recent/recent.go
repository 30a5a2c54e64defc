// Package recent remembers hints in bounded memory.
package recent

import (
	"hash/maphash"
	"sync"
)

// generation is how many entries are written before the ones before them are dropped.
const generation = 50_000

var seed = maphash.MakeSeed()

// A Map keeps its newest entries, by the hashes of their keys. So it holds no key, and
// on rare occasions gives another key's value. The zero Map is empty, and safe for concurrent use.
type Map[V any] struct {
	mu           sync.Mutex
	newer, older map[uint64]V
}

// Get returns the zero V for a key that it does not have.
func (m *Map[V]) Get(key string) V {
	hash := maphash.String(seed, key)
	m.mu.Lock()
	defer m.mu.Unlock()
	if v, ok := m.newer[hash]; ok {
		return v
	}
	return m.older[hash]
}

// Put remembers v.
func (m *Map[V]) Put(key string, v V) {
	hash := maphash.String(seed, key)
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.newer == nil || len(m.newer) >= generation {
		m.newer, m.older = map[uint64]V{}, m.newer
	}
	m.newer[hash] = v
}
