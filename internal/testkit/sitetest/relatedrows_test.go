package sitetest_test

import (
	"encoding/json"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

type Vault struct {
	ID       int64 `bun:",pk"`
	OwnerID  int64
	Locked   bool
	ParentID *int64
	Parent   *Vault `bun:"rel:belongs-to,join:parent_id=id"`
}

type Deed struct {
	ID       int64 `bun:",pk"`
	VaultID  int64
	Vault    *Vault `bun:"rel:belongs-to,join:vault_id=id"`
	SpareID  *int64
	Spare    Vault     `bun:"rel:has-one,join:spare_id=id"`
	Seal     *Seal     `bun:"rel:has-one,join:id=deed_id"`
	Clauses  []Clause  `bun:"rel:has-many,join:id=deed_id"`
	Siblings []*Clause `bun:"rel:has-many,join:vault_id=deed_id"`
	Stamps   []*Stamp  `bun:"m2m:deed_stamps,join:Deed=Stamp"`
}

type Seal struct {
	ID              int64 `bun:",pk"`
	DeedID, OwnerID int64
}

type Clause struct {
	ID              int64 `bun:",pk"`
	DeedID, OwnerID int64
}

type Stamp struct {
	Code      string `bun:",pk"`
	OwnerID   int64
	DeletedAt *time.Time `bun:",soft_delete"`
}

type DeedStamp struct {
	ID        int64 `bun:",pk"`
	DeedID    int64
	Deed      *Deed `bun:"rel:belongs-to,join:deed_id=id"`
	StampCode string
	Stamp     *Stamp    `bun:"rel:belongs-to,join:stamp_code=code"`
	DeletedAt time.Time `bun:",soft_delete,nullzero"`
}

// deedRules has an action for each relation. They allow user 1 by what it leads to.
var deedRules = map[string]string{
	"vault":    `input.obj.vault.owner_id == input.user.id`,
	"unlocked": `not input.obj.vault.locked`,
	"above":    `input.obj.vault.parent.owner_id == input.user.id`,
	"no_spare": `input.obj.spare.id == null`,
	"seal":     `input.obj.seal.owner_id == input.user.id`,
	"clause":   `some c in input.obj.clauses; c.owner_id == input.user.id`,
	"sibling":  `some c in input.obj.siblings; c.owner_id == input.user.id`,
	"stamp":    `some s in input.obj.stamps; s.owner_id == input.user.id`,
	"in_order": `[s.code | some s in input.obj.stamps] == ["Z", "mine", "theirs"]`,
}

func deedConfig(edit func(authz.Model) authz.Model) func(*regent.Config) {
	model, rules := store.ModelOf[Deed]("law", store.Through[DeedStamp]()), "package rules.law.deed\n"
	for action, body := range deedRules {
		model = model.WithPermission(action, "")
		rules += `allow if { input.action == "` + action + `"; ` + body + " }\n"
	}
	return func(c *regent.Config) {
		c.Models, c.Policies = []authz.Model{edit(model.WithoutGrants())}, fstest.MapFS{"deed.rego": {Data: []byte(rules)}}
	}
}

func unchanged(m authz.Model) authz.Model { return m }

func eachRegistry(t *testing.T, test func(t *testing.T, o office)) {
	t.Helper()
	eachFixture(t, func(t *testing.T, f *fixture) {
		o := office{f, f.addUser("ann")}
		for _, rows := range []any{
			&[]Vault{{ID: 1, OwnerID: 1}, {ID: 2, OwnerID: 2, Locked: true}},
			&[]Deed{{ID: 1, VaultID: 1}, {ID: 2, VaultID: 2}, {ID: 3}, {ID: 4}},
			&[]Seal{{ID: 2, DeedID: 2, OwnerID: 2}},
			&[]Clause{{ID: 1, DeedID: 1, OwnerID: 1}, {ID: 2, DeedID: 2, OwnerID: 2}, {ID: 3, OwnerID: 1}},
			&[]Stamp{{Code: "mine", OwnerID: 1}, {Code: "theirs", OwnerID: 2}, {Code: "Z"}, {Code: "gone", OwnerID: 1, DeletedAt: new(time.Now())}},
			&[]DeedStamp{
				{ID: 1, DeedID: 1, StampCode: "theirs"}, {ID: 2, DeedID: 1, StampCode: "mine"}, {ID: 3, DeedID: 1, StampCode: "Z"},
				{ID: 4, DeedID: 4, StampCode: "mine"},
			},
		} {
			_, err := o.db.NewCreateTable().Model(rows).Exec(t.Context())
			o.ok(err)
			o.insert(rows)
		}
		_, err := o.db.NewDelete().Model(&DeedStamp{ID: 4}).WherePK().Exec(t.Context())
		o.ok(err)
		test(t, o)
	}, deedConfig(unchanged))
}

type deedCase struct {
	name, action, body string
	want               bool
}

// expectDeeds binds each body to a struct, and asks in every way that there is.
func (o office) expectDeeds(edit func(authz.Model) authz.Model, cases []deedCase) {
	o.t.Helper()
	ctx := o.t.Context()
	for _, interpret := range []bool{false, true} {
		site := o.instance(deedConfig(edit), func(c *regent.Config) { c.Engine.ForceInterpreter = interpret })
		for _, tt := range cases {
			deed, perm := new(Deed), "law."+tt.action
			o.ok(json.Unmarshal([]byte(tt.body), deed))
			one, err := site.HasObjectPerm(ctx, o.ann, perm, deed)
			o.ok(err)
			batch, err := regent.HasObjectPermEach(ctx, site.Auth, o.ann, perm, []*Deed{{ID: deed.ID}, deed})
			o.ok(err)
			why, err := site.ExplainObject(ctx, o.ann, perm, deed)
			o.ok(err)
			var isHolder bool
			for _, err := range site.UsersWithObjectPerm(ctx, perm, deed) {
				o.ok(err)
				isHolder = true
			}
			if one != tt.want || batch[1] != tt.want || why.Allowed != tt.want || isHolder != tt.want {
				o.t.Errorf("%s (interpreter: %v): check %v, batch %v, explanation %v, holder %v; want %v",
					tt.name, interpret, one, batch[1], why.Allowed, isHolder, tt.want)
			}
		}
	}
}

func TestRelatedRowsAreReadFromTheDatabase(t *testing.T) {
	eachRegistry(t, func(_ *testing.T, o office) {
		o.expectDeeds(unchanged, []deedCase{
			{"a forged parent", "vault", `{"VaultID": 2, "Vault": {"ID": 2, "OwnerID": 1}}`, false},
			{"a parent loaded in part", "unlocked", `{"ID": 2, "VaultID": 2, "Vault": {"ID": 2}}`, false},
			{"a stale parent", "vault", `{"VaultID": 1, "Vault": {"ID": 1, "OwnerID": 2}}`, true},
			{"a keyless parent beside a foreign key", "vault", `{"VaultID": 2, "Vault": {"OwnerID": 1}}`, false},
			{"a parent with a key and no foreign key", "vault", `{"Vault": {"ID": 1, "OwnerID": 1}}`, false},
			{"a parent that is not stored", "vault", `{"VaultID": 9, "Vault": {"ID": 9, "OwnerID": 1}}`, false},
			{"a new parent", "vault", `{"Vault": {"OwnerID": 1}}`, true},
			{"a new parent's forged parent", "above", `{"Vault": {"ParentID": 2, "Parent": {"ID": 2, "OwnerID": 1}}}`, false},
			{"a new parent's stored parent", "above", `{"Vault": {"ParentID": 1}}`, true},
			{"a new parent's new parent", "above", `{"Vault": {"Parent": {"OwnerID": 1}}}`, true},
			{"an empty struct held by value", "no_spare", `{"ID": 1}`, true},
			{"a new parent held by value", "no_spare", `{"Spare": {"OwnerID": 1}}`, false},
			{"a forged parent tagged has-one", "no_spare", `{"SpareID": 9, "Spare": {"ID": 9}}`, true},

			{"a forged has-one", "seal", `{"ID": 2, "Seal": {"ID": 2, "DeedID": 2, "OwnerID": 1}}`, false},
			{"an invented has-one", "seal", `{"ID": 3, "Seal": {"DeedID": 3, "OwnerID": 1}}`, false},
			{"a new object's has-one", "seal", `{"Seal": {"OwnerID": 1}}`, true},
			{"a new object's forged has-one", "seal", `{"Seal": {"ID": 2, "OwnerID": 1}}`, false},

			{"forged children", "clause", `{"ID": 2, "Clauses": [{"OwnerID": 1}]}`, false},
			{"invented children", "clause", `{"ID": 3, "Clauses": [{"OwnerID": 1}]}`, false},
			{"children loaded in part", "clause", `{"ID": 1, "Clauses": [{"ID": 7}]}`, true},
			{"a new object's children", "clause", `{"Clauses": [{"OwnerID": 1}]}`, true},
			{"the same, with keys that the client chose", "clause", `{"ID": 9, "Clauses": [{"ID": 9, "OwnerID": 1}]}`, true},
			{"a new object's forged child", "clause", `{"Clauses": [{"ID": 2, "OwnerID": 1}]}`, false},
			{"rows of no owner are not a new object's", "clause", `{}`, false},
			{"forged rows that share a column", "sibling", `{"VaultID": 2, "Siblings": [{"OwnerID": 1}]}`, false},

			{"a new object's forged link", "stamp", `{"Stamps": [{"Code": "theirs", "OwnerID": 1}]}`, false},
			{"a new object's link by key alone", "stamp", `{"Stamps": [null, {"Code": "mine"}]}`, true},
			{"a new object's link to a new row", "stamp", `{"Stamps": [{"Code": "new", "OwnerID": 1}]}`, true},
			{"a new object's link to a deleted row", "stamp", `{"Stamps": [{"Code": "gone", "OwnerID": 1}]}`, false},
			{"a link that was deleted", "stamp", `{"ID": 4}`, false},
			{"stored rows are in key order", "in_order", `{"ID": 1}`, true},
			{"so are a new object's", "in_order", `{"Stamps": [{"Code": "theirs"}, {"Code": "Z"}, {"Code": "mine"}]}`, true},
		})
		_, err := o.HasObjectPerm(o.t.Context(), o.ann, "law.sibling", &Deed{VaultID: 9, Siblings: []*Clause{{OwnerID: 1}}})
		if err == nil || !strings.Contains(err.Error(), "vault_id") {
			o.t.Errorf("new rows that may be another object's: %v", err)
		}
	})
}

func TestAStoredRowMayHaveTheKeyZero(t *testing.T) {
	eachRegistry(t, func(t *testing.T, o office) {
		for _, statement := range []string{"INSERT INTO vaults (id, owner_id) VALUES (0, 2)", "INSERT INTO deeds (id) VALUES (0)"} {
			_, err := o.db.ExecContext(t.Context(), statement)
			o.ok(err)
		}
		o.expectDeeds(unchanged, []deedCase{
			{"a forged parent", "vault", `{"ID": 3, "Vault": {"OwnerID": 1}}`, false},
			{"its stored children", "clause", `{}`, true},
			{"an invented has-one", "seal", `{"Seal": {"OwnerID": 1}}`, false},
		})
	})
}

func TestTrustLoadedRelationsSparesTheQuery(t *testing.T) {
	eachRegistry(t, func(t *testing.T, o office) {
		o.expectDeeds(authz.Model.TrustLoadedRelations, []deedCase{
			{"a loaded parent", "vault", `{"VaultID": 2, "Vault": {"ID": 2, "OwnerID": 1}}`, true},
			{"a parent of another key", "vault", `{"VaultID": 2, "Vault": {"ID": 1, "OwnerID": 1}}`, false},
			{"loaded children", "clause", `{"ID": 2, "Clauses": [{"OwnerID": 1}]}`, true},
			{"an empty slice", "clause", `{"ID": 1, "Clauses": []}`, true},
			{"a deleted link, which Bun loads", "stamp", `{"ID": 4, "Stamps": [{"Code": "mine", "OwnerID": 1}]}`, false},
		})
		site, deed := o.instance(deedConfig(authz.Model.TrustLoadedRelations)), &Deed{VaultID: 1, Vault: &Vault{ID: 1, OwnerID: 1}}
		facts, err := site.Subject(t.Context(), o.ann)
		o.ok(err)
		o.ann.Facts = facts
		queries := dbtest.CountQueries(o.db).During(func() {
			_, err := site.HasObjectPerm(t.Context(), o.ann, "law.vault", deed)
			o.ok(err)
		})
		if len(queries) != 0 {
			t.Errorf("the check sent %q", queries)
		}
	})
}

func TestWithNoDatabaseRelationsAreReadAsGiven(t *testing.T) {
	t.Parallel()
	var config regent.Config
	deedConfig(unchanged)(&config)
	e, err := authz.New(t.Context(), authz.Config{Models: config.Models, Policies: config.Policies})
	if err != nil {
		t.Fatal(err)
	}
	who := authz.NewSubject(authz.User{ID: 1, IsActive: true})
	got, err := authz.HasObjectPermEach(t.Context(), e, who, "law.vault", []Deed{{Vault: &Vault{OwnerID: 1}}, {Vault: &Vault{OwnerID: 2}}})
	if err != nil || !got[0] || got[1] {
		t.Errorf("two new objects got %v, %v", got, err)
	}
	if _, err := e.HasObjectPerm(t.Context(), who, "law.vault", &Deed{VaultID: 1}); err == nil {
		t.Error("a relation that is not loaded gave no error")
	}
}
