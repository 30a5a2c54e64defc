package authztest_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/regent-auth/regent/authz/authztest"
)

const noteScenario = `users:
  ann: {}
  bob: {groups: [Guests]}
objects:
  pad.note:
    open: {owner_id: ann}
    shut: {owner_id: ann, locked: true}
grants:
  Guests: {open: [view]}
allowed:
  ann:
    open: [change]
  bob:
    open: [view]
`

func TestScenarioChecksEveryCombination(t *testing.T) {
	t.Parallel()
	report := run(t, noteRules, "a.yaml", noteScenario)
	if want := 3 * 3 * 4; len(report.Results) != want || report.Err() != nil {
		t.Errorf("got %d cases, want %d\n%s", len(report.Results), want, failures(report))
	}
	for _, c := range [][3]string{
		{"    open: [change]", "    open: []", "a.yaml:11: ann may not change open: expected refused, got allowed\n  note.rego:3: allow\n"},
		{"open: [view]\n", "open: [view, change]\n", "a.yaml:14: bob may change open: expected allowed, got refused: nothing allows it\n  note.rego:5: input.obj.owner_id == input.user.id (10001 vs 10002)"},
		{"    open: [change]", "    open: [change]\n    shut: change", "ann may change shut: expected allowed, got refused: a rule denies it\n  note.rego:8: locked\n"},
		{"ann: {}", "ann: {permissions: [pad.add_note]}", "ann may not add pad.note: expected refused, got allowed\n  <regent>/user.rego"},
	} {
		report := run(t, noteRules, "a.yaml", strings.Replace(noteScenario, c[0], c[1], 1))
		if got := failures(report); !holds(got, c[2]) || !holds(report.Err().Error(), "1 of 36 tests failed") {
			t.Errorf("with %s\ngot  %s\nwant %s", c[1], got, c[2])
		}
	}
}

func TestAnErrorIsNoRefusal(t *testing.T) {
	t.Parallel()
	report := run(t, "package rules.pad.note\ndeny contains \"big\" if to_number(input.obj.status) > 1", "a.yaml", "objects: {pad.note: {odd: {status: x}}}")
	if got := failures(report); !holds(got, "expected refused, got an error:...to_number") {
		t.Errorf("got %s", got)
	}
}

// Short of a fault in the engine, only a rule that asks the world outside can
// give two answers.
func TestTwoAnswersFailACaseThoughOneIsRight(t *testing.T) {
	t.Parallel()
	var asked atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if asked.Swap(true) {
			w.WriteHeader(http.StatusForbidden)
		}
	}))
	defer server.Close()
	config := noteConfig(fmt.Sprintf(`package rules.pad.note
allow_anyone if { input.action == "view"; http.send({"method": "GET", "url": %q}).status_code == 200 }`, server.URL))
	config.UnsafeBuiltins = []string{"http.send"}

	tests := folder("a.yaml", "objects: {pad.note: {open: {}}}\nallowed: {anonymous: {open: [view]}}")
	report, err := authztest.Suite{Config: config, Tests: tests}.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	const want = "anonymous may view open: expected allowed, but the plan gives allowed and the interpreter refused"
	if got := failures(report); !holds(got, want) || report.Err() == nil {
		t.Errorf("got %s", got)
	}
}

func TestScenarioWithRelationsProfilesAndTimes(t *testing.T) {
	t.Parallel()
	authztest.Run(t, authztest.Suite{MinCoverage: 100, Config: noteConfig(`package rules.pad.note
allow if { input.action == "view"; some r in input.obj.parent.readers; r.id == input.user.id }
allow if { input.action == "change"; input.user.profile.tenant in input.obj.tags }
allow_anyone if { input.action == "add"; input.obj.due != null; input.obj.due < input.now }
allow_inactive if { input.action == "delete"; input.obj.status == "no" }
`), Tests: folder("deep/a.yml", `
now: 2031-06-01 12:00:00
groups: {Adders: [pad.add_note]}
users:
  ann: {id: 9007199254740993}
  bob: {profile: {tenant: 007}, groups: Adders}
  old: {is_active: no}
  root: {is_superuser: true}
objects:
  pad.note:
    child: {parent: top, due: 2031-06-01T13:59:59+02:00}
    top: &top {readers: [ann, {id: 9007199254740992}], due: 2031-06-02, parent: null}
    tagged: {<<: *top, tags: ["007"], status: no}
grants:
  anonymous: {top: pad.view_note}
allowed:
  anonymous: {top: [view], child: [add]}
  ann: {child: [view, add]}
  bob: {tagged: [change], child: add, pad.note: [add]}
  old: {tagged: [delete]}
  root: all
  everyone: {child: [add]}
`)})
}

func TestScenariosAsPeopleSaveThem(t *testing.T) {
	t.Parallel()
	for name, text := range map[string]string{
		"Windows":  "\ufeff" + strings.ReplaceAll(noteScenario, "\n", "\r\n"),
		"UTF-16":   "\xff\xfe" + strings.Join(strings.Split(noteScenario, ""), "\x00") + "\x00",
		"web page": strings.ReplaceAll(noteScenario, " ", "\u00a0"),
		"markers":  "---\n" + noteScenario + "---\n",
	} {
		if report := run(t, noteRules, "a.yaml", text); len(report.Results) != 36 || report.Err() != nil {
			t.Errorf("%s: got %d cases\n%s", name, len(report.Results), failures(report))
		}
	}
}
