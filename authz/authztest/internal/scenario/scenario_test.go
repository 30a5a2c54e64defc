package scenario_test

import (
	"database/sql"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/authz/authztest/internal/scenario"
	"github.com/regent-auth/regent/authz/internal/source"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/store"
)

type (
	Box struct {
		ID     int64 `bun:",pk"`
		Label  sql.NullString
		Size   uint8
		Weight float32
		Open   bool
		Packed bun.NullTime
		Sent   *time.Time
		Serial uuid.NullUUID
		Secret string  `authz:"-"`
		Items  []*Item `bun:"rel:has-many,join:id=box_id"`
	}
	Item struct {
		ID    uuid.UUID `bun:",pk"`
		BoxID int64
		Box   *Box `bun:"rel:belongs-to,join:box_id=id"`
	}
)

func parse(text string) (*scenario.Scenario, error) {
	world := scenario.World{Models: []authz.Model{store.ModelOf[Box]("post"), store.ModelOf[Item]("post").WithoutGrants()}}
	for _, model := range world.Models {
		world.Permissions = append(world.Permissions, model.Permissions()...)
	}
	return scenario.Parse(source.File{Name: "a.yaml", Text: text}, world)
}

func objects(t *testing.T, text string) (*scenario.Scenario, map[string]*scenario.Object) {
	t.Helper()
	s, err := parse(text)
	if err != nil {
		t.Fatal(err)
	}
	byName := map[string]*scenario.Object{}
	for _, c := range s.Cases {
		if c.Object != nil {
			byName[c.Object.Name] = c.Object
		}
	}
	return s, byName
}

const columns = `objects: {post.box: {a: {id: 010, label: 1.50, size: 255, weight: 0.5, open: Yes,
  packed: 0001-01-02, sent: "9999-12-31T23:59:59Z", serial: 0000000A000000000000000000000001}}}`

func TestColumnsAreReadByTheirGoType(t *testing.T) {
	_, got := objects(t, columns)
	want := &Box{
		ID: 10, Label: sql.NullString{String: "1.50", Valid: true}, Size: 255, Weight: 0.5, Open: true,
		Packed: bun.NullTime{Time: time.Date(1, 1, 2, 0, 0, 0, 0, time.UTC)}, Sent: new(time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC)),
		Serial: uuid.NullUUID{UUID: uuid.MustParse("0000000a-0000-0000-0000-000000000001"), Valid: true},
	}
	if !reflect.DeepEqual(got["a"].Pointer(), want) {
		t.Errorf("got %+v, want %+v", got["a"].Pointer(), want)
	}
}

const relations = `objects:
  post.item: {byName: {box: a}, byKey: {box_id: 5}, listed: {}, apart: {box: {}}}
  post.box: {a: {id: 5, items: [listed, {}]}}`

func TestRelationsHoldFromBothSides(t *testing.T) {
	s, got := objects(t, relations)
	if rows := s.Related(got["a"].Record.Relation("items"), schema.OfInt(5)); len(rows) != 4 {
		t.Errorf("the box has %d items, want 4", len(rows))
	}
	for name, inBox := range map[string]bool{"byName": true, "listed": true, "apart": false} {
		item := got[name].Pointer().(*Item)
		if rows := s.Related(got[name].Record.Relation("box"), schema.OfInt(item.BoxID)); len(rows) != 1 || (item.BoxID == 5) != inBox {
			t.Errorf("%s is in box %d, which has %d rows", name, item.BoxID, len(rows))
		}
	}
}

const box = "objects: {post.box: {a: {}}}\n"

var mistakes = map[string]string{
	"":                      "a.yaml: the file is empty",
	"users: {ann: {}}":      "a.yaml:1: the scenario tests nothing",
	"- a":                   "expected names with values",
	"a: [":                  "a.yaml:1: did not find",
	"users:\n\tann: {}":     "a.yaml:2: the line is indented with a tab",
	box + "---\n" + box:     "a second YAML document",
	box + box:               `a.yaml:2: "objects" is already given on line 1`,
	box + "alowed: {}":      `a.yaml:2: unknown key "alowed"; did you mean "allowed"?`,
	box + "now: 01/02/2030": "expected a time such as 2030-01-31",

	box + "users: {ann: {is_staf: true}}":                   `did you mean "is_staff"?`,
	box + "users: {ann: {is_staff: 1}}":                     "expected true or false",
	box + "users: {ann: {id: 0}}":                           "other than zero",
	box + "users: {ann: {id: 1}, bob: {id: 1}}":             "ann and bob have the same id",
	box + "users: {anonymous: {}}":                          "is always there",
	box + "users: {7: {}}":                                  "cannot be a number",
	box + "users: {ann: {permissions: [post.add_bx]}}":      `did you mean "post.add_box"?`,
	box + "users: {ann: {profile: {}}}":                     "no profile is configured",
	box + "users:\n  ann:\n    groups: A, B":                "a.yaml:4: put a list in brackets",
	box + "users: {ann: {groups: [“A”]}}":                   "curly quotes",
	box + "groups: {Staff: []}\nusers: {a: {groups: Staf}}": `unknown group "Staf"`,

	"objects: {post.boxes: {}}":                                    `unknown model "post.boxes"; did you mean "post.box"?`,
	"objects: {post.box: {a: {lable: x}}}":                         `did you mean "label"?`,
	"objects: {post.box: {a: {secret: x}}}":                        `unknown field of Box "secret"`,
	"objects: {post.box: {a: {size: 256}}}":                        "fits uint8",
	"objects: {post.box: {a: {size: null}}}":                       "size cannot be null",
	"objects: {post.box: {a: {weight: .nan}}}":                     "weight takes a number",
	"objects: {post.box: {a: {serial: 12}}}":                       "serial takes a UUID",
	"objects: {post.box: {a: {label: [x]}}}":                       "expected a single value",
	"objects: {post.box: {a: {id: 1}, b: {id: 1}}}":                "a and b have the same key",
	"objects: {post.box: {a: {}}, post.item: {a: {}}}":             `rename "a"`,
	"objects: {post.box: {a: {items: [a]}}}":                       "items takes a Item, and a is a Box",
	"objects: {post.item: {a: {box: b}}}":                          `unknown object "b"`,
	"objects: {post.item: {a: {box: {id: 1}, box_id: 2}}}":         "needs box_id to be 1, but line 1 makes it 2",
	"objects: {post.item: {a: &a {box: {items: [*a]}}}}":           "a.yaml:1:",
	"objects: {post.box: {a: &a {<<: *a}}}":                        "nest more than 32 deep",
	"objects: {post.item: {a: {}}}\ngrants: {anonymous: {a: all}}": "post.item takes no grants",

	box + "grants: {ann: {a: [view]}}":       `a.yaml:2: unknown user, or group with members, "ann"`,
	box + "allowed: {ann: {a: [view]}}":      `unknown user "ann"`,
	box + "allowed: {everyone: {b: [view]}}": `unknown object "b"`,
	box + "allowed: {everyone: {a: [veiw]}}": `unknown action of post.box "veiw"; did you mean "view"?`,
}

func TestMistakesNameTheirLineAndFix(t *testing.T) {
	for text, want := range mistakes {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot  %v\nwant %s", text, err, want)
		}
	}
}

func TestLimits(t *testing.T) {
	var users, boxes, merges string
	for i := range 200 {
		users, boxes = users+fmt.Sprintf("u%d: {},", i), boxes+fmt.Sprintf("b%d: {},", i)
	}
	for i := range 25 {
		merges += fmt.Sprintf("u%d: &u%[1]d {<<: [*u%d, *u%[2]d]},", i+1, i)
	}
	for text, want := range map[string]string{
		"users: {" + users + "}\nobjects: {post.box: {" + boxes + "}}": "the limit is 100000",
		box + "users: {u0: &u0 {email: a}," + merges + "}":             "more than 500000 values",
	} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(columns)
	f.Add(relations + "\nusers: {ann: {groups: [A]}}\ngrants: {A: {a: all}}\nallowed: {ann: all}")
	for text := range mistakes {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := parse(text)
		if problem, ok := errors.AsType[source.Problem](err); err != nil && (!ok || problem.File != "a.yaml") {
			t.Fatalf("the error names no file: %v", err)
		}
		if err == nil && len(s.Cases) == 0 {
			t.Fatal("a scenario with no cases was accepted")
		}
	})
}
