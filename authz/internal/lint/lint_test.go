package lint_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/authz/internal/lint"
	"github.com/regent-auth/regent/authz/internal/source"
	"github.com/regent-auth/regent/internal/schema"
)

type (
	story struct {
		ID, AuthorID int64
		ReviewerID   *int64
		Status       string
		Locked       bool
		Featured     *bool
		PublishedAt  *time.Time
		Tags         []string
		Secret       string `authz:"-"`
		Price        complex128
		Author       author
		Parent       *story
		Attachments  []*attachment
		Readers      []author
		Seats        []seat
		Label        *string
		Serial       uuid.UUID
	}
	seat   struct{ ID, UserID int64 }
	author struct {
		ID       int64
		Password string
	}
	attachment struct {
		ID    int64
		Name  string
		Story story
	}
	poll    struct{ ID, OwnerID int64 }
	profile struct {
		Tenant, Bio string
		Level       int
	}
)

func worldOf(models ...*schema.Model) lint.World {
	w := lint.World{Models: models, Profile: schema.Plain(reflect.TypeFor[profile]()), Permissions: []lint.Permission{
		{App: "news", Model: "story", Codename: "publish_story", Action: "publish"},
		{App: "shop", Model: "order", Codename: "refund_order", Action: "refund"}, // only stored
	}}
	for _, m := range models {
		for _, action := range []string{"add", "change", "delete", "view"} {
			w.Permissions = append(w.Permissions, lint.Permission{App: m.App, Model: m.Name, Codename: action + "_" + m.Name, Action: action})
		}
	}
	return w
}

func model[T any](app, name string) *schema.Model {
	return &schema.Model{App: app, Name: name, Record: schema.Plain(reflect.TypeFor[T]())}
}

var world = worldOf(model[story]("news", "story"), model[attachment]("news", "attachment"), model[poll]("polls", "poll"))

var builtin = []*ast.Module{ast.MustParseModule("package regent.user\nhas_model_perm if input.perm in input.user.permissions")}

// parse splits policy into files 0.rego, 1.rego... at "---". A first file
// with no package of its own is the story's, and keeps its line numbers.
func parse(t testing.TB, policy string) []*ast.Module {
	t.Helper()
	if !strings.HasPrefix(policy, "package") {
		policy = "package rules.news.story " + policy
	}
	var modules []*ast.Module
	for i, text := range strings.Split(policy, "\n---\n") {
		module, err := source.Parse(source.File{Name: fmt.Sprintf("%d.rego", i), Text: text})
		if err != nil {
			t.Fatal(err)
		}
		modules = append(modules, module)
	}
	return modules
}

func check(t testing.TB, policy string) lint.Report {
	t.Helper()
	return lint.Check(world, parse(t, policy), builtin)
}

// wantOne requires one problem that holds each of the parts of want, split at "...".
func wantOne(t *testing.T, policy string, got, others source.Problems, want string) {
	t.Helper()
	ok := len(got) == 1 && len(others) == 0
	for part := range strings.SplitSeq(want, "...") {
		ok = ok && strings.Contains(got[0].Error(), part)
	}
	if !ok {
		t.Errorf("%s\ngot:  %v\nalso: %v\nwant: %s", policy, got, others, want)
	}
}

func TestErrors(t *testing.T) {
	const lokced = `news.story has no field "lokced"; did you mean "locked"?`
	for _, c := range [][2]string{
		{"deny contains \"x\" if {\n input.obj.lokced\n}", "0.rego:2: " + lokced},
		{`allow if { s := input.obj; s.lokced }`, lokced},
		{`allow if { s.lokced; s = input.obj }`, lokced},
		{`allow if { i := input; i["obj"]["lokced"] }`, lokced},
		{`allow if { {"lokced": x} = input.obj; x }`, lokced},
		{`allow if { [s, _] := [input.obj, input.user]; s.lokced }`, lokced},
		{`allow if { some s in [input.obj, input.obj.parent]; s.lokced }`, lokced},
		{`allow if { some name in ["locked", "lokced"]; input.obj[name] }`, lokced},
		{"import input.obj as s\nallow if s.lokced", lokced},
		{"s := input.obj\nallow if s.lokced", lokced},
		{"same(x) := x\nallow if same(input.obj).lokced", lokced},
		{"same(x) := x\nallow if { same(input.obj, s); s.lokced }", lokced},
		{`allow if object.get(input.obj, "lokced", false)`, lokced},
		{`allow if object.get(input, ["obj", "lokced"], false)`, lokced},
		{`deny contains $"it is {input.obj.lokced}" if true`, lokced},
		{`deny contains sprintf("%v", [input.obj.lokced]) if true`, lokced},
		{"x := 1 if input.obj.locked\nelse := 2 if input.obj.lokced", "0.rego:2: " + lokced},
		{"import future.keywords.or\nallow if { input.obj.locked or input.obj.lokced }", lokced},
		{"import future.keywords.not\nallow if not { input.obj.locked; input.obj.lokced }", lokced},
		{`allow if { some a in input.obj.attachments; a.story.lokced }`, `no field "lokced"`},
		{`allow if { every a in input.obj.attachments { a.nmae != "" } }`, `did you mean "name"?`},
		{`allow if count([a | a := input.obj.attachments[_]; a.nmae]) > 0`, `did you mean "name"?`},
		{"named contains a if { some a in input.obj.attachments }\nallow if named[a].nmae", `did you mean "name"?`},
		{"import data.lib\nallow if lib.open(input.obj)\n---\npackage lib\nopen(s) if not shut(s)\nshut(s) if s.lokced", "1.rego:3: " + lokced + " (as used at 0.rego:2)"},
		{`allow if input.obj.AuthorID == 1`, `did you mean "author_id"?`},
		{`allow if input.user.is_staf`, `input.user has no field "is_staf"; did you mean "is_staff"?`},
		{`allow if input.user.profile.tennant == "a"`, `did you mean "tenant"?`},
		{`allow if input.object.locked`, `did you mean "obj"?`},
		{`allow if input.resource.locked`, `choose from: action, app, grants`},
		{`allow if input.grants_from.groups[0]`, `did you mean "group"?`},
		{`allow if input.obj.attachments.name == "a"`, "some item in input.obj.attachments"},
		{`allow if input.user.groups.Editors`, `write "Editors" in input.user.groups`},
		{`allow if input.obj.status.name == "a"`, "a string, which has no fields"},
		{`allow if { some x in input.obj.status; x }`, "has no elements"},
		{`allow if input.obj.secret == "a"`, "secret of news.story is hidden"},
		{`allow if input.obj.author.password == "a"`, "password of ... is hidden"},
		{`allow if input.user.password == "a"`, "never reaches a rule"},
		{`allow if input.obj.price == 1`, "cannot read price of news.story: its Go type, complex128"},

		{`allow if input.obj.author_id == "7"`, `input.obj.author_id is a number, but "7" is a string; drop the quotes`},
		{`allow if input.obj.author_id != input.user.username`, "is a number, but input.user.username is a string"},
		{`allow if input.obj.status > 3`, "put it in quotes"},
		{`allow if input.obj.author_id in {"1", "2"}`, "drop the quotes"},
		{`allow if input.user.id in input.user.groups`, "is a number, but input.user.groups[_] is a string"},
		{`allow if input.now < "2030-01-01"`, "time.parse_rfc3339_ns"},
		{`allow if input.obj.locked == "true"`, "drop the quotes"},
		{`allow if input.user.groups == "Editors"`, `write "Editors" in input.user.groups`},
		{`allow if input.obj.author == input.user.id`, "write input.obj.author.id == input.user.id"},
		{`allow if input.user.id in input.obj.readers`, "write some m in input.obj.readers; m.id == input.user.id"},
		{`deny contains "x" if input.obj.author == input.user`, "never equal; write input.obj.author.id == input.user.id"},
		{`deny contains "x" if input.user != input.obj.author`, "never equal; write input.user.id == input.obj.author.id"},
		{`deny contains "x" if input.user = input.obj.author`, "never equal"},
		{`deny contains "x" if input.user in input.obj.readers`, "never equal; write some m in input.obj.readers; m.id == input.user.id"},
		{`allow if not input.user in input.obj.seats`, "some m in input.obj.seats; m.user_id == input.user.id"},
		{`allow if { some r in input.obj.readers; r == input.user }`, "m.id == input.user.id"},
		{`allow if input.user in {input.obj.author, input.obj.parent.author}`, "input.obj.author.id"},
		{`allow if input.obj.readers[input.user]`, "no key of it; write some m in input.obj.readers; m.id == input.user.id"},
		{"all contains r if { some r in input.obj.readers }\nallow if all[input.user]", "never equal"},
		{"me(u) if u == input.user\nallow if me(input.obj.author)", "never equal...as used at 0.rego:2"},
		{`allow if input.obj.author in input.obj.attachments`, "m.id == input.obj.author.id"},
		{`allow if input.obj.author == input.user.profile`, "compare their fields"},
		{`allow if count(input.obj.tags) == input.obj.status`, "input.obj.status is a string"},
		{`allow if "a" in input.obj.status`, "nothing is in that"},
		{`allow if startswith(input.obj.id, "1")`, "startswith takes a string, but input.obj.id is a number"},
		{"is(a, b) if a == b\nallow if is(input.obj.id, input.user.email)", "0.rego:1:...as used at 0.rego:2"},

		{"package rules.news.storys\nallow if input.obj.locked", `0.rego:1: package rules.news.storys names no known model of news; did you mean "story"?`},
		{"package rules.nwes", `names no known app; did you mean "news"?`},
		{"package rules.news.story.more", "use package rules.news.story"},
		{"package news.story\nallow if true", "no rule imports it...did you mean package rules.news.story?"},
		{"package rule.news\nallow if true", "did you mean package rules.news?"},
		{"package regent.user\nhas_model_perm if true", "reserved for the built-in policies"},
		{"package regent\nallow if true", "reserved for the built-in policies"},
		{"package rules.news.story_test", "end the file's name in _test.rego"},
		{"package rules\nnews.story.allow if true", "in a file of package rules.news.story"},
		{"import data.regent.user\nallow if user.has_modle_perm", `did you mean "has_model_perm"?`},
		{"import data.regent.user\nallow if user.is_staff", "did you mean input.user.is_staff?"},
		{`deny contains "x" if data.lib.locked`, "data.lib does not exist"},

		{"\ndeny if input.obj.locked", `0.rego:2: deny must be a set of reasons; write deny contains "the reason" if`},
		{`default deny := false`, "set of reasons"},
		{`deny := "locked" if input.obj.locked`, "set of reasons"},
		{`deny["locked"] if input.obj.locked`, "set of reasons"},
		{`deny(x) if x`, "set of reasons"},
		{`deny contains input.obj.id if true`, "must be a string, not a number"},
		{`allow := "yes"`, "allow must be true or false"},
		{`allow_anyone contains 1`, "allow_anyone must be true or false"},
		{`allow_inactive(x) if x`, "allow_inactive must be true or false"},

		{"package rules.news\nallow if input.obj.locked", "0.rego:2: only a model's package"},
		{"package rules\nallow if input.perm in input.grants", "may read input.grants;"},
		{"package rules\nallow if { i := input; i.grants_from.user[0] }", "may read input.grants_from;"},
		{"allow if data.lib.open\n---\npackage lib\nopen if input.obj.locked", "1.rego:2: only a model's package"},
		{"open if input.obj.id > 0\n---\npackage rules.news\nallow if data.rules.news.story.open", "belongs to a news.story...as used at 1.rego:2"},
		{"open if input.obj.id > 0\n---\npackage rules.news.attachment\nallow if data.rules.news.story.open", "belongs to a news.story"},
		{"package rules.shop.order\nallow if input.obj.id == 1", "shop.order has no Go type"},

		{`allow if input.action == "chnage"`, `news.story has no action "chnage"; did you mean "change"?`},
		{`allow if input.action == "change_story"`, `did you mean "change"?`},
		{`deny contains "x" if input.action != "read"`, "choose from: add, change, delete, publish, view"},
		{"open := {\n\"view\",\n\"chnage\"}\nallow if input.action in open", `0.rego:3: news.story has no action "chnage"`},
		{`allow if {"veiw": 1}[input.action]`, `did you mean "view"?`},
		{"allow if data.lib.is(\"refund\")\n---\npackage lib\nis(a) if input.action == a", `0.rego:1: news.story has no action "refund"`},
		{"package rules.polls.poll\nallow if input.action == \"publish\"", `polls.poll has no action "publish"`},
		{`allow if input.perm == "polls.view_poll"`, `news.story has no permission "polls.view_poll"`},
		{`allow if "view_story" in input.grants`, `did you mean "news.view_story"?`},
		{`allow if "polls.add_pol" in input.user.permissions`, `no model has the permission "polls.add_pol"; did you mean "polls.add_poll"?`},
		{"package rules\nallow if input.app == \"new\"", `input.app is never "new" here; did you mean "news"?`},
	} {
		r := check(t, c[0])
		wantOne(t, c[0], r.Errors, r.Warnings, c[1])
	}
}

func TestWarnings(t *testing.T) {
	const ordering = "input.obj.published_at may be null, and null is less than every number and string; add input.obj.published_at != null"
	for _, c := range [][2]string{
		{"\nalow if true", `0.rego:2: alow is a helper that nothing uses, so it decides nothing; did you mean "allow"?`},
		{`dney contains "x"`, `did you mean "deny"?`},
		{`allow_anonymous if true`, `did you mean "allow_anyone"?`},
		{`allow_editors if true`, `did you mean "allow"?`},
		{`allow := false if input.obj.locked`, "takes nothing away"},
		{"allow if {\n input.obj.published_at <= input.now\n}", "0.rego:2: " + ordering},
		{"past(t) if t <= input.now\nallow if past(input.obj.published_at)", ordering + " (as used at 0.rego:2)"},
		{"past if input.obj.published_at <= input.now\nallow if past", ordering},
		{`allow if { input.obj.reviewer_id != null; input.obj.published_at < input.now }`, ordering},
		{"dated if input.obj.published_at != null\ndated if input.obj.locked\nallow if { dated; input.obj.published_at < input.now }", ordering},
		{`allow if input.user.profile.level < 3`, "input.user.profile.level may be null"},
		{`allow if input.obj.parent.id < 3`, "input.obj.parent.id may be null"},
		{`allow_anyone if input.obj.reviewer_id == input.user.id`, "input.obj.reviewer_id and input.user.id may both be null"},
		{`allow_anyone if input.user.id in {input.obj.author_id, input.obj.reviewer_id}`, "may both be null"},
		{`deny contains "x" if input.obj.parent.status != input.user.profile.tenant`, "may both be null"},
		{`allow if input.obj.featured`, "null counts as true; write input.obj.featured == true"},
		{`deny contains "x" if not input.obj.featured`, "null counts as true"},
		{`allow if input.obj.parent.locked`, "null counts as true"},
		{`allow if input.obj.published_at`, "write input.obj.published_at != null"},
		{`allow if input.obj.parent != null`, "compare input.obj.parent.id with null"},
		{`deny contains "x" if not input.user.profile`, "a record of nulls"},
		{`allow if input.obj.published_at + 5 > input.now`, "input.obj.published_at may be null, and then + fails; put input.obj.published_at != null before this"},
		{`allow if startswith(input.obj.label, "a")`, "then startswith fails"},
		{`allow if { contains(input.obj.label, "a"); input.obj.label != null }`, "then contains fails"},
		{"a if endswith(input.obj.label, \"a\")\nallow if { a; input.obj.label != null }", "then endswith fails"},
		{`allow if concat("-", ["a", input.obj.label]) == "a-b"`, "then concat fails"},
		{`allow_anyone if format_int(input.user.id, 10) == input.obj.status`, "input.user.id may be null"},
		{`allow if input.now > time.parse_duration_ns("7days")`, `time.parse_duration_ns always fails here: ...7days...as in "90m"`},
		{"start := \"2030-01-31\"\nallow if input.now > time.parse_rfc3339_ns(start)", "0.rego:2: time.parse_rfc3339_ns always fails"},
		{`allow if time.weekday([input.now, "Europe/Pariss"]) == "Monday"`, "always fails...Pariss"},
		{`allow if regex.match("(", input.obj.status)`, "regex.match always fails"},
		{`allow if net.cidr_contains("10.0.0/8", input.obj.status)`, "always fails"},
		{`allow if input.obj.id % 0 == 1`, "divides by zero"},
		{`allow if input.obj.author_id`, "input.obj.author_id holds even when it is 0; write input.obj.author_id != 0"},
		{`deny contains "x" if not input.obj.status`, `write input.obj.status != "", or == ""`},
		{`allow if { some a in input.obj.attachments; a.name }`, `holds even when it is ""`},
		{`allow if { input.obj.label != null; input.obj.label }`, `holds even when it is ""`},
		{`deny contains "x" if not input.user.groups`, "write count(input.user.groups) > 0"},
		{`deny contains "x" if not count(input.obj.tags)`, "a count holds even when it is 0"},
		{`allow if input.obj.serial == "AAAAAAAA-0000-4000-8000-000000000003"`, `write "aaaaaaaa-0000-4000-8000-000000000003"`},
		{`allow if input.obj.serial in {"aaaaaaaa000040008000000000000003"}`, `write "aaaaaaaa-0000-4000-8000-000000000003"`},
		{`allow if input.obj.serial != ""`, `input.obj.serial is a UUID, in lower case with hyphens, so it is never ""`},
		{"may := {\"A\": {\"veiw\"}, \"B\": {\"add\"}}\nallow if { some g in input.user.groups; input.action in may[g] }", `did you mean "view"?`},
		{"shut(o) if object.get(o, \"lokced\", false)\nallow if shut(input.obj)", `did you mean "locked"?`},
	} {
		r := check(t, c[0])
		wantOne(t, c[0], r.Warnings, r.Errors, c[1])
	}
}

func TestSoundPoliciesPassInSilence(t *testing.T) {
	const past = "input.obj.published_at <= input.now"
	const both = "allow if data.lib.own(input.obj)\n---\npackage rules.polls.poll\nallow if data.lib.own(input.obj)\n---\npackage lib\n"
	for _, policy := range []string{
		"import data.regent.user\ndefault allow := false\nallow if { user.has_model_perm; input.obj.author_id == input.user.id }",
		`allow if input.obj.reviewer_id == input.user.id`,
		`allow_anyone if { input.user.is_authenticated; input.obj.reviewer_id == input.user.id }`,
		`allow_anyone if { "Editors" in input.user.groups; input.obj.reviewer_id == input.user.id }`,
		`deny contains "x" if input.obj.status != input.user.profile.tenant`,
		`allow if { ` + past + `; input.obj.published_at != null }`,
		`allow if { not is_null(input.obj.published_at); ` + past + ` }`,
		`allow if { is_number(input.obj.published_at); ` + past + ` }`,
		`allow if { t := input.obj.published_at; not t == null; t < input.now }`,
		"past if " + past + "\nallow if { input.obj.published_at != null; past }",
		"default dated := false\ndated if input.obj.published_at != null\nallow if { dated; " + past + " }",
		"unset(x) if x == null\nallow if { not unset(input.obj.published_at); " + past + " }",
		"due := input.obj.published_at if input.obj.published_at != null\nallow if due < input.now",
		"due := 0 if input.obj.published_at == null\nelse := 1 if " + past + "\nallow if due == 1",
		"import future.keywords.or\nallow if { input.obj.published_at == null or " + past + " }",
		`allow if { input.obj.parent.id != null; input.obj.parent.locked }`,
		`allow if { input.user.profile.tenant == "a"; input.user.profile.level > 1 }`,
		`allow if { input.obj.featured == true; input.obj.author.id > 1; input.obj.locked }`,
		`allow if { input.obj.author in input.obj.readers; input.obj.author == input.obj.parent.author }`,
		`allow if { some x in [input.obj.author, input.user]; x == input.user }`,
		`allow if { input.obj.label != null; input.obj.locked; startswith(input.obj.label, "a") }`,
		`allow if { is_string(input.obj.label); every t in input.obj.tags { endswith(input.obj.label, t) } }`,
		"a if endswith(input.obj.label, \"a\")\nallow if { input.obj.label != null; a }",
		"end := input.obj.published_at + 5 if input.obj.published_at != null\nallow if end > input.now",
		"n := 0 if input.obj.label == null\nelse := count(input.obj.label)\nallow if n > 1",
		"import future.keywords.or\nallow if { input.obj.label == null or contains(input.obj.label, \"a\") }",
		`allow if { format_int(input.user.id, 10) == sprintf("%v", [input.obj.label]); regex.is_valid(input.obj.label) }`,
		`allow if { input.now > time.parse_duration_ns("24h"); to_number(input.obj.status) > 1; regex.match(input.obj.status, "(") }`,
		`allow if { time.clock([input.now, input.obj.status])[0] > 8; time.weekday([input.now, "UTC"]) == "Monday" }`,
		`allow if { net.cidr_contains(input.obj.status, "10.0.0.1"); semver.compare(input.obj.status, "1.0.0") > 0 }`,
		"owner := input.obj.author_id if input.obj.locked\nallow if { owner; input.user.groups[_]; input.obj.attachments[0].name }",
		`allow if { input.obj.serial == "aaaaaaaa-0000-4000-8000-000000000003"; count(input.obj.tags, 2) }`,
		`allow := input.obj.locked`,
		`allow := false if input.obj.locked else := true`,
		`deny := {r | some r in input.obj.tags}`,
		"deny contains r if { some r in data.lib.reasons }\n---\npackage lib\nreasons contains \"x\" if input.user.is_staff",
		"allow if allowed\nallowed if input.obj.locked",
		`allow if "shop.refund_order" in input.user.permissions`,
		"package rules.shop.order\nallow if { input.action == \"refund\"; input.perm in input.grants }",
		"package rules\nallow if input.action in {\"publish\", \"refund\"}",
		both + `own(o) if { input.action == "publish"; o.id > 0 }`,
		both + "own(o) if { input.model == \"story\"; o.author_id == 1 }\nown(o) if { input.model != \"story\"; o.owner_id == 1 }",
		both + "own(o) if o[{\"story\": \"author_id\", \"poll\": \"owner_id\"}[input.model]] == 1",
		both + "own(o) if owner(o) == 1\nowner(o) := o.author_id if input.app == \"news\"\nelse := o.owner_id",
		both + "own(o) if of(input.model, o) == 1\nof(\"story\", o) := o.author_id\nof(\"poll\", o) := o.owner_id",
		both + `own(o) if { input.model in {"story", "attachment"}; o.locked }`,
		both + `own(o) if object.get(o, "owner_id", null) == input.user.id`,
		both + `own(o) if { "owner_id" in object.keys(o); o.owner_id == 1 }`,
		"blank(x) if { is_string(x); x == \"\" }\nblank(x) if { is_number(x); x == 0 }\nallow if { blank(input.obj.id); blank(input.obj.status) }",
		"blank(0)\nblank(\"\")\nallow if blank(input.obj.id)",
		"open if input.obj.locked\n---\npackage rules.news.attachment\nallow if data.rules.news.story.open with input.obj as input.obj.story",
		"limit if data.max > 1\nallow if limit with data.max as 2",
		`allow if { some [action, group] in [["view", "Readers"], ["add", "Writers"]]; input.action == action; group in input.user.groups }`,
		`allow if { some r in [{"k": "action", "v": "view"}, {"k": "group", "v": "Staff"}]; r.k == "action"; r.v == input.action }`,
		`allow if { some x in [input.obj, input.user]; x.username == "a" }`,
		`allow if { some x in [1, "a", input.obj]; is_object(x); x.locked }`,
		`allow if input.obj.status in {"a", 1}`,
		`allow if { some i; input.user.groups[i] == "a"; input.obj.tags[i] == "b"; input.obj.tags == ["b"] }`,
		"x := input.obj.id if input.obj.locked else := input.obj.status\nallow if x == \"a\"",
		"roles.editor.max := 3\nroles[name].max := 1 if { some name in input.user.groups }\nallow if roles.writer.max > input.obj.id",
		"allow if data.lib[input.action].ok\n---\npackage lib.view\nok := true",
		"allow if data.a.ok\n---\npackage a\nok if data.b.ok\n---\npackage b\nok := true",
		"f(x) := 1 if x\ng(x) := 2 if x\nallow if { print(input.obj.id); f(true) == 2 with f as g }",
		`allow if { walk(input.obj, [_, v]); v == "a"; time.weekday(input.now) == "Monday" }`,
	} {
		if r := check(t, policy); len(r.Errors)+len(r.Warnings) > 0 {
			t.Errorf("%s\ngot: %v %v", policy, r.Errors, r.Warnings)
		}
		compiler, modules := ast.NewCompiler(), map[string]*ast.Module{"builtin": builtin[0]}
		for _, m := range parse(t, policy) {
			modules[m.Package.Location.File] = m
		}
		if compiler.Compile(modules); compiler.Failed() {
			t.Errorf("%s\nis not valid Rego: %v", policy, compiler.Errors)
		}
	}
}

func TestProfileMustBeConfigured(t *testing.T) {
	w := world
	w.Profile = nil
	const policy = `allow if input.user.profile.tenant == "a"`
	r := lint.Check(w, parse(t, policy), builtin)
	wantOne(t, policy, r.Errors, r.Warnings, "set Config.Users.Profile")
}

func TestNotes(t *testing.T) {
	const open = "\nopen if not input.obj.locked"
	for policy, want := range map[string]string{
		`allow if open with input.obj as input.obj.parent` + open:                                "0.rego:1: `with` replaces input.obj but not input.grants",
		`allow if open with input as object.union(input, {"obj": input.obj.parent})` + open:      "0.rego:1: `with` replaces input.obj but not input.grants",
		"package rules.news\nstory[name] := true if some name in input.user.groups":              "0.rego:2: the helper story has the name of news.story",
		`allow if open with input.obj as input.obj.parent with input.grants as []` + open:        "",
		`allow if open with input.obj.locked as false` + open:                                    "",
		`allow if open with input as {"obj": input.obj.parent}` + open:                           "",
		"package rules.news\nstory(name) if name in input.user.groups\nallow if story(\"Desk\")": "",
	} {
		r := check(t, policy)
		if got := r.Notes.Error(); !strings.HasPrefix(got, want) || (got == "") != (want == "") || len(r.Errors)+len(r.Warnings) > 0 {
			t.Errorf("%s\ngot %v, want the note %q", policy, r, want)
		}
	}
}

func TestCallsThatMultiplyEnd(t *testing.T) {
	policy := "allow if f0(input.obj)\nf40(x) if x.lokced\n"
	for i := range 40 {
		policy += fmt.Sprintf("f%d(x) if { f%d(x.parent); f%[2]d(x.attachments[_].story) }\n", i, i+1)
	}
	r := check(t, policy)
	wantOne(t, "forty functions that each call the next twice", r.Errors, r.Warnings, `no field "lokced"`)
}

func FuzzCheck(f *testing.F) {
	f.Add("f(x) := y if { some y in x.attachments } else := null\nallow if { not f(input.obj).name; every t in input.obj.tags { t < 1 } }")
	f.Add("p[a].b contains 1 if { a := data.rules[_]; p; {\"a\": [x]} = input with input as data }\ndeny contains $\"{input}\" if count()")
	f.Fuzz(func(t *testing.T, rules string) {
		module, err := source.Parse(source.File{Name: "0.rego", Text: "package rules.news.story\n" + rules})
		if err != nil {
			return
		}
		before := module.Copy()
		if lint.Check(world, []*ast.Module{module}, builtin); !module.Equal(before) {
			t.Error("Check changed the module")
		}
	})
}

func BenchmarkCheck(b *testing.B) {
	for _, n := range []int{50, 500} {
		policy, models := "package lib\nmine(o) if o.author_id == input.user.id", []*schema.Model{}
		for i := range n {
			models = append(models, model[story]("app", fmt.Sprint("m", i)))
			policy += fmt.Sprintf("\n---\npackage rules.app.m%d\nallow if { input.action == \"change\"; data.lib.mine(input.obj) }", i)
		}
		w, modules := worldOf(models...), parse(b, policy)
		b.Run(fmt.Sprint(n, "models"), func(b *testing.B) {
			for b.Loop() {
				if r := lint.Check(w, modules, builtin); r.Errors != nil {
					b.Fatal(r.Errors)
				}
			}
		})
	}
}
