package authz

import (
	"context"
	"reflect"
	"sync"
	"sync/atomic"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/authz/internal/analysis"
	"github.com/regent-auth/regent/authz/internal/interpret"
	"github.com/regent-auth/regent/authz/internal/specialize"
	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

// entryPoints are the built-in rules that Go asks about a permission.
var entryPoints = [...]ast.Ref{
	ViaAny:    ast.MustParseRef("data.regent.allow"),
	ViaUser:   ast.MustParseRef("data.regent.listing.via_user"),
	ViaGroups: ast.MustParseRef("data.regent.listing.via_groups"),
	inAdmin:   ast.MustParseRef("data.regent.admin.allow"),
}

// A permission is a [Permission] under one set of rules.
type permission struct {
	Permission
	name string
	// def is nil unless a registered model has the permission.
	def *schema.Model

	onModel, onObject [len(entryPoints)]question
}

// A question is one entry point for one permission, with or without an object.
type question struct {
	specialize.Question
	perm  *permission
	rules *ruleSet

	once sync.Once
	// fast is the program, once it is known to serve every user.
	fast atomic.Pointer[plan.Program]
	// general is the plan for a user who is not known yet, unless unplannable
	// says why there is none.
	general     specialize.Result
	unplannable error

	analyzeOnce sync.Once
	// analyzed is what the rules can read, unless unreadable says why no input can hold that.
	analyzed   *analysis.Reads
	unreadable error
}

func (e *Engine) newPermission(rules *ruleSet, declared Permission) *permission {
	p := &permission{Permission: declared, name: declared.String(), def: e.models[declared.App+"."+declared.Model]}
	shape := interpret.Shape{Names: interpret.Names(p.name, p.App, p.Model, p.Action())}
	if e.profile != nil {
		shape.Profile = e.profile.Record
	}
	objectShape, grants := shape, e.config.Source != nil
	if p.def != nil {
		objectShape.Object = p.def.Record
		grants = grants && !p.def.NoGrants && p.def.Key != nil && p.def.Key.Kind.IsKey()
	} else {
		objectShape.Object = schema.NewRecord(reflect.TypeFor[Ref]())
	}
	for via, rule := range entryPoints {
		if via == int(inAdmin) {
			shape.Names = rules.adminNames(p, shape.Names)
			objectShape.Names = shape.Names
		}
		onModel, onObject := &p.onModel[via], &p.onObject[via]
		onModel.Question = specialize.Question{Rule: rule, Shape: shape, Known: shape.Names}
		onObject.Question = specialize.Question{Rule: rule, Shape: objectShape, Known: shape.Names, Grants: grants}
		onModel.perm, onModel.rules, onObject.perm, onObject.rules = p, rules, p, rules
	}
	return p
}

// prepared returns q with its general plan made.
func (q *question) prepared(ctx context.Context) *question {
	q.once.Do(func() {
		defer recoverAs(&q.unplannable)
		// The result outlives the caller, whose cancellation must not spoil it.
		q.general, q.unplannable = q.rules.specializer.Plan(context.WithoutCancel(ctx), q.Question)
		if q.unplannable == nil && !q.general.Pending {
			q.fast.Store(plan.Compile(q.general.Plan))
		}
	})
	return q
}

// planFor returns the plan for who, whose facts env holds. Where rules do more
// with the user than a plan can, OPA works that out and the rest is a plan.
func (q *question) planFor(ctx context.Context, who *Subject, env *plan.Env) (*plan.Node, error) {
	if q.prepared(ctx).unplannable != nil {
		return nil, q.unplannable
	}
	if !q.general.Pending {
		return q.general.Plan, nil
	}
	kept, _ := who.plans.Load(q)
	root, tried := kept.(*plan.Node)
	if !tried {
		result, err := q.planWith(ctx, env, false)
		if err != nil {
			return nil, err
		}
		if !result.Pending {
			root = result.Plan
		}
		if who != &anonymous {
			who.plans.Store(q, root)
		}
	}
	if root != nil {
		return root, nil
	}
	// This one holds for this instant alone.
	result, err := q.planWith(ctx, env, true)
	return result.Plan, err
}

func (q *question) planWith(ctx context.Context, env *plan.Env, now bool) (result specialize.Result, err error) {
	known := q.Question
	if known.Known, err = q.WithUser(env, now); err != nil {
		return result, err
	}
	return q.rules.specializer.Plan(ctx, known)
}

// reads returns all that q's rules can read of the input.
func (q *question) reads() (*analysis.Reads, error) {
	q.analyzeOnce.Do(func() {
		defer recoverAs(&q.unreadable)
		q.analyzed, q.unreadable = analysis.Analyze(q.rules.policies.Compiler, analysis.Input(q.Shape), q.Rule)
	})
	return q.analyzed, q.unreadable
}

// readsUser reports whether q's rules may read input.user.<field>. A column of the
// profile is "profile.<column>".
func (q *question) readsUser(field string) bool {
	reads, err := q.reads()
	return err != nil || reads.User(field)
}
