package manage_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

// policyFolder takes names and contents in turn.
func policyFolder(t *testing.T, files ...string) string {
	t.Helper()
	dir := t.TempDir()
	for file := range slices.Chunk(files, 2) {
		if err := os.WriteFile(filepath.Join(dir, file[0]), []byte(file[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

const (
	ownStories = "package rules.news.story\nallow if {\n\tinput.action == \"change\"\n\tinput.obj.author_id == input.user.id\n}\n"
	annsStory  = "users: {ann: {id: 7}}\nobjects: {news.story: {hers: {author_id: ann}}}\nallowed: {ann: {hers: [change]}}\n"
)

func TestPolicyCheck(t *testing.T) {
	t.Parallel()
	check := func(rules string, flags ...string) outcome {
		return run(t, newsApp(nil), "", append([]string{"--policies", policyFolder(t, "story.rego", rules), "policy", "check"}, flags...)...)
	}
	check(ownStories+"allow if input.obj.titel").want(t, 2, "", `story.rego:6: news.story has no field "titel"; did you mean "title"?`)
	check(ownStories+"alow if true", "--strict").want(t, 2, "", "story.rego:6: alow is a helper")
	check("package rules.polls").want(t, 2, "", "give --db")

	slow := ownStories + "alow if true\nallow if { input.action == \"view\"; regex.match(\"^a\", input.obj.title) }"
	got := check(slow)
	if got.status != 0 || !strings.Contains(got.stderr, "warning: story.rego:6: alow") || !slices.Contains(got.lines(), "news.change_story\tplan\tfilters") ||
		!strings.Contains(got.stdout, "news.view_story\tinterpreter\tcannot filter\tstory.rego:7: regex.match(") {
		t.Errorf("got %+v", got)
	}
	check(slow, "--require-plans").want(t, 1, got.stdout, "1 permission without a plan")
}

func TestPolicyCheckKnowsStoredPermissionsWithDB(t *testing.T) {
	t.Parallel()
	db, rules := "sqlite:"+filepath.Join(t.TempDir(), "site.sqlite3"), policyFolder(t, "news.rego", "package rules.news\nallow if input.action == \"publish\"")
	if got := run(t, newsApp(nil), "", "--db", db, "migrate"); got.status != 0 {
		t.Fatalf("%+v", got)
	}
	run(t, bareApp(nil), "", "policy", "check", rules).want(t, 2, "", "names no known app")
	if got := run(t, bareApp(nil), "", "--db", db, "policy", "check", rules); got.status != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestPolicyTest(t *testing.T) {
	t.Parallel()
	test := func(args ...string) outcome {
		app := newsApp(nil)
		app.Config.Policies = fstest.MapFS{"own.rego": {Data: []byte(ownStories + "allow if input.obj.title == \"open\"")}}
		return run(t, app, "", append([]string{"policy", "test"}, args...)...)
	}
	const partly = "not covered: own.rego:6\n20 passed, 0 failed, 0 skipped; coverage 75%\n"
	passing := policyFolder(t, "a.yaml", annsStory)
	test(passing).want(t, 0, partly, "")
	test(passing, "--threshold", "80").want(t, 1, partly, "coverage is 75%, below the required 80%")
	test(t.TempDir()).want(t, 1, "", "no tests found")
	test(filepath.Join(passing, "missing")).want(t, 2, "", "is not a folder")
	test(policyFolder(t, "a.yaml", annsStory+"grnats: {}")).want(t, 2, "", `a.yaml:4: unknown key "grnats"; did you mean "grants"?`)

	both := policyFolder(t, "story.rego", ownStories, "a.yaml", strings.Replace(annsStory, "[change]", "[]", 1))
	test(both).want(t, 1, `FAIL a.yaml:3: ann may not change hers
  expected refused, got allowed
    story.rego:2: allow
19 passed, 1 failed, 0 skipped; coverage 100%
`, "Testing the rules in")
}

func TestPolicyExport(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	got := run(t, newsApp(nil), "", "policy", "export", dir)
	for _, name := range []string{"regent/decision.rego", "regent/testing.rego", "schemas/input.json", "schemas/news/story.json"} {
		if _, err := os.Stat(filepath.Join(dir, name)); err != nil || !slices.Contains(got.lines(), filepath.Join(dir, name)) {
			t.Errorf("%s: %v, %+v", name, err, got)
		}
	}
}
