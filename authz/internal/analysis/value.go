package analysis

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/internal/input"
)

// A value describes a term by the forms that it may take. A value with no form
// is surely undefined. Values are never changed once made.
type value []form

// A form is one of the types below, all of which are comparable.
type form interface {
	// isTracked reports whether looking at the form can read more of the input.
	isTracked() bool
}

type (
	// literal is a value that is known in full.
	literal struct{ ast.Value }
	// anyScalar is some null, boolean, number or string.
	anyScalar struct{}
	// anyValue is anything whose records, if it has some, are loaded whole.
	anyValue struct{}
	// record is the object, a related row or the profile.
	record struct{ *place }
	// section is the input, or a fixed part of it such as input.user.
	section struct{ *input.Field }
	// document is a package, or a prefix of one. It occurs only within a reference.
	document struct{ node *ast.TreeNode }
	// unread is a member of a record or a section that was copied into a
	// composite. It counts as read once it is taken out again.
	unread struct {
		owner form
		name  string
	}
	// composite is an array, a set or an object.
	composite struct {
		shape   shape
		entries []entry
		// isTuple marks an array whose entries are exactly its elements, in order.
		isTuple bool
		tracked bool
	}
	// derived is a scalar that was made from records, and is right only if enough
	// of them is loaded. That is not demanded until something looks at it: the text
	// of a deny reason, and a count that is compared with zero, demand nothing.
	derived struct {
		from value
		// isCount marks a size or a position, which depends on which members of
		// from are equal. Any other is text, made from all of from down to depth.
		isCount bool
		// isPosition marks a count that is an index into an array. Whether there is
		// one above zero depends on the size.
		isPosition bool
		depth      depth
		at         *ast.Expr
	}
)

var (
	someScalar = value{anyScalar{}}
	someValue  = value{anyValue{}}
)

func (literal) isTracked() bool      { return false }
func (anyScalar) isTracked() bool    { return false }
func (anyValue) isTracked() bool     { return false }
func (record) isTracked() bool       { return true }
func (section) isTracked() bool      { return true }
func (document) isTracked() bool     { return true }
func (unread) isTracked() bool       { return true }
func (c *composite) isTracked() bool { return c.tracked }
func (*derived) isTracked() bool     { return true }

func (v value) isTracked() bool { return slices.ContainsFunc(v, form.isTracked) }

// An entry stands for any number of members, perhaps none, of a composite. A
// set's keys are its members.
type entry struct{ key, member value }

// A shape is a type of Rego, with all the scalars as one.
type shape uint8

const (
	scalarShape shape = iota
	arrayShape
	setShape
	objectShape
	anyShape
)

func shapeOf(f form) shape {
	switch f := f.(type) {
	case anyScalar, *derived:
		return scalarShape
	case record, section, document:
		return objectShape
	case *composite:
		return f.shape
	case literal:
		switch f.Value.(type) {
		case *ast.Array:
			return arrayShape
		case ast.Set:
			return setShape
		case ast.Object:
			return objectShape
		default:
			return scalarShape
		}
	default:
		return anyShape
	}
}

// only returns the forms of v that may have the shape s.
func (v value) only(s shape) value {
	return slices.DeleteFunc(slices.Clone(v), func(f form) bool { return shapeOf(f) != s && shapeOf(f) != anyShape })
}

// constant returns the one value that v has whenever it is defined, or nil.
func (v value) constant() ast.Value {
	if len(v) != 1 {
		return nil
	}
	known, _ := v[0].(literal)
	return known.Value
}

// mayHold reports whether v, as a condition, can be anything but false or undefined.
func (v value) mayHold() bool {
	return slices.ContainsFunc(v, func(f form) bool { return f != form(literal{ast.Boolean(false)}) })
}

func mayEqual(x, y value) bool {
	for _, f := range x {
		for _, g := range y {
			left, isLeftKnown := f.(literal)
			right, isRightKnown := g.(literal)
			if !isLeftKnown || !isRightKnown || left.Compare(right.Value) == 0 {
				return true
			}
		}
	}
	return false
}

// mayEqualTo returns mayEqual with y fixed, for many values of x. It finds a string
// by its hash, since a table in a policy may have thousands.
func mayEqualTo(y value) func(x value) bool {
	if len(y) <= 1 {
		return func(x value) bool { return mayEqual(x, y) }
	}
	texts := map[form]bool{}
	var others value
	for _, g := range y {
		if known, _ := g.(literal); isText(known.Value) {
			texts[g] = true
		} else {
			others = append(others, g)
		}
	}
	return func(x value) bool {
		if isText(x.constant()) {
			return texts[x[0]] || mayEqual(x, others)
		}
		return mayEqual(x, y)
	}
}

func isText(v ast.Value) bool {
	_, ok := v.(ast.String)
	return ok
}

func union(values ...value) value {
	if len(values) == 1 {
		return values[0]
	}
	var all value
	seen := map[form]bool{}
	for _, v := range values {
		for _, f := range v {
			if !seen[f] {
				all, seen[f] = append(all, f), true
			}
		}
	}
	return all
}

func text(s string) value { return value{literal{ast.String(s)}} }

func position(i int) value { return value{literal{ast.Number(strconv.Itoa(i))}} }

// fingerprint is the same for two lists of values if they have the same forms.
func (a *analyzer) fingerprint(values ...value) string {
	var b []byte
	for _, v := range values {
		for _, f := range v {
			if a.ids[f] == 0 {
				a.ids[f] = len(a.ids) + 1
			}
			b = append(strconv.AppendInt(b, int64(a.ids[f]), 10), ',')
		}
		b = append(b, ';')
	}
	return string(b)
}

// intern returns the first form that was made under key.
func (a *analyzer) intern(key string, f form) value {
	if a.interned[key] == nil {
		a.interned[key] = f
	}
	return value{a.interned[key]}
}

// computed returns a literal that stands nowhere in the source.
func (a *analyzer) computed(v ast.Value) value { return a.intern("="+v.String(), literal{v}) }

func (a *analyzer) compose(c composite) value {
	var parts []value
	for _, e := range c.entries {
		parts = append(parts, e.key, e.member)
	}
	c.tracked = slices.ContainsFunc(parts, value.isTracked)
	return a.intern(fmt.Sprint(c.shape, c.isTuple, a.fingerprint(parts...)), &c)
}

// collection returns a composite with any number of members.
func (a *analyzer) collection(s shape, key, member value) value {
	if len(key) == 0 || len(member) == 0 {
		return a.compose(composite{shape: s})
	}
	return a.compose(composite{shape: s, entries: []entry{{key, member}}})
}

func (a *analyzer) setOf(member value) value { return a.collection(setShape, member, member) }

func (a *analyzer) objectOf(entries []entry) value {
	return a.compose(composite{shape: objectShape, entries: entries})
}

func (a *analyzer) tuple(elements []value) value {
	c := composite{shape: arrayShape, isTuple: true}
	for i, element := range elements {
		c.entries = append(c.entries, entry{position(i), element})
	}
	return a.compose(c)
}

func (a *analyzer) derive(d derived) value {
	if !d.from.isTracked() {
		return someScalar
	}
	d.at = a.at
	return a.intern(fmt.Sprintf("%p %v %v %d %s", d.at, d.isCount, d.isPosition, d.depth, a.fingerprint(d.from)), &d)
}
