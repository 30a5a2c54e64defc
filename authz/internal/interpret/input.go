package interpret

import (
	"fmt"
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

// A Shape is what the inputs of one kind of check have in common.
type Shape struct {
	// Names holds perm, app, model and action.
	Names ast.Object
	// Object is nil in a model-level check, and Profile if none is configured.
	Object, Profile *schema.Record
}

// Names returns the fields of the input that name a permission.
func Names(perm, app, model, action string) ast.Object {
	return ast.NewObject(
		item("perm", ast.StringTerm(perm)), item("app", ast.StringTerm(app)),
		item("model", ast.StringTerm(model)), item("action", ast.StringTerm(action)),
	)
}

func item(key string, value *ast.Term) [2]*ast.Term { return ast.Item(ast.InternedTerm(key), value) }

// WithUser returns Names and input.user and, if asked, input.now.
func (s Shape) WithUser(env *plan.Env, withNow bool) (ast.Object, error) {
	user := ast.NewObject()
	for name, origin := range plan.UserScalars {
		user.Insert(ast.InternedTerm(name), Term(env.Read(&plan.Operand{From: origin})))
	}
	for name, set := range plan.UserLists {
		user.Insert(ast.InternedTerm(name), List(env.Set(set).List()))
	}
	if s.Profile != nil {
		profile, err := (&Needs{def: s.Profile, whole: true}).record(env.Profile, nil)
		if err != nil {
			return nil, err
		}
		user.Insert(ast.InternedTerm("profile"), profile)
	}
	input := ast.NewObject(item("user", ast.NewTerm(user)))
	s.Names.Foreach(input.Insert)
	if withNow {
		input.Insert(ast.InternedTerm("now"), Term(env.Now))
	}
	return input, nil
}

// Input returns the whole input. env must have its grants, and the related
// rows that needs asks for.
func (s Shape) Input(env *plan.Env, needs *Needs) (ast.Object, error) {
	input, err := s.WithUser(env, true)
	if err != nil {
		return nil, err
	}
	user, group, backend := env.Set(plan.UserGrants).List(), env.Set(plan.GroupGrants).List(), env.Set(plan.BackendGrants).List()
	all := plan.NewSet(slices.Concat(user, group, backend))
	input.Insert(ast.InternedTerm("grants"), List(all.List()))
	input.Insert(ast.InternedTerm("grants_from"), ast.ObjectTerm(item("user", List(user)), item("group", List(group)), item("backend", List(backend))))
	input.Insert(ast.InternedTerm("vetoes"), List(env.Set(plan.Vetoes).List()))
	if s.Object != nil {
		obj, err := needs.record(env.Object, env.Related)
		if err != nil {
			return nil, err
		}
		input.Insert(ast.InternedTerm("obj"), obj)
	}
	return input, nil
}

// Want notes in related whichever of the needed rows it can tell are missing.
// Rows beyond those come to light once they are fetched.
func (n *Needs) Want(row schema.Row, related *plan.Related) {
	for rel, needs := range n.relations {
		rows, ok := related.Rows(rel, row)
		for i := 0; ok && i < rows.Len(); i++ {
			needs.Want(rows.At(i), related)
		}
	}
}

func (n *Needs) record(row schema.Row, related *plan.Related) (*ast.Term, error) {
	record := ast.NewObject()
	for _, f := range n.def.Fields {
		switch {
		case !f.Visible():
		case f.Kind == schema.Strings:
			record.Insert(ast.StringTerm(f.Name), List(f.ReadStrings(row)))
		default:
			v := f.Read(row)
			if v.Kind == schema.BadValue && (n.whole || n.fields[f]) {
				return nil, fmt.Errorf("the field %q of %v is NaN or infinite, which Rego cannot compare", f.Name, n.def.Type)
			}
			record.Insert(ast.StringTerm(f.Name), Term(v))
		}
	}
	for rel, needs := range n.relations {
		term, err := needs.relation(rel, row, related)
		if err != nil {
			return nil, err
		}
		record.Insert(ast.StringTerm(rel.Name), term)
	}
	return ast.NewTerm(record), nil
}

func (n *Needs) relation(rel *schema.Relation, owner schema.Row, related *plan.Related) (*ast.Term, error) {
	rows, ok := related.Rows(rel, owner)
	switch {
	case !ok:
		return nil, fmt.Errorf("the relation %q is not loaded", rel.Name)
	case !rel.Many && rows.Len() == 0:
		return n.record(nil, related)
	case !rel.Many:
		return n.record(rows.At(0), related)
	}
	records := make([]*ast.Term, 0, rows.Len())
	for i := range rows.Len() {
		if rows.At(i) == nil {
			continue
		}
		record, err := n.record(rows.At(i), related)
		if err != nil {
			return nil, err
		}
		records = append(records, record)
	}
	return ast.ArrayTerm(records...), nil
}

// Term returns v as OPA holds it.
func Term(v schema.Value) *ast.Term {
	switch {
	case v.Kind == schema.BoolValue:
		return ast.InternedTerm(v.Lo != 0)
	case v.IsNumber():
		return ast.NewTerm(ast.Number(v.Text()))
	case v.IsString():
		return ast.StringTerm(v.Text())
	default:
		return ast.InternedNullTerm
	}
}

// List returns names as an array.
func List(names []string) *ast.Term {
	terms := make([]*ast.Term, len(names))
	for i, name := range names {
		terms[i] = ast.StringTerm(name)
	}
	return ast.ArrayTerm(terms...)
}
