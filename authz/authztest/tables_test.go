package authztest_test

import (
	"strings"
	"testing"
	"time"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/authz/authztest"
	"github.com/regent-auth/regent/store"
)

type (
	Room struct {
		ID     int64 `bun:",pk"`
		WingID *int64
		Wing   *Wing    `bun:"rel:belongs-to,join:wing_id=id"`
		Guests []*Guest `bun:"m2m:stays,join:Room=Guest"`
		Stays  []*Stay  `bun:"rel:has-many,join:id=room_id"`
	}
	Wing struct {
		ID      int64 `bun:",pk"`
		Open    bool
		Deleted time.Time `bun:",soft_delete,nullzero"`
	}
	Guest struct {
		ID       int64 `bun:",pk"`
		Username string
	}
	Stay struct {
		RoomID  int64 `bun:",pk"`
		GuestID int64 `bun:",pk"`
		Paid    bool
		Room    *Room  `bun:"rel:belongs-to,join:room_id=id"`
		Guest   *Guest `bun:"rel:belongs-to,join:guest_id=id"`
	}
)

func roomConfig(rules string) authz.Config {
	room := store.ModelOf[Room]("inn", store.Through[Stay]())
	return authz.Config{Models: []authz.Model{room}, Profile: room, Policies: folder("room.rego", "package rules.inn.room\n"+rules), WarningsAreErrors: true}
}

func TestScenarioLoadsRelationsAsADatabaseWould(t *testing.T) {
	t.Parallel()
	authztest.Run(t, authztest.Suite{MinCoverage: 100, Config: roomConfig(`
allow if { input.action == "change"; some guest in input.obj.guests; guest.username == input.user.username }
allow if { input.action == "view"; input.obj.wing.open == true }
`), Tests: folder("a.yaml", `
users: {ann: {}, bob: {}}
objects:
  inn.room:
    double: {guests: [ann, bob]}
    single: {guests: [bob], wing: {open: true}}
    razed: {wing: {open: true, deleted: 2020-01-01}}
allowed:
  ann: {double: [change], single: [view]}
  bob: {double: [change], single: [change, view]}
`)})
}

func TestManyToManyAndItsJunctionFillEachOther(t *testing.T) {
	t.Parallel()
	authztest.Run(t, authztest.Suite{MinCoverage: 100, Config: roomConfig(`
allow if { input.action == "view"; some guest in input.obj.guests; guest.username == input.user.username }
allow if { input.action == "change"; some stay in input.obj.stays; stay.guest.username == input.user.username }
allow if { input.action == "delete"; some stay in input.obj.stays; stay.guest_id == input.user.id; not stay.paid }
`), Tests: folder("a.yaml", `
users: {ann: {}, bob: {}}
objects:
  inn.room:
    byGuests: {guests: [ann]}
    byStays: {stays: [{guest: bob, paid: true}]}
    byBoth: {guests: [ann, bob], stays: [{guest_id: ann, paid: true}]}
allowed:
  ann: {byGuests: [view, change, delete], byBoth: [view, change]}
  bob: {byStays: [view, change], byBoth: [view, change, delete]}
`)})
}

func TestRulesOnTablesAreCheckedAtLoad(t *testing.T) {
	t.Parallel()
	for rules, want := range map[string]string{
		"allow if input.obj.wing.open":                                "null counts as true",
		"allow if { input.obj.wing_id != null; input.obj.wing.open }": "",
		"allow if input.user.profile.wing.open == true":               "none of its relations",
	} {
		if _, err := authz.New(t.Context(), roomConfig(rules)); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", rules, err, want)
		}
	}
}
