package authz_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/regent-auth/regent/authz"
)

type (
	Memo struct {
		ID, AuthorID   int64
		Status, Tenant string
		Locked         bool
		Due            *time.Time
		Password       string
		Readers        []MemoReader
	}
	MemoReader  struct{ ID int64 }
	MemoProfile struct{ Tenant, Bio string }
)

var memoTime = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// memoRules puts rules in memo.rego, from its line 2.
func memoRules(rules string) fstest.MapFS {
	return fstest.MapFS{"memo.rego": {Data: []byte("package rules.desk.memo\n" + rules)}}
}

func memoConfig(rules string) authz.Config {
	return authz.Config{
		Models: []authz.Model{authz.ModelOf[Memo]("desk")}, Profile: authz.ModelOf[MemoProfile]("desk"),
		Policies: memoRules(rules), Now: func() time.Time { return memoTime },
	}
}

func memoEngine(t testing.TB, config authz.Config) *authz.Engine {
	t.Helper()
	engine, err := authz.New(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	return engine
}

func memoUser(id int64) *authz.Subject {
	return authz.NewSubject(authz.User{ID: id, Username: "kim", Email: "kim@example.org", IsActive: true})
}

// memoSource stores a permission with no Go model, and one grant for user 9.
type memoSource struct{ err error }

func (s memoSource) Permissions(context.Context) ([]authz.Permission, error) {
	return []authz.Permission{{App: "shop", Model: "order", Codename: "refund_order"}}, s.err
}

func (s memoSource) Grants(_ context.Context, q authz.GrantQuery) ([]authz.Grant, error) {
	if !slices.Contains(q.UserIDs, 9) {
		return nil, s.err
	}
	return []authz.Grant{{UserID: 9, Key: q.Keys[0], Permission: "desk.change_memo"}}, s.err
}

// ownLines leaves out the built-in rules, whose lines move.
func ownLines(d authz.Decision) string {
	return strings.Join(slices.DeleteFunc(strings.Split(d.String(), "\n"), func(line string) bool { return strings.Contains(line, "<regent>") }), "\n")
}

func TestExplainNamesTheDecidingLine(t *testing.T) {
	t.Parallel()
	const unmet = "refused: nothing allows it\n  "
	memo := &Memo{ID: 1, AuthorID: 4, Status: "draft", Tenant: "a\nb", Due: new(memoTime.Add(time.Hour)), Readers: []MemoReader{{5}, {6}}}
	for _, c := range []struct {
		name, rules string
		who         *authz.Subject
		want        string
	}{
		{"the rule that allows", "allow if input.obj.locked\nallow if {\n input.obj.author_id == 4\n}", memoUser(7), "allowed\n  memo.rego:3: allow"},
		{"a rule for anyone", "allow if true\nallow_anyone if input.obj.id == 1", nil, "allowed\n  memo.rego:3: allow_anyone if input.obj.id == 1"},
		{
			"each reason to deny", "allow if true\ndeny contains \"one\" if input.obj.id == 1\ndeny contains \"no\" if input.obj.locked\ndeny contains $\"of {input.obj.tenant}\" if true",
			memoUser(7), "refused: a rule denies it\n  memo.rego:3: one\n  memo.rego:5: of a\\nb",
		},
		{
			"the first failure of each rule", "allow if {\n input.obj.status == \"draft\"\n input.obj.author_id == input.user.id\n input.obj.locked\n}\nallow_anyone if input.action == \"view\"",
			memoUser(7), unmet + "memo.rego:4: input.obj.author_id == input.user.id (4 vs 7)\n  memo.rego:7: input.action == \"view\" (\"change\" vs \"view\")",
		},
		{"a bare boolean", "allow if input.obj.locked", memoUser(7), unmet + "memo.rego:2: input.obj.locked (false)"},
		{"a negation", "allow if not input.obj.id == 1", memoUser(7), unmet + "memo.rego:2: not input.obj.id == 1 (1 vs 1)"},
		{"membership", `allow if input.obj.status in {"a", "b"}`, memoUser(7), unmet + `memo.rego:2: input.obj.status in {"a", "b"} ("draft" vs {"a", "b"})`},
		{"a built-in", `allow if startswith(upper(input.obj.status), "x")`, memoUser(7), unmet + `memo.rego:2: startswith(upper(input.obj.status), "x") ("DRAFT", "x")`},
		{
			"times", "allow if {\n input.obj.due != null\n input.obj.due <= input.now\n}",
			memoUser(7), unmet + "memo.rego:4: input.obj.due <= input.now (2030-01-01T01:00:00Z vs 2030-01-01T00:00:00Z)",
		},
		{
			"a function, used twice", "mine(m) if m.author_id == input.user.id\nallow if mine(input.obj)\nallow if mine(input.obj)", memoUser(7),
			unmet + "memo.rego:3: mine(input.obj)\n    memo.rego:2: m.author_id == input.user.id (4 vs 7)\n  memo.rego:4: mine(input.obj)\n    memo.rego:2: m.author_id == input.user.id (4 vs 7)",
		},
		{
			"a helper with two bodies", "open if input.obj.locked\nopen if input.obj.id > 1\nallow if open", memoUser(7),
			unmet + "memo.rego:4: open\n    memo.rego:2: input.obj.locked (false)\n    memo.rego:3: input.obj.id > 1 (1 vs 1)",
		},
		{"a helper that holds", "shut if input.obj.id == 1\nallow if not shut", memoUser(7), unmet + "memo.rego:3: not shut (true)\n    memo.rego:2: shut if input.obj.id == 1 (holds)"},
		{"a helper's value", "limit := 3\nallow if input.obj.id == limit", memoUser(7), unmet + "memo.rego:3: input.obj.id == limit (1 vs 3)"},
		{"some", "allow if {\n some r in input.obj.readers\n r.id == input.user.id\n}", memoUser(7), unmet + "memo.rego:4: r.id == input.user.id (5 vs 7)"},
		{"some of none", "allow if {\n some g in input.user.groups\n g != \"\"\n}", memoUser(7), unmet + "memo.rego:3: some g in input.user.groups ([])"},
		{
			"every", "allow if {\n every r in input.obj.readers {\n  r.id < 6\n }\n}", memoUser(7),
			unmet + "memo.rego:3: every r in input.obj.readers { ... }\n    memo.rego:4: r.id < 6 (6 vs 6)",
		},
		{"the wrong audience", "allow if input.obj.id == 1", nil, unmet + "memo.rego:2: the rule holds, but allow grants only to an active, signed-in user"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			engine := memoEngine(t, memoConfig(c.rules))
			d, err := engine.ExplainObject(t.Context(), c.who, "desk.change_memo", memo)
			if err != nil || ownLines(d) != c.want {
				t.Errorf("got %v\n%v\nwant\n%s", err, d, c.want)
			}
			if allowed, err := engine.HasObjectPerm(t.Context(), c.who, "desk.change_memo", memo); err != nil || allowed != d.Allowed {
				t.Errorf("the check says %v, %v", allowed, err)
			}
		})
	}
}

func TestExplainNamesBuiltinRules(t *testing.T) {
	t.Parallel()
	config := memoConfig("")
	config.Source = memoSource{}
	engine := memoEngine(t, config)
	for _, c := range []struct {
		user authz.User
		obj  *Memo
		want string
	}{
		{authz.User{ID: 1, IsActive: true, IsSuperuser: true}, nil, "allow if user.is_active_superuser"},
		{authz.User{ID: 1, IsActive: true, GroupPermissions: []string{"desk.change_memo"}}, nil, "allowed\n  <regent>/group.rego:"},
		{authz.User{ID: 9, IsActive: true}, &Memo{}, "allowed\n  <regent>/object.rego:"},
		{authz.User{ID: 1, IsActive: true}, &Memo{}, `input.perm in input.grants ("desk.change_memo" vs [])`},
		{authz.User{ID: 1, IsActive: true}, nil, `input.perm in input.user.group_permissions ("desk.change_memo" vs [])`},
		{authz.User{ID: 1, Permissions: []string{"desk.change_memo"}}, nil, "input.user.is_active (false)"},
		{authz.User{}, nil, "input.user.is_authenticated (false)"},
	} {
		d, err := engine.Explain(t.Context(), authz.NewSubject(c.user), "desk.change_memo")
		if c.obj != nil {
			d, err = engine.ExplainObject(t.Context(), authz.NewSubject(c.user), "desk.change_memo", c.obj)
		}
		if err != nil || !strings.Contains(d.String(), c.want) || !d.Reasons[0].Builtin {
			t.Errorf("%+v: got %v\n%v\nwant %s", c.user, err, d, c.want)
		}
	}
}

func TestDecisionHasTheSourceAndTheFacts(t *testing.T) {
	t.Parallel()
	const rule = "allow if {\n\topen(input.obj)\n\tsome r in input.obj.readers\n\tr.id == input.user.id\n}"
	engine := memoEngine(t, memoConfig("open(m) if m.status == \"draft\"\n"+rule))
	d, err := engine.ExplainObject(t.Context(), memoUser(7), "desk.view_memo", &Memo{Status: "draft", Tenant: "unread", Readers: []MemoReader{{5}}})
	if err != nil {
		t.Fatal(err)
	}
	if r := d.Reasons[0]; r.File != "memo.rego" || r.Source != rule || r.SourceLine != 3 || r.Line != 6 || r.Values != "5 vs 7" || r.Builtin || d.Denied {
		t.Errorf("got %+v", r)
	}
	for _, want := range []authz.Fact{{Path: "input.obj.status", Value: `"draft"`}, {Path: "input.obj.readers[0].id", Value: "5"}, {Path: "input.user.id", Value: "7"}} {
		if !slices.Contains(d.Facts, want) {
			t.Errorf("%v is not among %v", want, d.Facts)
		}
	}
	if slices.ContainsFunc(d.Facts, func(f authz.Fact) bool { return strings.Contains(f.Value, "unread") }) {
		t.Errorf("a field that no rule read is among %v", d.Facts)
	}
}

func TestExplainFailsWhereTheCheckFails(t *testing.T) {
	t.Parallel()
	config, down := memoConfig(""), errors.New("down")
	config.Source = memoSource{down}
	engine := memoEngine(t, config)
	if d, err := engine.ExplainObject(t.Context(), memoUser(9), "desk.change_memo", &Memo{}); d.Allowed || !errors.Is(err, down) {
		t.Errorf("a source that is down: got %v, %v", d, err)
	}
	if d, err := engine.ExplainObject(t.Context(), memoUser(9), "desk.change_memo", (*Memo)(nil)); d.Allowed || !errors.Is(err, authz.ErrBadObject) {
		t.Errorf("a nil object: got %v, %v", d, err)
	}
}
