package authz

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/authz/internal/interpret"
	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

// Via picks which of a user's permissions to list. No list holds one that a
// check would refuse.
type Via uint8

const (
	// ViaAny lists all that are allowed, those that rules grant among them,
	// like Django's get_all_permissions.
	ViaAny Via = iota
	// ViaUser lists those that the user holds directly, like get_user_permissions.
	ViaUser
	// ViaGroups lists those that the user's groups hold, like get_group_permissions.
	ViaGroups
)

var moduleEntryPoint = ast.MustParseRef("data.regent.module.allow")

// Permissions returns the names of who's model permissions, sorted.
func (e *Engine) Permissions(ctx context.Context, who *Subject, via Via) ([]string, error) {
	return e.modelPermissions(ctx, e.rules.Load(), who, via, func(*permission) bool { return true })
}

// ObjectPermissions returns the names of who's permissions on obj, sorted.
func (e *Engine) ObjectPermissions(ctx context.Context, who *Subject, via Via, obj any) ([]string, error) {
	names, err := e.permissionsOnEach(ctx, who, via, []any{obj})
	if err != nil {
		return nil, err
	}
	return names[0], nil
}

// PermissionNames are sorted names of permissions, such as "news.change_story".
type PermissionNames []string

// Has reports whether perm is one of the names.
func (names PermissionNames) Has(perm string) bool { return slices.Contains(names, perm) }

// ObjectPermissionsEach returns, for each of objects, the names of who's permissions on
// it. The number of queries does not grow with theirs, which may be up to 10,000. T is a
// model's struct, a pointer to it, or [Ref].
func ObjectPermissionsEach[T any](ctx context.Context, e *Engine, who *Subject, via Via, objects []T) ([]PermissionNames, error) {
	if err := checkBatch(len(objects)); err != nil {
		return nil, err
	}
	return e.permissionsOnEach(ctx, who, via, schema.Objects[Ref](objects))
}

func (e *Engine) permissionsOnEach(ctx context.Context, who *Subject, via Via, objects []any) ([]PermissionNames, error) {
	all, err := e.candidates(ctx, e.rules.Load(), who, via)
	if err != nil {
		return nil, err
	}
	// One struct may serve several models, whose grants are apart.
	checks, owners := map[string][]check{}, map[string][]int{}
	ofKind := map[any][]*permission{}
	for i, obj := range objects {
		var kind any = reflect.TypeOf(obj)
		ref, isRef := obj.(Ref)
		if isRef {
			kind = ref.Model
		}
		if ofKind[kind] == nil {
			ofKind[kind] = slices.DeleteFunc(slices.Clone(all), func(p *permission) bool {
				return ref.Model != p.App+"."+p.Model && (p.def == nil || !p.def.Points(obj))
			})
		}
		if len(ofKind[kind]) == 0 {
			return nil, fmt.Errorf("%w: %T is no pointer to a registered model, nor a Ref to a stored one", ErrBadObject, obj)
		}
		for _, p := range ofKind[kind] {
			c, err := p.objectCheck(via, who, obj)
			if err != nil {
				return nil, err
			}
			model := p.App + "." + p.Model
			checks[model], owners[model] = append(checks[model], c), append(owners[model], i)
		}
	}
	names := make([]PermissionNames, len(objects))
	for model, some := range checks {
		if err := e.decide(ctx, some); err != nil {
			return nil, err
		}
		for j, i := range owners[model] {
			if some[j].allowed {
				names[i] = append(names[i], some[j].q.perm.name)
			}
		}
	}
	for _, some := range names {
		slices.Sort(some)
	}
	return names, nil
}

// HasModulePerms reports whether who has any model permission of app.
func (e *Engine) HasModulePerms(ctx context.Context, who *Subject, app string) (_ bool, err error) {
	defer recoverAs(&err)
	rules := e.rules.Load()
	allowed, err := e.modelPermissions(ctx, rules, who, ViaAny, func(p *permission) bool { return p.App == app })
	if err != nil {
		return false, err
	}
	names := ast.NewObject(ast.Item(ast.InternedTerm("app"), ast.StringTerm(app)), ast.Item(ast.InternedTerm("allowed"), interpret.List(allowed)))
	input, err := e.userInput(who, names)
	if err != nil {
		return false, fmt.Errorf("regent: check the app %q: %w", app, err)
	}
	ok, err := rules.policies.Holds(ctx, moduleEntryPoint, input)
	if err != nil {
		return false, fmt.Errorf("regent: check the app %q: %w", app, err)
	}
	return ok, nil
}

// userInput returns names with input.user and input.now.
func (e *Engine) userInput(who *Subject, names ast.Object) (ast.Object, error) {
	if who == nil {
		who = &anonymous
	}
	profile, err := e.profileOf(who)
	if err != nil {
		return nil, err
	}
	shape := interpret.Shape{Names: names}
	if e.profile != nil {
		shape.Profile = e.profile.Record
	}
	return shape.WithUser(&plan.Env{User: &who.facts, Profile: profile, Now: schema.OfTime(e.config.Now())}, true)
}

func (e *Engine) modelPermissions(ctx context.Context, rules *ruleSet, who *Subject, via Via, wanted func(*permission) bool) ([]string, error) {
	all, err := e.candidates(ctx, rules, who, via)
	if err != nil {
		return nil, err
	}
	var checks []check
	for _, p := range all {
		if wanted(p) {
			checks = append(checks, check{q: &p.onModel[via], who: who})
		}
	}
	return e.allowedAmong(ctx, checks)
}

// candidates returns the catalog, and any further permission that who holds,
// since a backend may give one that is stored nowhere.
func (e *Engine) candidates(ctx context.Context, rules *ruleSet, who *Subject, via Via) ([]*permission, error) {
	if via > ViaGroups {
		return nil, fmt.Errorf("regent: %d is no Via", via)
	}
	all, err := e.catalog(ctx, rules)
	if err != nil {
		return nil, err
	}
	user := who.User()
	held := plan.NewSet(slices.Concat(user.Permissions, user.GroupPermissions, user.BackendPermissions))
	for _, name := range held.List() {
		if app, code, _ := strings.Cut(name, "."); app != "" && code != "" && rules.find(name) == nil {
			all = append(all, e.newPermission(rules, Permission{App: app, Codename: code}))
		}
	}
	slices.SortFunc(all, func(a, b *permission) int { return strings.Compare(a.name, b.name) })
	return all, nil
}

func (e *Engine) allowedAmong(ctx context.Context, checks []check) ([]string, error) {
	if err := e.decide(ctx, checks); err != nil {
		return nil, err
	}
	var names []string
	for _, c := range checks {
		if c.allowed {
			names = append(names, c.q.perm.name)
		}
	}
	return names, nil
}
