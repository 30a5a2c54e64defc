package interpret

import (
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/authz/internal/analysis"
	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

// A Shape is what the inputs of one kind of check have in common.
type Shape analysis.Input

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
		profile, err := record(analysis.Columns(s.Profile), env.Profile, nil)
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
func (s Shape) Input(env *plan.Env, needs *analysis.Needs) (ast.Object, error) {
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
		obj, err := record(needs, env.Object, env.Related)
		if err != nil {
			return nil, err
		}
		input.Insert(ast.InternedTerm("obj"), obj)
	}
	return input, nil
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
