package authz_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/hidden"
)

func TestAModelHasFourPermissionsAndItsOwn(t *testing.T) {
	t.Parallel()
	var got []string
	for _, p := range newsroom(t, authz.Config{}).Models()[1].Permissions() {
		got = append(got, p.String()+" "+p.Action())
	}
	want := []string{"polls.add_poll add", "polls.change_poll change", "polls.delete_poll delete", "polls.view_poll view", "polls.can_vote can_vote"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestAMistakeInTheConfigFailsInNew(t *testing.T) {
	t.Parallel()
	article := authz.ModelOf[Article]("news")
	for want, config := range map[string]authz.Config{
		"registered twice":        {Models: []authz.Model{article, article}},
		"both declare":            {Models: []authz.Model{article, authz.ModelOf[Poll]("news").WithPermission("view_article", "")}},
		"app label":               {Models: []authz.Model{authz.ModelOf[Article]("news.room")}},
		"lower-case":              {Models: []authz.Model{article.Named("Article")}},
		"codename":                {Models: []authz.Model{article.WithPermission("can vote", "")}},
		"not a struct":            {Models: []authz.Model{authz.ModelOf[*Article]("news")}},
		"make it with ModelOf":    {Models: []authz.Model{{}}},
		"must define allow":       {BuiltinPolicies: fstest.MapFS{}},
		"are off are http.send":   {UnsafeBuiltins: []string{"http.get"}},
		"article.rego:2":          {Models: []authz.Model{article}, Policies: articleRules("allow if { unused := 1 }")},
		"UnsafeBuiltins names it": {Models: []authz.Model{article}, Policies: articleRules(`allow if opa.runtime().env.DEBUG`)},
	} {
		if _, err := authz.New(t.Context(), config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestTheNetworkIsOffUnlessSwitchedOn(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer server.Close()
	request := fmt.Sprintf(`{"method": "GET", "url": %q}`, server.URL)
	config := authz.Config{Models: []authz.Model{authz.ModelOf[Article]("news")}}
	for _, rule := range []string{
		"allow if http.send(" + request + ").status_code == 200",
		"allow if is_object(" + request + ") with is_object as http.send",
		`allow if net.lookup_ip_addr("localhost")`,
		`allow if json.verify_schema({})`,
	} {
		config.Policies = articleRules(rule)
		if _, err := authz.New(t.Context(), config); err == nil {
			t.Errorf("%s was accepted", rule)
		}
	}
	config.Policies, config.UnsafeBuiltins = articleRules("allow if http.send("+request+").status_code == 200"), []string{"http.send"}
	e := newsroom(t, config)
	if !answers[bool](t)(e.HasObjectPerm(t.Context(), writer(), change, &Article{})) {
		t.Error("the server's answer did not allow")
	}
	server.Close()
	if ok, err := e.HasObjectPerm(t.Context(), writer(), change, &Article{}); ok || err == nil {
		t.Errorf("with the server gone: %v, %v", ok, err)
	}
}

// everyAnswer asks each kind of question, and returns 1 for a yes and 0 for a no.
func everyAnswer(t *testing.T, e *authz.Engine, who *authz.Subject) (got string) {
	t.Helper()
	ctx, obj := t.Context(), &Article{ID: 1}
	yes, names, each := answers[bool](t), answers[[]string](t), answers[[]bool](t)
	all := []bool{
		yes(e.HasPerm(ctx, who, change)), yes(e.HasObjectPerm(ctx, who, change, obj)),
		yes(e.HasPerms(ctx, who, change, "polls.can_vote")), yes(e.HasObjectPerms(ctx, who, obj, change, "news.view_article")),
		yes(e.HasModulePerms(ctx, who, "news")), yes(e.HasPerm(ctx, who, "no.such_thing")), yes(e.HasModulePerms(ctx, who, "no")),
		each(authz.HasObjectPermEach(ctx, e, who, change, []*Article{obj}))[0],
		each(hidden.Of(e).EachHasPerm(ctx, []*authz.Subject{who}, change))[0], each(hidden.Of(e).EachHasObjectPerm(ctx, []*authz.Subject{who}, change, obj))[0],
		answers[authz.Decision](t)(e.Explain(ctx, who, change)).Allowed, answers[authz.Decision](t)(e.ExplainObject(ctx, who, change, obj)).Allowed,
	}
	for _, via := range []authz.Via{authz.ViaAny, authz.ViaUser, authz.ViaGroups} {
		all = append(all, len(names(e.Permissions(ctx, who, via))) > 0, len(names(e.ObjectPermissions(ctx, who, via, obj))) > 0)
	}
	for _, answer := range all {
		got += map[bool]string{false: "0", true: "1"}[answer]
	}
	return got
}

func TestReplacingTheBuiltinPoliciesChangesEveryAnswer(t *testing.T) {
	t.Parallel()
	// These allow inactive users, and nobody else.
	upsideDown := fstest.MapFS{
		"a.rego": {Data: []byte("package regent\nallow if not input.user.is_active")},
		"b.rego": {Data: []byte("package regent.module\nallow if data.regent.allow")},
		"c.rego": {Data: []byte("package regent.listing\nvia_user if data.regent.allow\nvia_groups if data.regent.allow")},
	}
	superuser, inactive := writer(asSuperuser), writer(func(u *authz.User) { u.IsActive = false })
	expect := func(allowed, refused *authz.Subject) func(*testing.T, *authz.Engine) {
		return func(t *testing.T, e *authz.Engine) {
			t.Helper()
			if got := everyAnswer(t, e, allowed); strings.Contains(got, "0") {
				t.Errorf("want all yes, got %s", got)
			}
			if got := everyAnswer(t, e, refused); strings.Contains(got, "1") {
				t.Errorf("want all no, got %s", got)
			}
		}
	}
	bothWays(t, authz.Config{}, expect(superuser, inactive))
	bothWays(t, authz.Config{BuiltinPolicies: upsideDown}, expect(inactive, superuser))
}

func TestListingsFollowTheRules(t *testing.T) {
	t.Parallel()
	source := &shelf{
		permissions: []authz.Permission{{App: "shop", Model: "order", Codename: "view_order"}},
		grants:      []authz.Grant{{UserID: 7, Key: "1", Permission: change}, {UserID: 7, Key: "1", Permission: "news.delete_article", ViaGroup: true}},
	}
	rules := articleRules(`allow if input.action == "view"` + "\n" + `deny contains "kept" if { input.action == "delete"; input.obj.status == "kept" }`)
	rules["all.rego"] = &fstest.MapFile{Data: []byte("package rules\n" + `allow if input.action == "can_vote"` + "\n" + `deny contains "no" if input.perm == "polls.add_poll"`)}
	who := writer(func(u *authz.User) {
		u.Permissions, u.GroupPermissions, u.BackendPermissions = []string{"shop.view_order", "polls.add_poll"}, []string{change}, []string{"ldap.enter"}
	})
	bothWays(t, authz.Config{Policies: rules, Source: source}, func(t *testing.T, e *authz.Engine) {
		ctx, names := t.Context(), answers[[]string](t)
		for want, got := range map[string][]string{
			"[ldap.enter news.change_article polls.can_vote shop.view_order]": names(e.Permissions(ctx, who, authz.ViaAny)),
			"[shop.view_order]":     names(e.Permissions(ctx, who, authz.ViaUser)),
			"[news.change_article]": names(e.Permissions(ctx, who, authz.ViaGroups)),
			"[news.change_article news.delete_article news.view_article]": names(e.ObjectPermissions(ctx, who, authz.ViaAny, &Article{ID: 1})),
			"[news.change_article news.view_article]":                     names(e.ObjectPermissions(ctx, who, authz.ViaAny, &Article{ID: 1, Status: "kept"})),
			"[news.delete_article]":                                       names(e.ObjectPermissions(ctx, who, authz.ViaGroups, &Article{ID: 1})),
			"[]":                                                          names(e.ObjectPermissions(ctx, who, authz.ViaUser, &Article{ID: 2})),
		} {
			if fmt.Sprint(got) != want {
				t.Errorf("got %v, want %s", got, want)
			}
		}
	})
}

func TestABadQuestionIsAnErrorEvenForASuperuser(t *testing.T) {
	t.Parallel()
	e, ctx, who := newsroom(t, authz.Config{}), t.Context(), writer(asSuperuser)
	for _, obj := range []any{nil, (*Article)(nil), Article{}, &Poll{}, 7, authz.Ref{Model: "news.article", Key: "1"}} {
		if ok, err := e.HasObjectPerm(ctx, who, change, obj); ok || !errors.Is(err, authz.ErrBadObject) {
			t.Errorf("on %#v: %v, %v", obj, ok, err)
		}
	}
	if _, err := authz.HasObjectPermEach(ctx, e, who, change, []*Article{{}, nil}); !errors.Is(err, authz.ErrBadObject) {
		t.Errorf("a nil in a batch: %v", err)
	}
	if _, err := authz.HasObjectPermEach(ctx, e, who, change, make([]Article, 10_001)); err == nil {
		t.Error("a batch over the limit was accepted")
	}
	if _, err := e.ObjectPermissions(ctx, who, authz.ViaAny, &Desk{}); !errors.Is(err, authz.ErrBadObject) {
		t.Errorf("a listing for no model: %v", err)
	}
	if ok, err := e.HasObjectPerm(ctx, who, "news.chnage_article", &Article{}); ok || !errors.Is(err, authz.ErrUnknownPermission) {
		t.Errorf("a typo: %v, %v", ok, err)
	}
	for _, perm := range []string{"", "news", "news.", strings.Repeat("a.", 200)} {
		if ok, err := e.HasPerm(ctx, who, perm); ok || !errors.Is(err, authz.ErrUnknownPermission) {
			t.Errorf("%q: %v, %v", perm, ok, err)
		}
	}
	if ok, err := e.HasPerms(ctx, who); ok || err == nil {
		t.Errorf("no permissions: %v, %v", ok, err)
	}
	if ok, err := e.HasPerm(ctx, writer(func(u *authz.User) { u.Profile = &Desk{} }), change); ok || err == nil {
		t.Errorf("a profile that is not configured: %v, %v", ok, err)
	}
}

func TestAModelWithNoGoTypeIsCheckedByItsGrants(t *testing.T) {
	t.Parallel()
	source := &shelf{grants: []authz.Grant{{UserID: 7, Key: "3", Permission: "shop.view_order"}}}
	bothWays(t, authz.Config{Source: source}, func(t *testing.T, e *authz.Engine) {
		source.permissions = []authz.Permission{{App: "shop", Model: "order", Codename: "view_order"}} // Stored after New.
		orders := []authz.Ref{{Model: "shop.order", Key: "3"}, {Model: "shop.order", Key: "03"}}
		if got := answers[[]bool](t)(authz.HasObjectPermEach(t.Context(), e, writer(), "shop.view_order", orders)); !slices.Equal(got, []bool{true, false}) {
			t.Errorf("got %v", got)
		}
		source.permissions = nil
	})
}

func TestAFailureDeniesAndIsNoRefusal(t *testing.T) {
	t.Parallel()
	for name, rules := range map[string]string{
		"in an allow rule":        `allow if to_number(input.obj.title) > 1`,
		"under not":               `allow if not to_number(input.obj.title) > 1`,
		"in a deny rule":          "allow := true\n" + `deny contains "no" if to_number(input.obj.title) > 1`,
		"on the user":             "allow := true\n" + `deny contains "no" if to_number(input.user.username) > 1`,
		"on a null":               "allow := true\n" + `deny contains "no" if startswith(input.obj.subtitle, "x")`,
		"before a false helper":   "allow := true\n" + `deny contains "no" if { to_number(input.obj.title) > 1; adding }` + "\n" + `adding if input.action == "add"`,
		"in text before a test":   "allow := true\n" + `deny contains why if { why := upper(input.obj.subtitle); input.obj.id == 9 }`,
		"two values for one rule": "allow if rank > 0\nrank := 1 if input.obj.id == 0\nrank := 2 if input.obj.title == \"x\"",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			bothWays(t, authz.Config{Policies: articleRules(rules)}, func(t *testing.T, e *authz.Engine) {
				obj := &Article{Title: "x"}
				if ok, err := e.HasObjectPerm(t.Context(), writer(), change, obj); ok || err == nil {
					t.Errorf("got %v, %v", ok, err)
				}
				if !answers[bool](t)(e.HasObjectPerm(t.Context(), writer(asSuperuser), change, obj)) {
					t.Error("the failure locked out a superuser")
				}
			})
		})
	}
}

func TestNaNIsAnErrorWhereARuleReadsIt(t *testing.T) {
	t.Parallel()
	bothWays(t, authz.Config{Policies: articleRules(`allow if input.obj.score <= 100`)}, func(t *testing.T, e *authz.Engine) {
		if ok, err := e.HasObjectPerm(t.Context(), writer(), change, &Article{Score: math.NaN()}); ok || err == nil {
			t.Errorf("got %v, %v", ok, err)
		}
		if !answers[bool](t)(e.HasObjectPerm(t.Context(), writer(), change, &Article{Ratio: float32(math.NaN())})) {
			t.Error("a field that no rule reads refused")
		}
	})
}

func TestTheGrantsFailingDenies(t *testing.T) {
	t.Parallel()
	down := errors.New("the database is down")
	source := &shelf{grants: []authz.Grant{{UserID: 7, Key: "0", Permission: change}}, err: down}
	bothWays(t, authz.Config{Source: source}, func(t *testing.T, e *authz.Engine) {
		if ok, err := e.HasObjectPerm(t.Context(), writer(), change, &Article{}); ok || !errors.Is(err, down) {
			t.Errorf("got %v, %v", ok, err)
		}
	})
}

func TestEvaluationObeysTheContextAndItsLimit(t *testing.T) {
	t.Parallel()
	bothWays(t, authz.Config{}, func(t *testing.T, e *authz.Engine) {
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if ok, err := e.HasObjectPerm(ctx, writer(asSuperuser), change, &Article{}); ok || !errors.Is(err, context.Canceled) {
			t.Errorf("got %v, %v", ok, err)
		}
	})
	endless := articleRules(`allow if { ns := numbers.range(input.obj.id, 9999); some a in ns; some b in ns; some c in ns; a + b + c < 0 }`)
	for _, limit := range []struct{ engine, caller time.Duration }{{time.Hour, 20 * time.Millisecond}, {200 * time.Millisecond, time.Hour}} {
		e := newsroom(t, authz.Config{Policies: endless, Timeout: limit.engine})
		ctx, cancel := context.WithTimeout(t.Context(), limit.caller)
		if ok, err := e.HasObjectPerm(ctx, writer(), change, &Article{}); ok || !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("under %+v: %v, %v", limit, ok, err)
		}
		cancel()
	}
}

func TestTheInputHasNoPasswordOrHiddenField(t *testing.T) {
	t.Parallel()
	e := newsroom(t, authz.Config{Policies: articleRules(`allow if contains(json.marshal(input), "hush")`)})
	yes := answers[bool](t)
	if yes(e.HasObjectPerm(t.Context(), writer(), change, &Article{Password: "hush", Secret: "hush"})) {
		t.Error("a rule saw a hidden field")
	}
	if !yes(e.HasObjectPerm(t.Context(), writer(), change, &Article{Title: "hush"})) {
		t.Error("the rule cannot see even the title")
	}
}
