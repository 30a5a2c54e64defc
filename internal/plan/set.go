package plan

import (
	"hash/fnv"
	"math/bits"
	"slices"
)

// A Set is an immutable set of names. Plans mostly ask it about constants, so
// it takes their hashes ready-made and answers without reading the name twice.
type Set struct {
	names []string
	slots []slot // open addressing; the length is a power of two
}

type slot struct {
	hash  uint32
	index uint32 // into names, plus one; zero is an empty slot
}

// NewSet returns the set of names.
func NewSet(names []string) Set {
	if len(names) == 0 {
		return Set{}
	}
	s := Set{names: slices.Compact(slices.Sorted(slices.Values(names)))}
	s.slots = make([]slot, 2<<bits.Len(uint(len(s.names))))
	mask := uint32(len(s.slots) - 1)
	for i, name := range s.names {
		h := hash(name)
		at := h & mask
		for s.slots[at].index != 0 {
			at = (at + 1) & mask
		}
		s.slots[at] = slot{h, uint32(i + 1)}
	}
	return s
}

// List returns a sorted copy of the names.
func (s *Set) List() []string { return slices.Clone(s.names) }

// Has reports whether name is in the set.
func (s *Set) Has(name string) bool {
	_, found := slices.BinarySearch(s.names, name)
	return found
}

func (s *Set) hasHashed(name string, h uint32) bool {
	if len(s.slots) == 0 {
		return false
	}
	mask := uint32(len(s.slots) - 1)
	for at := h & mask; ; at = (at + 1) & mask {
		switch slot := s.slots[at]; {
		case slot.index == 0:
			return false
		case slot.hash == h && s.names[slot.index-1] == name:
			return true
		}
	}
}

func hash(name string) uint32 {
	h := fnv.New32a()
	_, _ = h.Write([]byte(name)) // A hash never fails to write.
	return h.Sum32()
}
