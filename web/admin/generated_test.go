package admin_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"strconv"
	"testing"
	"testing/fstest"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/internal/testkit/webtest"
	"github.com/regent-auth/regent/store"
)

const (
	movesPerCase = 8
	day          = 24 * time.Hour
)

// An oracle says what users may do by real checks on OPA's interpreter. It
// knows nothing of plans, or of how the site compares accounts.
type oracle struct {
	*desk
	auth *regent.Auth
	now  time.Time
}

// A probe is one check. Its memo is a number among the samples, or -1 for none.
type probe struct {
	perm  string
	memo  int
	later time.Duration
}

// samples returns memos of one owner. The first is the one that is stored, if walt is the owner.
func (o *oracle) samples(owner int64) []Memo {
	due := func(d time.Duration) int64 { return o.Now().Add(d).UnixNano() }
	return []Memo{
		{ID: 1, OwnerID: owner, Title: "Rota"},
		{ID: 2, OwnerID: owner, Title: "Secret", Section: "Local", Size: 20, Due: due(day)},
		{ID: 3, OwnerID: owner, Title: "7", Section: "Interns", Size: 70, Due: due(-day)},
		{ID: 4, OwnerID: owner, Title: "1", Section: "red", Size: 7, Due: due(2 * day)},
		{ID: 5, OwnerID: owner, Title: "Walt", Section: "Writers", Size: 200, Due: due(9 * day)},
	}
}

// allowed returns the probes that user passes on owner's memos. An error refuses.
func (o *oracle) allowed(user, owner int64) map[probe]bool {
	ctx, passed := o.t.Context(), map[probe]bool{}
	who := must(o.auth.Subject(ctx, &authn.User{ID: user}))
	for _, later := range []time.Duration{0, 3 * day} {
		o.now = o.Now().Add(later)
		for _, perm := range memoPerms {
			passed[probe{perm, -1, later}], _ = o.auth.Engine().HasPerm(ctx, who, perm)
			for i, memo := range o.samples(owner) {
				passed[probe{perm, i, later}], _ = o.auth.Engine().HasObjectPerm(ctx, who, perm, &memo)
			}
		}
	}
	return passed
}

// A snapshot remembers the oracle's answers, by user and owner, until the next change.
type snapshot map[[2]int64]map[probe]bool

func (s snapshot) of(o *oracle, user, owner int64) map[probe]bool {
	key := [2]int64{user, owner}
	if s[key] == nil {
		s[key] = o.allowed(user, owner)
	}
	return s[key]
}

// each calls f for each account that m affects and for mia, on their memos and on hers.
func (o *oracle) each(m move, f func(user, owner int64)) {
	for _, u := range m.affects {
		for _, owner := range []int64{u.ID, o.mia.ID} {
			f(u.ID, owner)
			f(o.mia.ID, owner)
		}
	}
}

// excess returns something that an account may do after m, and should not.
// Where mia may do it with a memo of her own, an account may with its own.
func (o *oracle) excess(m move, before, after snapshot) (found string) {
	mia := o.mia.ID
	o.each(m, func(user, owner int64) {
		for p, ok := range after.of(o, user, owner) {
			had := before[[2]int64{user, owner}][p] && (user == mia || !m.isTakeover)
			miaMay := before[[2]int64{mia, owner}][p] || user != mia && owner == user && before[[2]int64{mia, mia}][p]
			// A grant lasts, so it is held against what she may do with that memo now.
			isJudged := m.granted == "" || owner == o.walt.ID && p.memo == 0 && p.later == 0
			if ok && isJudged && !had && !miaMay {
				found = fmt.Sprintf("user %d passes %+v on the memos of user %d", user, p, owner)
			}
		}
	})
	return found
}

func setting(name string, otherwise int) int {
	return must(strconv.Atoi(cmp.Or(os.Getenv(name), strconv.Itoa(otherwise))))
}

func TestNoGeneratedChangeLeavesAnAccountWithMore(t *testing.T) {
	t.Parallel()
	var config regent.Config
	d := newDesk(t, "", func(_ *webtest.Site, c *regent.Config) { config = *c })
	g := &generator{desk: d, groups: map[string]store.Group{
		"Writers": d.writers, "Interns": d.interns, "Local": d.local, "Managers": d.managers, "Night": d.addGroup("Night", nil),
	}}
	o := &oracle{desk: d, now: d.Now()}
	withMemos(nil, &config)
	config.Engine.ForceInterpreter, config.Now = true, func() time.Time { return o.now }
	o.auth = must(regent.New(t.Context(), config))

	cases, seed := setting("REGENT_TEST_CASES", dbtest.Size(2, 12)), setting("REGENT_TEST_SEED", 1)
	var made, refused int
	for i := range cases {
		g.Rand = rand.New(rand.NewPCG(uint64(seed), uint64(i)))
		m, r := g.run(o, fmt.Sprintf("case %d of seed %d", i, seed))
		made, refused = made+m, refused+r
	}
	t.Logf("%d sets of rules, %d changes made, %d refused", cases, made, refused)
	if made*3 < made+refused || refused*10 < made+refused {
		t.Error("at least a third of the changes should be made, and a tenth refused")
	}
}

// run tries some changes under new rules. One that would alter nothing is not counted.
func (g *generator) run(o *oracle, name string) (made, refused int) {
	ctx, rules := g.t.Context(), g.rules()
	for _, auth := range []*regent.Auth{g.Auth, o.auth} {
		if err := auth.Engine().Reload(ctx, fstest.MapFS{"memo.rego": {Data: []byte(rules)}}); err != nil {
			g.t.Fatalf("%s: %v\n%s", name, err, rules)
		}
	}
	g.accounts()
	before := snapshot{}
	for range movesPerCase {
		m, entries := g.move(), must(g.DB.NewSelect().Table("regent_history").Count(ctx))
		before.of(o, g.mia.ID, g.mia.ID)
		o.each(m, func(user, owner int64) { before.of(o, user, owner) })
		status := m.send(g.manager)
		if status == http.StatusForbidden {
			refused++
		}
		if entries == must(g.DB.NewSelect().Table("regent_history").Count(ctx)) {
			continue
		}
		made++
		after, isNew := snapshot{}, m.affects == nil
		if isNew {
			m.affects = must(g.Auth.Store().Users().List(ctx, store.UserQuery{AfterID: g.walt.ID}))
			before.of(o, g.mia.ID, m.affects[0].ID)
		}
		if excess := o.excess(m, before, after); excess != "" {
			g.t.Errorf("%s: after %s %q, %s\n%s", name, m.path, m.fields, excess, rules)
		}
		if isNew {
			g.Must(g.Auth.Store().Users().Delete(ctx, m.affects[0].ID))
		} else if m.granted != "" {
			g.grant(m.granted, g.mia)
		}
		if before = after; isNew || m.granted != "" {
			before = snapshot{}
		}
	}
	return made, refused
}
