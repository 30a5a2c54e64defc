package authz_test

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"strings"
	"testing"

	"github.com/regent-auth/regent/authz"
)

const loggedRules = `allow if input.obj.tenant == input.user.email
deny contains "locked" if input.obj.locked
deny contains "big" if { input.action == "delete"; to_number(input.obj.status) > 1 }`

func TestDecisionLogRecordsWhoWhatAndWhy(t *testing.T) {
	t.Parallel()
	var out bytes.Buffer
	config := memoConfig(loggedRules)
	config.DecisionLog = slog.New(slog.NewJSONHandler(&out, nil))
	engine, ctx, kim := memoEngine(t, config), t.Context(), memoUser(7)

	memos := []Memo{{ID: 1, Tenant: "kim@example.org", Password: "hunter2"}, {ID: 2, Locked: true}, {ID: 3, Tenant: "hunter2"}}
	if ok, err := engine.HasObjectPerm(ctx, kim, "desk.view_memo", &memos[0]); !ok || err != nil {
		t.Fatal(ok, err)
	}
	if _, err := authz.HasObjectPermEach(ctx, engine, kim, "desk.view_memo", memos[1:]); err != nil {
		t.Fatal(err)
	}
	if _, err := engine.HasPerm(ctx, nil, "desk.add_memo"); err != nil {
		t.Fatal(err)
	}
	if _, err := engine.HasObjectPerm(ctx, kim, "desk.delete_memo", &Memo{ID: 4, Status: "x"}); err == nil {
		t.Fatal("the rule did not fail")
	}
	if text := out.String(); strings.Contains(text, "hunter2") || strings.Contains(text, "kim@") {
		t.Errorf("the log holds values of the input:\n%s", text)
	}

	type record struct {
		UserID                            int64 `json:"user_id"`
		Username, Permission, Object, Why string
		Allowed                           bool
		Error                             string
	}
	decoder := json.NewDecoder(&out)
	for _, want := range []record{
		{7, "kim", "desk.view_memo", "1", "memo.rego:2: allow if input.obj.tenant == input.user.email", true, ""},
		{7, "kim", "desk.view_memo", "2", "memo.rego:3: locked", false, ""},
		{7, "kim", "desk.view_memo", "3", "nothing allows it; memo.rego:2: input.obj.tenant == input.user.email", false, ""},
		{0, "", "desk.add_memo", "", "nothing allows it", false, ""},
		{7, "kim", "desk.delete_memo", "4", "", false, "memo.rego:4"},
	} {
		var got record
		if err := decoder.Decode(&got); err != nil {
			t.Fatal(err)
		}
		if want.Error != "" && strings.Contains(got.Error, want.Error) {
			got.Error = want.Error
		}
		if got != want {
			t.Errorf("got %+v\nwant %+v", got, want)
		}
	}
	if decoder.More() {
		t.Error("there are more records than checks")
	}
}

func TestDecisionLogCostsNothingWhenOff(t *testing.T) {
	allocations := func(log *slog.Logger) float64 {
		config := memoConfig(loggedRules)
		config.DecisionLog = log
		engine, ctx, kim, memo := memoEngine(t, config), t.Context(), memoUser(7), &Memo{Tenant: "kim@example.org"}
		return testing.AllocsPerRun(20, func() {
			if ok, err := engine.HasObjectPerm(ctx, kim, "desk.view_memo", memo); !ok {
				t.Fatal(err)
			}
		})
	}
	quiet := slog.New(slog.NewTextHandler(new(bytes.Buffer), &slog.HandlerOptions{Level: slog.LevelWarn}))
	if got, want := allocations(quiet), allocations(nil); got != want {
		t.Errorf("a log above its level makes %v allocations a check, and none makes %v", got, want)
	}
}

func BenchmarkDecisionLog(b *testing.B) {
	for _, level := range []slog.Level{slog.LevelWarn, slog.LevelInfo} {
		config := memoConfig(loggedRules)
		config.DecisionLog = slog.New(slog.NewTextHandler(new(bytes.Buffer), &slog.HandlerOptions{Level: level}))
		engine, ctx, kim, memo := memoEngine(b, config), b.Context(), memoUser(7), &Memo{Tenant: "kim@example.org"}
		b.Run(level.String(), func(b *testing.B) {
			for b.Loop() {
				if ok, err := engine.HasObjectPerm(ctx, kim, "desk.view_memo", memo); !ok {
					b.Fatal(err)
				}
			}
		})
	}
}
