package admin_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
	"github.com/regent-auth/regent/web/admin"
)

// fillUsers adds user000000 and so on, from the first number up to the second.
func fillUsers(t testing.TB, db *bun.DB, from, to int) {
	t.Helper()
	var rows []string
	for i := from; i < to; i++ {
		rows = append(rows, fmt.Sprintf("('user%06[1]d', '!', 'First%[1]d', 'Last%[1]d', 'user%[1]d@example.org', TRUE, FALSE, FALSE, '2020-01-01 00:00:00')", i))
	}
	for batch := range slices.Chunk(rows, 2000) {
		must(db.ExecContext(t.Context(), "INSERT INTO auth_user (username, password, first_name, last_name, email, is_active, is_staff, is_superuser, date_joined) VALUES "+strings.Join(batch, ", ")))
	}
}

func TestNoPageCostsMoreQueriesWithMoreRows(t *testing.T) {
	t.Parallel()
	db := dbtest.SQLite(t)
	counter := dbtest.CountQueries(db)
	s := newSite(t, on(db), withRules(teamRules["deny"]))
	mia, root := s.SignIn("mia"), s.SignIn("root")
	grow := func(from, to int) map[string]int {
		fillUsers(t, db, from, to)
		s.Exec("INSERT INTO profiles (user_id, team) SELECT id, '' FROM auth_user WHERE id NOT IN (SELECT user_id FROM profiles)")
		s.Exec("INSERT OR IGNORE INTO auth_user_groups (user_id, group_id) SELECT id, ? FROM auth_user WHERE username LIKE 'user%'", s.board.ID)
		for i := from; i < min(to, from+5); i++ {
			g := s.addGroup(fmt.Sprint("group", i), nil, s.Bob)
			root.Post(publishedGrants, "kind", "group", "name", g.Name, "permission", "news.change_story").Want(http.StatusFound)
			root.Post(publishedGrants, "kind", "user", "name", fmt.Sprintf("user%06d", i), "permission", "news.change_story").Want(http.StatusFound)
		}
		counts := map[string]int{}
		for _, path := range s.everyPage() {
			mia.Get(path) // The first list looks its table up.
			counts[path] = len(counter.During(func() { mia.Get(path).Want(http.StatusOK) }))
		}
		return counts
	}
	few, many := grow(0, 1), grow(1, 1200)
	for _, path := range s.everyPage() {
		if t.Log(many[path], path); many[path] != few[path] {
			t.Errorf("%s takes %d queries with few rows, and %d with many", path, few[path], many[path])
		}
	}
}

// BenchmarkUsers times whole requests, by a superuser and by a manager whom a
// rule limits to a team of 100.
func BenchmarkUsers(b *testing.B) {
	for _, kind := range []struct {
		name string
		open func(testing.TB) *bun.DB
	}{{"sqlite", dbtest.SQLite}, {"mysql", dbtest.MySQL}, {"postgres", dbtest.Postgres}} {
		b.Run(kind.name, func(b *testing.B) { benchmarkUsers(b, kind.open(b), kind.name == "mysql") })
	}
}

func benchmarkUsers(b *testing.B, db *bun.DB, mysql bool) {
	ctx, counter := b.Context(), dbtest.CountQueries(db)
	auth := must(regent.New(ctx, regent.Config{DB: db, SecretKey: strings.Repeat("k", 32), Policies: fstest.MapFS{"team.rego": {Data: []byte(`package rules.auth.user
allow if {
	some group in input.obj.groups
	group.name in input.user.groups
}`)}}}))
	must(0, auth.Migrate(ctx))
	handler, keys := nethttp.New(auth).Middleware(admin.New(auth)), map[string]string{}
	for _, user := range []*authn.User{
		must(auth.CreateSuperuser(ctx, regent.NewUser{Username: "superuser"})),
		must(auth.CreateUser(ctx, regent.NewUser{Username: "manager", IsStaff: true})),
	} {
		session := must(auth.Sessions().Load(ctx, ""))
		must(0, auth.Login(ctx, session, user, 0))
		keys[user.Username] = session.Key()
	}
	team := must(auth.Store().Groups().Create(ctx, "Team"))

	for _, size := range [][2]int{{0, 10_000}, {10_000, 100_000}} {
		fillUsers(b, db, size[0], size[1])
		for _, user := range must(auth.Store().Users().List(ctx, store.UserQuery{})) {
			must(0, auth.Store().Users().AddGroups(ctx, user.ID, team.ID))
		}
		must(db.ExecContext(ctx, map[bool]string{true: "ANALYZE TABLE auth_user, auth_user_groups", false: "ANALYZE"}[mysql]))
		for _, c := range [][3]string{{"list", "superuser", ""}, {"search", "superuser", "?q=last42"}, {"team-list", "manager", ""}, {"team-search", "manager", "?q=last42"}} {
			b.Run(fmt.Sprint(c[0], "/", size[1]), func(b *testing.B) {
				for b.Loop() {
					counter.Reset()
					w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/admin/users/"+c[2], nil)
					r.AddCookie(&http.Cookie{Name: "sessionid", Value: keys[c[1]]})
					if handler.ServeHTTP(w, r); !strings.Contains(w.Body.String(), "user000042") {
						b.Fatalf("status %d, and no user in the list", w.Code)
					}
				}
				b.ReportMetric(float64(counter.Count()), "queries")
			})
		}
	}
}
