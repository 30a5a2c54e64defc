package plan

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// A Set is an immutable set of names. Plans mostly ask it about constants, whose
// hashes they work out beforehand, which a map would not allow.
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
func (s *Set) Has(name string) bool { return s.Index(name) >= 0 }

// Index returns the place of name in [Set.List], or -1.
func (s *Set) Index(name string) int { return s.find(name, hash(name)) }

func (s *Set) find(name string, h uint32) int {
	if len(s.slots) == 0 {
		return -1
	}
	mask := uint32(len(s.slots) - 1)
	for at := h & mask; ; at = (at + 1) & mask {
		slot := s.slots[at]
		if i := int(slot.index) - 1; i < 0 || slot.hash == h && s.names[i] == name {
			return i
		}
	}
}

// hash takes eight bytes at a time, and is several times quicker than a map's.
// It has no seed: the names in a set come from administrators, not visitors.
func hash(name string) uint32 {
	const odd = 0x9e3779b97f4a7c15
	h, last := uint64(len(name)), uint64(0)
	if len(name) < 8 {
		for i := range len(name) {
			last = last<<8 | uint64(name[i])
		}
	} else {
		for rest := name; len(rest) > 8; rest = rest[8:] {
			h = bits.RotateLeft64((h^word(rest))*odd, 31)
		}
		last = word(name[len(name)-8:])
	}
	hi, lo := bits.Mul64(h^last, odd)
	return uint32((hi ^ lo) * odd >> 32)
}

func word(s string) uint64 { return binary.LittleEndian.Uint64([]byte(s[:8])) }
