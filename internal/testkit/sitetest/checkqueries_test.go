package sitetest_test

import (
	"context"
	"fmt"
	"html/template"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/fstest"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

type Crew struct {
	ID      int64 `bun:",pk"`
	Closed  bool
	Members []CrewMember `bun:"rel:has-many,join:id=crew_id"`
}

type CrewMember struct {
	ID             int64 `bun:",pk"`
	CrewID, UserID int64
	Role           string
	Badge          badge `bun:"type:varchar(10)"`
}

// A badge counts the member rows that are loaded.
type badge string

var badgesLoaded atomic.Int64

func (*badge) Scan(any) error {
	badgesLoaded.Add(1)
	return nil
}

type Chore struct {
	ID      int64 `bun:",pk"`
	OwnerID int64
	CrewID  int64
	Crew    *Crew `bun:"rel:belongs-to,join:crew_id=id"`
}

const choreRules = `package rules.work.chore
allow if { input.action == "view"; some m in input.obj.crew.members; m.user_id == input.user.id }
allow if { input.action == "change"; some m in input.obj.crew.members; m.user_id == input.user.id; m.role == "lead" }
allow if { input.action == "delete"; input.obj.owner_id == input.user.id }
deny contains "closed" if { input.action != "view"; input.obj.crew.closed }`

func choreConfig(c *regent.Config) {
	c.Models, c.Policies = []authz.Model{store.ModelOf[Chore]("work")}, fstest.MapFS{"chore.rego": {Data: []byte(choreRules)}}
}

// addChores stores 100 chores in 10 crews. Ann is in the even crews and leads the
// fourth and the eighth. Each third crew is closed, and each seventh chore is granted to her.
func addChores(f *fixture, ann *authn.User, others int) []Chore {
	f.t.Helper()
	var crews []Crew
	var members []CrewMember
	for id := int64(1); id <= 10; id++ {
		crews = append(crews, Crew{ID: id, Closed: id%3 == 0})
		if id%2 == 0 {
			members = append(members, CrewMember{ID: id, CrewID: id, UserID: ann.ID, Role: map[bool]string{true: "lead", false: "Lead"}[id%4 == 0]})
		}
	}
	for i := range int64(others) {
		members = append(members, CrewMember{ID: 100 + i, CrewID: i%2 + 1, UserID: 100 + i, Role: "lead"})
	}
	var chores, granted []Chore
	for id := int64(1); id <= 100; id++ {
		chore := Chore{ID: id, OwnerID: id % 3, CrewID: (id-1)%10 + 1}
		chores = append(chores, chore)
		if id%7 == 0 {
			granted = append(granted, chore)
		}
	}
	for _, rows := range []any{&crews, &members, &chores} {
		_, err := f.db.NewCreateTable().Model(rows).Exec(f.t.Context())
		f.ok(err)
		office{f, ann}.insert(rows)
	}
	f.ok(store.AddGrants(f.t.Context(), f.Store(), []store.Holder{store.ForUser(ann.ID)}, []string{"work.view_chore", "work.change_chore"}, granted))
	return chores
}

func (f *fixture) expectQueries(counter *dbtest.Counter, want int, run func()) {
	f.t.Helper()
	if got := counter.During(run); len(got) != want {
		f.t.Errorf("%d queries, want %d: %.2000q", len(got), want, got)
	}
}

// It is not parallel, since other tests would add to badgesLoaded.
func TestACheckMakesOneQueryAndLoadsNoMembers(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		f := newFixture(t, db, choreConfig)
		ann := f.signedInUser("ann")
		chores := addChores(f, ann, 2000)
		expect := func(site *fixture, perm string, id int, want bool) {
			t.Helper()
			if got, err := site.HasObjectPerm(t.Context(), ann, perm, &chores[id-1]); got != want || err != nil {
				t.Errorf("%s on chore %d gives %v, %v", perm, id, got, err)
			}
		}
		expect(f, "work.change_chore", 1, false) // The first check reads the types of columns.
		counter, before := dbtest.CountQueries(db), badgesLoaded.Load()
		for id, want := range map[int][2]bool{1: {false, false}, 2: {true, false}, 4: {true, true}, 21: {true, true}, 63: {true, false}} {
			f.expectQueries(counter, 1, func() { expect(f, "work.view_chore", id, want[0]) })
			f.expectQueries(counter, 1, func() { expect(f, "work.change_chore", id, want[1]) })
		}
		if n := badgesLoaded.Load() - before; n != 0 {
			t.Errorf("%d members were loaded", n)
		}
		expect(f.instance(choreConfig, interpreted), "work.view_chore", 2, true)
		if badgesLoaded.Load() == before {
			t.Error("the interpreter loads members, but none was counted")
		}
	})
}

func interpreted(c *regent.Config) { c.Engine.ForceInterpreter = true }

// signedInUser returns a new user with their facts, as a request has them.
func (f *fixture) signedInUser(name string) *authn.User {
	f.t.Helper()
	f.addUser(name)
	return f.userOf(f.signIn(name).Key())
}

func (f *fixture) userOf(key string) *authn.User {
	f.t.Helper()
	_, user, err := f.Sessions().Identify(f.request(), key)
	f.ok(err)
	return user
}

func singleChecks(ctx context.Context, f *fixture, user *authn.User, chore *Chore) (allowed authz.PermissionNames) {
	for _, perm := range []string{"work.add_chore", "work.change_chore", "work.delete_chore", "work.view_chore"} {
		ok, err := f.HasObjectPerm(ctx, user, perm, chore)
		f.ok(err)
		if ok {
			allowed = append(allowed, perm)
		}
	}
	return allowed
}

func TestThePermissionsOfAPageTakeAFixedNumberOfQueries(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		ctx, ann := t.Context(), f.signedInUser("ann")
		chores := addChores(f, ann, 4)
		each := func(site *fixture, chores []Chore) []authz.PermissionNames {
			names, err := regent.ObjectPermissionsEach(ctx, site.Auth, ann, authz.ViaAny, chores)
			f.ok(err)
			return names
		}
		names, byInterpreter := each(f, chores), each(f.instance(choreConfig, interpreted), chores)
		var editable strings.Builder
		for i := range chores {
			want := singleChecks(ctx, f, ann, &chores[i])
			if !slices.Equal(names[i], want) || !slices.Equal(byInterpreter[i], want) {
				t.Errorf("chore %d has %v, and %v by the interpreter; single checks give %v", i+1, names[i], byInterpreter[i], want)
			}
			if want.Has("work.change_chore") {
				fmt.Fprint(&editable, i+1, " ")
			}
		}
		counter := dbtest.CountQueries(f.db)
		const queries = 2 // The stored permissions, and then all relations and grants.
		f.expectQueries(counter, queries, func() { each(f, chores) })

		page := template.Must(template.New("").Parse(`{{$perms := .Visitor.ObjectPermissionsEach .Chores}}` +
			`{{range $i, $chore := .Chores}}{{if (index $perms $i).Has "work.change_chore"}}{{$chore.ID}} {{end}}{{end}}`))
		handler := nethttp.New(f.Auth).Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			f.expectQueries(counter, queries, func() { f.ok(page.Execute(w, map[string]any{"Visitor": nethttp.VisitorOf(r), "Chores": chores})) })
		}))
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, f.request("Cookie", "sessionid="+f.signIn("ann").Key()))
		if got := w.Body.String(); got != editable.String() || !strings.HasPrefix(got, "4 7 8 ") {
			t.Errorf("the page has buttons for %s, want %s", got, &editable)
		}

		_, err := nethttp.Visitor{}.ObjectPermissionsEach(&chores[0])
		f.is(err, authz.ErrBadObject)
		_, err = regent.ObjectPermissionsEach(ctx, f.Auth, ann, authz.ViaAny, []*Chore{&chores[0], nil})
		f.is(err, authz.ErrBadObject)
	}, choreConfig)
}

func TestRowsThatReferToZeroAreNotAnUnsavedObjectsChildren(t *testing.T) {
	eachRegistry(t, func(_ *testing.T, o office) {
		o.expectDeeds(unchanged, []deedCase{
			{"a new object with no key", "clause", `{}`, false},
			{"a new object with no link", "sibling", `{"ID": 9}`, false},
			{"a stored object whose link is zero", "sibling", `{"ID": 3}`, true},
		})
	})
}

func TestModelsThatShareAStructHaveTheirOwnGrants(t *testing.T) {
	t.Parallel()
	f := newFixture(t, dbtest.SQLite(t), func(c *regent.Config) {
		c.Models = []authz.Model{authz.ModelOf[Chore]("work"), authz.ModelOf[Chore]("work").Named("errand")}
	})
	ctx, ann, chore := t.Context(), f.addUser("ann"), &Chore{ID: 1}
	for _, model := range []string{"chore", "errand"} {
		f.ok(f.Store().Grants().Add(ctx, store.ForUser(ann.ID), "work.view_"+model, authz.Ref{Model: "work." + model, Key: "1"}))
		allowed, err := f.HasObjectPerms(ctx, ann, chore, "work.view_chore", "work.view_errand")
		if allowed != (model == "errand") || err != nil {
			t.Errorf("after the grant on the %s, both permissions give %v, %v", model, allowed, err)
		}
	}
	names, err := f.ObjectPermissions(ctx, ann, authz.ViaAny, chore)
	if !slices.Equal(names, []string{"work.view_chore", "work.view_errand"}) || err != nil {
		t.Errorf("the permissions are %v, %v", names, err)
	}
}
