package authz

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/authz/internal/interpret"
	"github.com/regent-auth/regent/authz/internal/source"
	"github.com/regent-auth/regent/authz/internal/specialize"
)

// builtinFolder keeps the built-in files' names apart from the application's.
const builtinFolder = "<regent>/"

// A ruleSet is all that comes from one set of policies. A call loads it once,
// so that a reload never gives one call a mix of two.
type ruleSet struct {
	policies    *interpret.Policies
	specializer *specialize.Specializer
	declared    map[string]*permission
	stored      sync.Map // name to *permission
}

func (r *ruleSet) find(name string) *permission {
	if p := r.declared[name]; p != nil {
		return p
	}
	stored, _ := r.stored.Load(name)
	p, _ := stored.(*permission)
	return p
}

func (e *Engine) load(ctx context.Context, fsys fs.FS) (*ruleSet, error) {
	builtin, err := loadBuiltin(e.config.BuiltinPolicies)
	if err != nil {
		return nil, fmt.Errorf("regent: the built-in policies:\n%w", err)
	}
	modules, err := source.Load(fsys)
	if err != nil {
		return nil, fmt.Errorf("regent: the policies:\n%w", err)
	}
	compiled, err := interpret.Compile(slices.Concat(builtin, modules), interpret.Options{Unsafe: e.config.UnsafeBuiltins, Timeout: e.config.Timeout})
	if err != nil {
		return nil, fmt.Errorf("regent: the policies:\n%w", err)
	}
	if len(compiled.Compiler.GetRulesExact(entryPoints[ViaAny])) == 0 {
		return nil, errors.New("regent: BuiltinPolicies must define allow in package regent")
	}
	rules := &ruleSet{policies: compiled, specializer: specialize.New(compiled), declared: map[string]*permission{}}
	for _, declared := range e.declared {
		p := e.newPermission(rules, declared)
		rules.declared[p.name] = p
		// So that no request waits for a plan.
		p.onModel[ViaAny].prepared(ctx)
		p.onObject[ViaAny].prepared(ctx)
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	return rules, nil
}

func loadBuiltin(fsys fs.FS) ([]*ast.Module, error) {
	modules, err := source.Load(fsys)
	for i, module := range modules {
		file := builtinFolder + module.Package.Location.File
		ast.WalkNodes(module, func(n ast.Node) bool {
			if n.Loc() != nil {
				n.Loc().File = file
			}
			return false
		})
		modules[i] = module
	}
	return modules, err
}

// Reload swaps the application's policies for those in fsys. Checks under way
// finish on the old ones, which also stay if the new ones have a mistake.
func (e *Engine) Reload(ctx context.Context, fsys fs.FS) error {
	rules, err := e.load(ctx, fsys)
	if err != nil {
		return err
	}
	e.rules.Store(rules)
	return nil
}
