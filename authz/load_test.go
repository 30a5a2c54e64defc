package authz_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/hidden"
)

func TestMistakesFailAtLoad(t *testing.T) {
	t.Parallel()
	for policy, want := range map[string]string{
		"package rules.desk.memo\ndeny contains \"locked\" if {\n\tinput.obj.lokced\n}": `a.rego:3: desk.memo has no field "lokced"; did you mean "locked"?`,
		"package rules.desk.memos":                                `a.rego:1: package rules.desk.memos names no known model of desk; did you mean "memo"?`,
		"package rules.desk.memo\n\ndeny if input.obj.locked":     `a.rego:3: deny must be a set of reasons; write deny contains "the reason" if { ... }`,
		"package rules.desk.memo\nf(x).locked if true":            "a.rego:2: a rule must start with its name",
		"package regent.user\nis_active_superuser if true":        "a.rego:1: package regent.user is reserved",
		"package rules.desk.memo\nallow if input.obj.password":    "a.rego:2: password of desk.memo is hidden",
		"package rules.desk.memo\nallow if statswith(\"\", \"\")": "a.rego:2: undefined function statswith",
	} {
		config := memoConfig("")
		config.Policies = fstest.MapFS{"a.rego": {Data: []byte(policy)}}
		if _, err := authz.New(t.Context(), config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v\nwant %s", policy, err, want)
		}
	}
}

func TestWarningsCanBeErrors(t *testing.T) {
	t.Parallel()
	const want = "memo.rego:2: input.obj.due may be null"
	config := memoConfig("allow if input.obj.due < input.now")
	if got := memoEngine(t, config).Warnings(); len(got) != 1 || !strings.HasPrefix(got[0], want) {
		t.Errorf("got %q", got)
	}
	config.WarningsAreErrors = true
	if _, err := authz.New(t.Context(), config); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v", err)
	}
}

func TestRulesMayNameWhatIsOnlyStored(t *testing.T) {
	t.Parallel()
	config := memoConfig(`allow if "shop.refund_order" in input.user.permissions`)
	config.Policies.(fstest.MapFS)["shop.rego"] = &fstest.MapFile{Data: []byte("package rules.shop\nallow if input.action == \"refund\"")}
	if _, err := authz.New(t.Context(), config); err == nil || !strings.Contains(err.Error(), "shop.rego:1:") || !strings.Contains(err.Error(), "memo.rego:2:") {
		t.Errorf("with no source: got %v", err)
	}
	down := errors.New("down")
	config.Source = memoSource{down}
	if _, err := authz.New(t.Context(), config); !errors.Is(err, down) {
		t.Errorf("with a source that is down: got %v", err)
	}
	config.Source = memoSource{}
	if ok, err := memoEngine(t, config).HasPerm(t.Context(), memoUser(1), "shop.refund_order"); !ok || err != nil {
		t.Errorf("got %v, %v", ok, err)
	}
}

func TestNothingSwitchesADenyRuleOff(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, rules string
		memo        Memo
		fails       bool
	}{
		{"a built-in that fails", "allow if true\ndeny contains \"big\" if to_number(input.obj.status) > 3", Memo{Status: "x"}, true},
		{"a built-in that fails on a constant", "allow if true\ndeny contains \"big\" if to_number(\"x\") > 3", Memo{}, true},
		{"a user with no profile", "allow if true\ndeny contains \"foreign\" if input.obj.tenant != input.user.profile.tenant", Memo{Tenant: "a"}, false},
		{"ids that a float would round together", "allow if true\ndeny contains \"not yours\" if input.obj.author_id != input.user.id", Memo{AuthorID: 1 << 53}, false},
		{"and the same in an allow rule", "allow if input.obj.author_id == input.user.id", Memo{AuthorID: 1 << 53}, false},
	} {
		for _, force := range []bool{false, true} {
			config := memoConfig(c.rules)
			config.ForceInterpreter = force
			ok, err := memoEngine(t, config).HasObjectPerm(t.Context(), memoUser(1<<53+1), "desk.view_memo", &c.memo)
			if ok || (err != nil) != c.fails {
				t.Errorf("%s, interpreter %v: got %v, %v", c.name, force, ok, err)
			}
		}
	}
}

func TestReloadKeepsTheOldRulesIfTheNewAreBroken(t *testing.T) {
	t.Parallel()
	engine := memoEngine(t, memoConfig(""))
	for _, step := range []struct {
		rules         string
		fails, allows bool
	}{{"allow if true", false, true}, {"allow if input.obj.lokced", true, true}, {"allow if {", true, true}, {"", false, false}} {
		err := engine.Reload(t.Context(), memoRules(step.rules))
		if ok, _ := engine.HasObjectPerm(t.Context(), memoUser(1), "desk.view_memo", &Memo{}); ok != step.allows || (err != nil) != step.fails {
			t.Errorf("after %q: allowed %v, error %v", step.rules, ok, err)
		}
	}
}

func TestReloadIsAtomicUnderLoad(t *testing.T) {
	t.Parallel()
	// Each set allows one memo, so any mix of the two allows both or neither.
	only := func(id int) string {
		return fmt.Sprintf("allow if input.obj.id == %d\ndeny contains \"other\" if input.obj.id != %[1]d", id)
	}
	engine, done := memoEngine(t, memoConfig(only(1))), make(chan struct{})
	var readers sync.WaitGroup
	for range 2 {
		readers.Go(func() {
			for who := memoUser(1); ; {
				got, err := authz.HasObjectPermEach(t.Context(), engine, who, "desk.view_memo", []Memo{{ID: 1}, {ID: 2}})
				if err != nil || got[0] == got[1] {
					t.Errorf("got %v, %v", got, err)
					return
				}
				select {
				case <-done:
					return
				default:
				}
			}
		})
	}
	for i := range 10 {
		if err := engine.Reload(t.Context(), memoRules(only(i%2+1))); err != nil {
			t.Error(err)
		}
	}
	close(done)
	readers.Wait()
}

func TestInspectNamesTheLineThatCostsAPlan(t *testing.T) {
	t.Parallel()
	engine := memoEngine(t, memoConfig(`allow if input.obj.tenant == input.user.profile.tenant
allow if {
	input.action == "delete"
	regex.match("^a", input.obj.status)
}`))
	all := engine.Inspect()
	if len(all) != 4 {
		t.Fatalf("got %v", all)
	}
	for _, in := range all {
		for _, why := range []error{in.NoPlan, in.NoFilter} {
			if slow := in.Permission.Action() == "delete"; slow != (why != nil) || slow && !strings.HasPrefix(why.Error(), "memo.rego:5: regex.match") {
				t.Errorf("%v: got %v", in.Permission, why)
			}
		}
	}
	if got := hidden.Of(engine).ProfileFields(); !slices.Equal(got, []string{"tenant"}) {
		t.Errorf("profile fields: got %v", got)
	}
}
