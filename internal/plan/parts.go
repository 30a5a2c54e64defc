package plan

import (
	"context"
	"slices"

	"github.com/regent-auth/regent/internal/schema"
)

// A Part is a test in a plan that reads related rows, in a form that a database can
// answer without those rows being loaded. Of the object it reads only the fields
// that lead to them.
type Part struct {
	Node *Node
	// Keys has the values of those fields. If there is only one and it is an integer,
	// it may be Varying, with the Values of several objects.
	Keys    map[*schema.Field]schema.Value
	Varying *schema.Field
	Values  []schema.Value
}

// An Asker is a [Loader] that can answer parts itself.
type Asker interface {
	// Ask answers parts, and reads the grants of q, in one query. For each part it
	// returns the answers by the value of Varying, or under the zero Value. It leaves
	// out an answer that SQL cannot give.
	Ask(ctx context.Context, parts []*Part, q GrantQuery) ([]map[schema.Value]bool, []Grant, error)
}

// A GrantQuery has the fields of its namesake in package authz.
type GrantQuery struct {
	App, Model string
	UserIDs    []int64
	Keys       []string
}

// A Grant has the fields of its namesake in package authz.
type Grant struct {
	UserID     int64
	Key        string
	Permission string
	ViaGroup   bool
}

// maxParts bounds the parts in one query. Past it, loading the rows is quicker.
const maxParts = 48

// Questions gathers the parts that some checks need, each once.
type Questions struct {
	Parts []*Part

	byKey map[string]int
	asked []asked
	// bound spares binding a test again for each object.
	bound map[boundKey]*Node
	saved map[*schema.Record]*Node
}

type boundKey struct {
	node *Node
	user *User
}

// An asked is one test of one check. Its answer counts only if onlyIf, where that is set, is true.
type asked struct {
	env    *Env
	node   *Node
	answer answerAt
	onlyIf *answerAt
}

type answerAt struct {
	part  int
	value schema.Value
}

// Add notes the parts of root that env's check cannot do without. It returns the
// answer from the facts at hand, and whether there is still room for all parts.
func (q *Questions) Add(root *Node, env *Env) (_ Answer, hasRoom bool) {
	atHand := *env
	atHand.Related, atHand.TrustLoaded = nil, env.Related.TrustLoaded
	answer := root.Eval(&atHand)
	if answer&NeedsRelated != 0 {
		q.add(root, env, &atHand)
	}
	return answer, len(q.Parts) <= maxParts
}

func (q *Questions) add(n *Node, env, atHand *Env) {
	if len(q.Parts) > maxParts || n.Eval(atHand)&NeedsRelated == 0 {
		return
	}
	if n.Op == OpAnd || n.Op == OpOr || n.Op == OpNot {
		for _, child := range n.Children {
			q.add(child, env, atHand)
		}
		return
	}
	node := q.bind(n, env)
	if node == nil {
		return
	}
	a, keys := asked{env: env, node: n}, map[*schema.Field]schema.Value{}
	for _, rel := range firstRelations(node) {
		if rel.From == nil {
			return
		}
		held, _ := rel.Held(env.Object)
		_, isGiven := withoutQuery(rel, env.Object, atHand.TrustLoaded)
		hasLink := rel.From.IsSet(env.Object)
		switch {
		case held.Len() == 0 && (isGiven || hasLink || rel.ToParent), rel.ToParent && !isGiven && hasLink:
			// Only the stored rows count.
		case isGiven || rel.ToParent || !rel.Owner.HasSimpleKey():
			return // What the struct holds may count.
		default:
			// If the object is not stored, the children in the struct count, and rows that refer to zero do not.
			key := rel.Owner.Key
			a.onlyIf = new(q.place(q.isStored(rel.Owner), map[*schema.Field]schema.Value{key: key.Read(env.Object)}))
		}
		keys[rel.From] = rel.From.Read(env.Object)
	}
	a.answer = q.place(node, keys)
	q.asked = append(q.asked, a)
}

// bind returns n with all but related rows made constant, or nil if SQL cannot answer it.
func (q *Questions) bind(n *Node, env *Env) *Node {
	if q.bound == nil {
		q.bound, q.byKey, q.saved = map[boundKey]*Node{}, map[string]int{}, map[*schema.Record]*Node{}
	}
	isOwnColumn := func(o *Operand) bool { return o.inScope(0) && o.Path == nil && o.Field != nil }
	bound, ok := q.bound[boundKey{n, env.User}]
	if !ok {
		bound = Merge(Bind(n, env, false))
		if bound.Find(func(n *Node) bool { return n.Op == OpMember || n.Op == OpNonEmpty || n.Op == OpPending }) != nil {
			bound = nil
		}
		q.bound[boundKey{n, env.User}] = bound
	}
	if bound == nil {
		return nil
	}
	if bound.Find(func(n *Node) bool { return isOwnColumn(&n.Left) || isOwnColumn(&n.Right) }) != nil {
		isBad := false
		bound = bound.Rewrite(func(leaf *Node) *Node {
			fixed := *leaf
			for _, side := range []*Operand{&fixed.Left, &fixed.Right} {
				if isOwnColumn(side) {
					*side = side.Given(side.Field.Read(env.Object))
					isBad = isBad || side.Value.Kind == schema.BadValue
				}
			}
			if isBad {
				return leaf
			}
			return fixed.Folded()
		})
		if isBad {
			return nil
		}
	}
	if CheckSQL(bound) != nil {
		return nil
	}
	return bound
}

// firstRelations returns the object's own relations that n follows.
func firstRelations(n *Node) (relations []*schema.Relation) {
	n.Find(func(n *Node) bool {
		for _, o := range []*Operand{&n.Left, &n.Right} {
			switch {
			case o.inScope(0) && o.Path != nil:
				relations = append(relations, o.Path[0])
			case o.inScope(0) && n.Op == OpSome:
				relations = append(relations, n.Relation)
			}
		}
		return false
	})
	return relations
}

// isStored returns a test that the record's table has a row with the object's key.
func (q *Questions) isStored(record *schema.Record) *Node {
	if q.saved[record] == nil {
		self := &schema.Relation{Name: " stored", Owner: record, Target: record, Many: true, From: record.Key, To: record.Key}
		q.saved[record] = Some(Operand{From: Column}, self, 1, Bool(true), Place{})
	}
	return q.saved[record]
}

// place returns where the answer to node for an object with these keys will be.
func (q *Questions) place(node *Node, keys map[*schema.Field]schema.Value) (at answerAt) {
	part, key := &Part{Node: node, Keys: keys}, node.AppendKey(nil, false)
	relations := firstRelations(node)
	isInteger := func(rel *schema.Relation) bool {
		_, fits := keys[rel.From].Int64()
		return fits && rel.LinkKind() == schema.Int
	}
	if len(keys) == 1 && !slices.ContainsFunc(relations, func(rel *schema.Relation) bool { return !isInteger(rel) }) {
		part.Varying, at.value = relations[0].From, keys[relations[0].From]
	} else {
		for _, rel := range relations {
			key = appendValue(key, keys[rel.From])
		}
	}
	i, found := q.byKey[string(key)]
	if !found {
		i, q.Parts = len(q.Parts), append(q.Parts, part)
		q.byKey[string(key)] = i
	}
	if part.Varying != nil {
		q.Parts[i].Values = append(q.Parts[i].Values, at.value)
	}
	at.part = i
	return at
}

// Ask puts the parts to asker, and gives each check its answers.
func (q *Questions) Ask(ctx context.Context, asker Asker, grants GrantQuery) ([]Grant, error) {
	for _, part := range q.Parts {
		slices.SortFunc(part.Values, schema.Compare)
		part.Values = slices.Compact(part.Values)
	}
	answers, found, err := asker.Ask(ctx, q.Parts, grants)
	if err != nil {
		return nil, err
	}
	for _, a := range q.asked {
		holds, ok := answers[a.answer.part][a.answer.value]
		if !ok || a.onlyIf != nil && !answers[a.onlyIf.part][a.onlyIf.value] {
			continue
		}
		if a.env.Answers == nil {
			a.env.Answers = map[*Node]bool{}
		}
		a.env.Answers[a.node] = holds
	}
	return found, nil
}
