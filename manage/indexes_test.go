package manage_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/manage"
	"github.com/regent-auth/regent/store"
)

type Crate struct {
	bun.BaseModel `bun:"table:crate"`

	ID      int64 `bun:",pk"`
	OwnerID int64
	Path    string
	Depot   string
	Note    string `bun:"type:text"`
	Sealed  bool
	Porters []Porter `bun:"rel:has-many,join:id=crate_id"`
}

type Porter struct {
	bun.BaseModel `bun:"table:porter"`

	ID      int64 `bun:",pk"`
	CrateID int64
	UserID  int64
}

const crateRules = `package rules.port.crate

allow if {
	input.obj.owner_id == input.user.id
	not input.obj.sealed
}

allow if startswith(input.obj.path, "public/")

allow if input.obj.note == "open"

allow if {
	some porter in input.obj.porters
	porter.user_id == input.user.id
}

allow if {
	some group in input.user.groups
	input.obj.depot == lower(group)
}
`

// port has the user ann, in the group North, who may see the crates 2, 3 and 4.
func port(t *testing.T, db *bun.DB) manage.App {
	app := withRules(bareApp(db), crateRules)
	app.Config.Models = []authz.Model{store.ModelOf[Crate]("port")}
	run(t, app, "", "migrate").says(t, 0)
	for _, model := range []any{(*Crate)(nil), (*Porter)(nil)} {
		if _, err := db.NewCreateTable().Model(model).Exec(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	execute(t, db, `INSERT INTO auth_user (id, password, username, first_name, last_name, email, is_active, is_staff, is_superuser, date_joined)
			VALUES (70, '!', 'ann', '', '', '', TRUE, FALSE, FALSE, '2020-01-01')`,
		"INSERT INTO auth_group (id, name) VALUES (1, 'North')", "INSERT INTO auth_user_groups (user_id, group_id) VALUES (70, 1)",
		`INSERT INTO crate (id, owner_id, path, depot, note, sealed) VALUES
			(1, 9, '', '', '', FALSE), (2, 70, '', '', '', FALSE), (3, 9, 'public/?', '', '', FALSE), (4, 9, '', 'north', '', FALSE)`)
	return app
}

func TestDoctorPrintsTheIndexesThatRulesLack(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		app := port(t, db)
		got := run(t, app, "", "doctor").says(t, 0, "story.rego:4: no index serves input.obj.owner_id == input.user.id", "!lack no index")
		var names []string
		for _, match := range regexp.MustCompile(`CREATE INDEX .(\w+)_(?:idx|like)\b`).FindAllStringSubmatch(got.stdout, -1) {
			names = append(names, match[1])
		}
		slices.Sort(names)
		if want := []string{"crate_depot", "crate_note", "crate_owner_id", "crate_path", "porter_crate_id", "porter_user_id"}; !slices.Equal(names, want) {
			t.Errorf("indexes = %q, want %q\n%s", names, want, got.stdout)
		}
		execute(t, db, regexp.MustCompile(`CREATE .*;`).FindAllString(got.stdout, -1)...)
		run(t, app, "", "doctor").says(t, 0, "The rules lack no index", "!CREATE")

		execute(t, db, "DROP TABLE porter")
		run(t, app, "", "doctor").says(t, 0, "!CREATE")
	})
}

func TestObjectsShowsItsQueryAndThePlan(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		app := port(t, db)
		list := func(flags ...string) outcome {
			return run(t, app, "", append([]string{"objects", "ann", "port.view_crate"}, flags...)...)
		}
		list().want(t, 0, "2\n3\n4\n", "")
		list("--limit=2").want(t, 0, "2\n3\n", "")

		var keys []int
		statement := list("--sql", "--limit=2").stdout
		if err := db.NewRaw("?", bun.Safe(statement)).Scan(t.Context(), &keys); err != nil || !slices.Equal(keys, []int{2, 3}) {
			t.Errorf("%s gives %v, %v", statement, keys, err)
		}
		plan := list("--explain").says(t, 0, "crate", "!SELECT \"", "!SELECT `")
		if both := list("--sql", "--explain").lines(); !strings.HasPrefix(both[0], "SELECT ") || len(both) != 1+len(plan.lines()) {
			t.Errorf("both flags print %q", both)
		}
	})
}

func TestAModelWithNoGoTypeHasNoQueryToShow(t *testing.T) {
	t.Parallel()
	got := run(t, bareApp(djangoSite(t)), "", "objects", "gegodri", "polls.can_vote", "--sql")
	if got.status != 2 || !strings.Contains(got.stderr, "there is no query to show") {
		t.Errorf("status %d: %s", got.status, got.stderr)
	}
}
