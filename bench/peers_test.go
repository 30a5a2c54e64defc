package bench_test

import (
	"fmt"
	"testing"

	"github.com/casbin/casbin/v2"
	casbinmodel "github.com/casbin/casbin/v2/model"
	"github.com/cedar-policy/cedar-go"
	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/rego"
)

// A decider answers request i of the mix. All that a peer can prepare is
// prepared beforehand: only the decision is timed.
type decider func(i int) (bool, error)

func handwritten(_ testing.TB, m mix) decider {
	held := make([]map[string]bool, len(m.members))
	for i, who := range m.members {
		held[i] = map[string]bool{}
		for _, perm := range who.perms {
			held[i][perm] = true
		}
	}
	return func(i int) (bool, error) {
		r := &m.requests[i]
		return r.story.AuthorID == m.members[r.member].id && (r.story.Status == "draft" || r.story.Status == "review") &&
			held[r.member][changeStory], nil
	}
}

func withCedar(t testing.TB, m mix) decider {
	t.Helper()
	policies, err := cedar.NewPolicySetFromBytes("rule.cedar", []byte(`
		permit (principal, action == Action::"change", resource is Story) when {
			principal.permissions.contains("news.change_story") &&
			resource.author == principal &&
			(resource.status == "draft" || resource.status == "review")
		};`))
	check(t, err)
	uid := func(kind cedar.EntityType, id int64) cedar.EntityUID {
		return cedar.NewEntityUID(kind, cedar.String(fmt.Sprint(id)))
	}
	entities := cedar.EntityMap{}
	add := func(id cedar.EntityUID, attributes cedar.RecordMap) {
		entities[id] = cedar.Entity{UID: id, Attributes: cedar.NewRecord(attributes)}
	}
	for _, who := range m.members {
		var perms []cedar.Value
		for _, perm := range who.perms {
			perms = append(perms, cedar.String(perm))
		}
		add(uid("User", who.id), cedar.RecordMap{"permissions": cedar.NewSet(perms...)})
	}
	requests := make([]cedar.Request, len(m.requests))
	for i, r := range m.requests {
		add(uid("Story", r.story.ID), cedar.RecordMap{"author": uid("User", r.story.AuthorID), "status": cedar.String(r.story.Status)})
		requests[i] = cedar.Request{Principal: uid("User", m.members[r.member].id), Action: cedar.NewEntityUID("Action", "change"), Resource: uid("Story", r.story.ID)}
	}
	return func(i int) (bool, error) {
		decision, _ := cedar.Authorize(policies, entities, requests[i])
		return decision == cedar.Allow, nil
	}
}

// withCasbin uses roles, and puts the cheap tests before g(), as Casbin's
// manual advises. The two groups have 60 policy lines each.
func withCasbin(t testing.TB, m mix) decider {
	t.Helper()
	model, err := casbinmodel.NewModelFromString(`
[request_definition]
r = sub, obj, act
[policy_definition]
p = sub, act
[role_definition]
g = _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.act == p.act && r.obj.AuthorID == r.sub.ID && (r.obj.Status == "draft" || r.obj.Status == "review") && g(r.sub.Name, p.sub)`)
	check(t, err)
	enforcer, err := casbin.NewEnforcer(model)
	check(t, err)
	type subject struct {
		ID   int64
		Name string
	}
	subjects := make([]*subject, len(m.members))
	for i, who := range m.members {
		subjects[i] = &subject{who.id, who.name}
		_, err := enforcer.AddRoleForUser(who.name, who.group)
		check(t, err)
		for _, perm := range who.perms {
			_, err := enforcer.AddPolicy(who.group, perm)
			check(t, err)
		}
	}
	return func(i int) (bool, error) {
		return enforcer.Enforce(subjects[m.requests[i].member], m.requests[i].story, changeStory)
	}
}

// withOPA has a prepared query and parsed inputs, and the rule alone, without
// Regent's built-in policies.
func withOPA(t testing.TB, m mix) decider {
	t.Helper()
	ctx := t.Context()
	query, err := rego.New(rego.Query("data.news.allow"), rego.Module("rule.rego", `package news
default allow := false
allow if {
	input.action == "change"
	input.perm in input.user.permissions
	input.obj.author_id == input.user.id
	input.obj.status in {"draft", "review"}
}`)).PrepareForEval(ctx)
	check(t, err)
	inputs := make([]ast.Value, len(m.requests))
	for i, r := range m.requests {
		who := m.members[r.member]
		inputs[i], err = ast.InterfaceToValue(map[string]any{
			"action": "change", "perm": changeStory,
			"user": map[string]any{"id": who.id, "permissions": who.perms},
			"obj":  map[string]any{"author_id": r.story.AuthorID, "status": r.story.Status},
		})
		check(t, err)
	}
	return func(i int) (bool, error) {
		results, err := query.Eval(ctx, rego.EvalParsedInput(inputs[i]))
		return results.Allowed(), err
	}
}
