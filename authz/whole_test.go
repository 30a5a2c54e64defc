package authz_test

import (
	"context"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/regent-auth/regent/authz"
)

// A Doc's relations end. A Folder's do not.
type (
	Doc struct {
		ID             int64
		Status         string
		Team           *Team
		Author, Editor *Person
		Reviewers      []Person
		Notes          []Note
	}
	Team struct {
		ID  int64
		Org *Org
	}
	Org struct {
		ID     int64
		Frozen bool
	}
	Person struct {
		ID     int64
		Groups []Group
	}
	Group struct{ Name string }
	Note  struct {
		ID   int64
		Text *string
	}
	Folder struct {
		ID     int64
		Locked bool
		Parent *Folder
	}
	Badge struct{ Level *int64 }
)

// drive splits policy into files at "---". A first file with no package is the doc's.
func drive(policy string) authz.Config {
	if !strings.HasPrefix(policy, "package") {
		policy = "package rules.drive.doc\n" + policy
	}
	files := fstest.MapFS{}
	for i, text := range strings.Split(policy, "\n---\n") {
		files[string(rune('a'+i))+".rego"] = &fstest.MapFile{Data: []byte(text)}
	}
	return authz.Config{
		Models:  []authz.Model{authz.ModelOf[Doc]("drive"), authz.ModelOf[Folder]("drive"), authz.ModelOf[Group]("auth")},
		Profile: authz.ModelOf[Badge]("drive"), Policies: files,
	}
}

// withAndWithoutPlans returns an engine that uses plans, and one that does not.
func withAndWithoutPlans(t *testing.T, config authz.Config) map[string]*authz.Engine {
	t.Helper()
	planned := answers[*authz.Engine](t)(authz.New(t.Context(), config))
	config.ForceInterpreter = true
	return map[string]*authz.Engine{"plans": planned, "the interpreter": answers[*authz.Engine](t)(authz.New(t.Context(), config))}
}

// Each condition holds for the first doc, and not for the second.
func TestRulesSeeAllThatTheyCanRead(t *testing.T) {
	t.Parallel()
	frozen, thawed := Doc{Team: &Team{Org: &Org{Frozen: true}}}, Doc{Team: &Team{Org: &Org{}}}
	ann, bob := Person{ID: 1, Groups: []Group{{"a"}}}, Person{ID: 2, Groups: []Group{{"a"}}}
	const readsGroups = "\nallow if input.obj.author.groups[_].name == \"other\""
	for _, tt := range []struct {
		condition       string
		holds, holdsNot Doc
	}{
		{`{ path := ["team", "org", "frozen"]; object.get(input.obj, path, false) }`, frozen, thawed},
		{"object.get(input.obj, path, false)\npath := [\"team\", \"org\", \"frozen\"]", frozen, thawed},
		{"at(input.obj, [\"team\", \"org\", \"frozen\"])\nat(o, path) := object.get(o, path, false)", frozen, thawed},
		{`object.get(input.obj, split(input.obj.status, "."), false) == true`, Doc{Status: "team.org.frozen", Team: frozen.Team}, frozen},
		{`{ walk(input.obj, [_, n]); n.frozen == true }`, frozen, thawed},
		{`object.subset(input.obj, {"team": {"org": {"frozen": true}}})`, frozen, thawed},
		{`contains(json.marshal(input.obj), "\"frozen\":true")`, frozen, thawed},
		{`input.obj.author in input.obj.reviewers`, Doc{Author: &ann, Reviewers: []Person{bob, ann}}, Doc{Author: &ann, Reviewers: []Person{bob}}},
		{`input.obj.author in input.obj.reviewers` + readsGroups, Doc{Author: &ann, Reviewers: []Person{bob, ann}}, Doc{Author: &ann, Reviewers: []Person{bob}}},
		{`input.obj.author == input.obj.editor` + readsGroups, Doc{Author: &ann, Editor: &ann}, Doc{Author: &ann, Editor: &bob}},
		{`count({input.obj.author, input.obj.editor}) == 1` + readsGroups, Doc{Author: &ann, Editor: &ann}, Doc{Author: &ann, Editor: &bob}},
	} {
		t.Run(tt.condition, func(t *testing.T) {
			t.Parallel()
			for name, e := range withAndWithoutPlans(t, drive("allow := true\ndeny contains \"no\" if "+tt.condition)) {
				allows := answers[bool](t)
				if allows(e.HasObjectPerm(t.Context(), writer(), "drive.view_doc", &tt.holds)) {
					t.Errorf("with %s the deny rule lapses", name)
				}
				if !allows(e.HasObjectPerm(t.Context(), writer(), "drive.view_doc", &tt.holdsNot)) {
					t.Errorf("with %s the deny rule refuses too much", name)
				}
			}
		})
	}
}

func TestRulesThatWouldSeeACutInputDoNotLoad(t *testing.T) {
	t.Parallel()
	for condition, rewrite := range map[string]string{
		`object.get(input.obj, split(input.user.username, "."), false)`: "name the fields that the rule needs",
		`input.obj == input.obj.parent`:                                 "compare input.obj.id with input.obj.parent.id",
	} {
		_, err := authz.New(t.Context(), drive("package rules.drive.folder\ndeny contains \"no\" if "+condition))
		if err == nil || strings.Count(err.Error(), "a.rego:2: ") != 1 || !strings.Contains(err.Error(), rewrite) {
			t.Errorf("%s: got %v", condition, err)
		}
	}
}

func TestAChainIsReadWholeToItsEnd(t *testing.T) {
	t.Parallel()
	chain := func(length int, top *Folder) *Folder {
		for range length {
			top = &Folder{Parent: top}
		}
		return top
	}
	circle := &Folder{}
	circle.Parent = chain(2, circle)
	for _, condition := range []string{
		`{ walk(input.obj, [_, n]); n.locked == true }`,
		`contains(json.marshal(input.obj), "true")`,
		`{ walk(input.obj, [_, true]); input.obj.parent.parent.parent.parent.parent.parent.id != 5 }`,
	} {
		e := answers[*authz.Engine](t)(authz.New(t.Context(), drive("package rules.drive.folder\nallow := true\ndeny contains \"no\" if "+condition)))
		folders := []*Folder{chain(3, &Folder{Locked: true}), chain(40, &Folder{Locked: true}), chain(40, &Folder{})}
		got := answers[[]bool](t)(authz.HasObjectPermEach(t.Context(), e, writer(), "drive.view_folder", folders))
		if !slices.Equal(got, []bool{false, false, true}) {
			t.Errorf("%s: got %v", condition, got)
		}
		for name, folder := range map[string]*Folder{"a circle": circle, "too deep": chain(1_000, &Folder{})} {
			ok, err := e.HasObjectPerm(t.Context(), writer(), "drive.view_folder", folder)
			if ok || err == nil || !strings.Contains(err.Error(), "a.rego:3: ") || !strings.Contains(err.Error(), "name the fields") {
				t.Errorf("%s, on %s: got %v, %v", condition, name, ok, err)
			}
		}
	}
}

func TestRecordsWithNoKeyDifferByTheirRelations(t *testing.T) {
	t.Parallel()
	type (
		Address struct {
			Street string
			Org    *Org
			CareOf *Address
		}
		Parcel struct{ From, To *Address }
	)
	via := func(org int64) *Address { return &Address{CareOf: &Address{CareOf: &Address{Org: &Org{ID: org}}}} }
	parcels := []Parcel{{via(1), via(1)}, {via(1), via(2)}, {&Address{Org: &Org{ID: 1}}, &Address{Org: &Org{ID: 2}}}, {}}
	for _, condition := range []string{
		`input.obj.from == input.obj.to`, `input.obj.from in [input.obj.to]`, `object.subset(input.obj.from, input.obj.to)`,
	} {
		config := drive("package rules.drive.parcel\nallow if " + condition)
		config.Models = append(config.Models, authz.ModelOf[Parcel]("drive"))
		for name, e := range withAndWithoutPlans(t, config) {
			got := answers[[]bool](t)(authz.HasObjectPermEach(t.Context(), e, writer(), "drive.view_parcel", parcels))
			if !slices.Equal(got, []bool{true, false, false, true}) {
				t.Errorf("%s, with %s: got %v", condition, name, got)
			}
		}
	}
}

func TestAFunctionMayBeNamedLikeAModel(t *testing.T) {
	t.Parallel()
	config := drive("package rules.auth\ngroup(name) if name in input.user.groups\nallow if group(\"Managers\")")
	manager := writer(func(u *authz.User) { u.Groups = []string{"Managers"} })
	for name, e := range withAndWithoutPlans(t, config) {
		allows := answers[bool](t)
		if !allows(e.HasObjectPerm(t.Context(), manager, "auth.view_group", &Group{})) || allows(e.HasObjectPerm(t.Context(), writer(), "auth.view_group", &Group{})) {
			t.Errorf("wrong answer with %s", name)
		}
		for _, in := range e.Inspect() {
			if in.NoFilter != nil {
				t.Errorf("%v: %v", in.Permission, in.NoFilter)
			}
		}
	}
}

func TestPackageRulesMayHaveFunctions(t *testing.T) {
	t.Parallel()
	config := drive("allow if data.rules.is_first(input.obj)\n---\npackage rules\nis_first(o) if o.id == 1")
	for name, e := range withAndWithoutPlans(t, config) {
		got := answers[[]bool](t)(authz.HasObjectPermEach(t.Context(), e, writer(), "drive.view_doc", []Doc{{ID: 1}, {ID: 2}}))
		if !slices.Equal(got, []bool{true, false}) {
			t.Errorf("with %s: got %v", name, got)
		}
	}
}

func TestAPlanFailsWhereTheInterpreterDoes(t *testing.T) {
	t.Parallel()
	doc := &Doc{Status: "draft", Notes: []Note{{ID: 1}}}
	for name, policy := range map[string]string{
		"a package as a value": "import data.cfg\nis_open(c) if input.obj.status in c.open\nallow if is_open(cfg)\n---\n" +
			"package cfg\nopen := {\"draft\"}\nmax := input.user.profile.level + 1",
		"a package within one": "import data.cfg\nis_open(c) if input.obj.status in c.open\nallow if is_open(cfg)\n---\n" +
			"package cfg\nopen := {\"draft\"}\n---\npackage cfg.limits\nmax := input.user.profile.level + 1",
		"an indexed comprehension": `allow if {
			want := "none"
			hits := [c.id | some c in input.obj.notes; c.text == want; endswith(c.text, "g")]
			count(hits) == 0
		}`,
		"the reason of another model's deny rule": "allow if count(data.rules.auth.deny) > 0\nallow if input.obj.status == \"draft\"\n---\n" +
			"package rules.auth\ndeny contains why if { why := format_int(input.user.profile.level + 1, 10) }",
	} {
		for engine, e := range withAndWithoutPlans(t, drive(policy)) {
			if ok, err := e.HasObjectPerm(t.Context(), writer(), "drive.view_doc", doc); ok || err == nil {
				t.Errorf("%s, with %s: got %v, %v", name, engine, ok, err)
			}
		}
	}
}

type panickingSource struct{ shelf }

func (*panickingSource) Grants(context.Context, authz.GrantQuery) ([]authz.Grant, error) {
	panic("a broken source")
}

type panickingFiles struct{ fstest.MapFS }

func (panickingFiles) ReadDir(string) ([]fs.DirEntry, error) { panic("a broken folder") }

func TestAPanicBecomesAnError(t *testing.T) {
	t.Parallel()
	wantPanic := func(what string, ok bool, err error, text string) {
		t.Helper()
		if ok || err == nil || !strings.Contains(err.Error(), "panic at whole_test.go:") || !strings.Contains(err.Error(), text) {
			t.Errorf("%s: got %v, %v", what, ok, err)
		}
	}
	ctx, config := t.Context(), drive(`allow if input.obj.status == "open"`+"\n"+`allow if { input.action == "add"; input.obj.id < input.now }`)
	config.Source = &panickingSource{}
	e := answers[*authz.Engine](t)(authz.New(ctx, config))
	ok, err := e.HasObjectPerm(ctx, writer(), "drive.view_doc", &Doc{})
	wantPanic("a check", ok, err, "a broken source")
	why, err := e.ExplainObject(ctx, writer(), "drive.view_doc", &Doc{Status: "open"})
	wantPanic("an explanation", why.Allowed, err, "a broken source")

	wantPanic("a reload", false, e.Reload(ctx, panickingFiles{}), "a broken folder")
	if !answers[bool](t)(e.HasObjectPerm(ctx, writer(), "drive.view_doc", &Doc{Status: "open"})) {
		t.Error("the old rules are gone")
	}

	config.Now = func() time.Time { panic("a broken clock") }
	e = answers[*authz.Engine](t)(authz.New(ctx, config))
	ok, err = e.HasObjectPerm(ctx, writer(), "drive.add_doc", &Doc{})
	wantPanic("a check by a plan alone", ok, err, "a broken clock")
	ok, err = e.HasModulePerms(ctx, writer(), "nothing")
	wantPanic("a check of an app", ok, err, "a broken clock")
}
