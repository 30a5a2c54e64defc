package interpret

import (
	"github.com/regent-auth/regent/internal/schema"
)

// Needs says which relations of a record the rules can reach, and so on from
// each of those. Relations may form a cycle, so an input cannot hold them all.
type Needs struct {
	def       *schema.Record
	relations map[*schema.Relation]*Needs
	// fields are those that rules name. With whole, they may read any.
	fields map[*schema.Field]bool
	whole  bool
}

func newNeeds(def *schema.Record) *Needs {
	return &Needs{def: def, relations: map[*schema.Relation]*Needs{}, fields: map[*schema.Field]bool{}}
}

// A trace says that a value may be, or may hold, a record of the object.
type trace struct {
	of *Needs
	as shape
}

type shape uint8

const (
	asRecord shape = iota
	asList         // of such records
	asWithin       // anywhere inside an array, set or object
)

// traces is a set.
type traces map[trace]bool

func (ts traces) add(others traces) traces {
	for t := range others {
		ts[t] = true
	}
	return ts
}

// within returns the traces of a collection that holds the value.
func (ts traces) within() traces {
	out := traces{}
	for t := range ts {
		out[trace{t.of, asWithin}] = true
	}
	return out
}

// parts returns the traces of the value and of anything taken out of it.
func (ts traces) parts() traces {
	out := ts.within()
	for t := range ts {
		out[trace{t.of, asRecord}] = true
	}
	return out
}

// at returns the traces of the value's member called key, and notes what that
// needs. An empty key is any key.
func (ts traces) at(key string) traces {
	out := traces{}
	for t := range ts {
		if t.as != asRecord {
			out[trace{t.of, asRecord}] = true
			if t.as == asWithin {
				out[t] = true
			}
			continue
		}
		n := t.of
		n.whole = n.whole || key == ""
		if f := n.def.Field(key); f != nil {
			n.fields[f] = true
		}
		for _, rel := range n.def.Relations {
			if !rel.Visible() || key != "" && key != rel.Name {
				continue
			}
			if n.relations[rel] == nil {
				n.relations[rel] = newNeeds(rel.Target)
			}
			if rel.Many {
				out[trace{n.relations[rel], asList}] = true
			} else {
				out[trace{n.relations[rel], asRecord}] = true
			}
		}
	}
	return out
}
