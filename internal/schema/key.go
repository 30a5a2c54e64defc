package schema

import (
	"math/big"
	"strings"
)

// JoinKind returns the kind as which two key columns are compared: as UUIDs if
// either is one, else as text if either is a string, else as b.
func JoinKind(a, b Kind) Kind {
	if a == UUID || a == String && b != UUID {
		return a
	}
	return b
}

// LinkKind returns the kind as which an owner's key is looked for among the related rows.
func (r *Relation) LinkKind() Kind {
	if r.Junction != nil {
		return JoinKind(r.From.Kind, r.Junction.From.Kind)
	}
	return JoinKind(r.From.Kind, r.To.Kind)
}

// ParseKey reads a key of kind k in any spelling that Go would read.
func (k Kind) ParseKey(text string) (Value, bool) {
	switch k {
	case Int, Uint:
		n, ok := new(big.Int).SetString(text, 10)
		if !ok {
			return Value{}, false
		}
		return OfBig(n)
	case UUID:
		id, _ := ParseUUID(strings.ToLower(text)) // It also returns one that lacks its hyphens.
		return id, id.Kind == UUIDValue
	default:
		return OfString(text), true
	}
}
