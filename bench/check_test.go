package bench_test

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

// withRegent registers stories without grants, which the peers have none of
// either. BenchmarkCheckByQuery has the check that must look for one.
func withRegent(t testing.TB, m mix) decider {
	t.Helper()
	return through(t, m, newSite(t, siteConfig(dbtest.SQLite(t), storyModel().WithoutGrants(), 0)), m.users(nil))
}

func through(t testing.TB, m mix, auth *regent.Auth, users []*authn.User) decider {
	t.Helper()
	ctx := t.Context()
	return func(i int) (bool, error) {
		r := &m.requests[i]
		return auth.HasObjectPerm(ctx, users[r.member], changeStory, r.story)
	}
}

var contenders = []struct {
	name  string
	build func(testing.TB, mix) decider
}{{"regent", withRegent}, {"cedar", withCedar}, {"casbin", withCasbin}, {"opa", withOPA}, {"handwritten", handwritten}}

func TestAllGiveTheSameAnswers(t *testing.T) {
	t.Parallel()
	m := newMix()
	for _, c := range contenders {
		decide, allowed := c.build(t, m), 0
		for i, r := range m.requests {
			if got, err := decide(i); got != r.want || err != nil {
				t.Fatalf("%s on request %d: %v, %v", c.name, i, got, err)
			} else if got {
				allowed++
			}
		}
		if allowed < mixSize/4 || allowed > mixSize*3/4 {
			t.Errorf("%d of %d are allowed, which is no mix", allowed, mixSize)
		}
	}
}

// measure checks every answer that it times.
func measure(b *testing.B, m mix, decide decider) {
	b.Helper()
	b.ReportAllocs()
	for i := 0; b.Loop(); i = (i + 1) % mixSize {
		if got, err := decide(i); got != m.requests[i].want || err != nil {
			b.Fatalf("request %d: %v, %v", i, got, err)
		}
	}
}

func BenchmarkCheck(b *testing.B) {
	m := newMix()
	for _, c := range contenders {
		b.Run(c.name, func(b *testing.B) { measure(b, m, c.build(b, m)) })
	}
}

// BenchmarkCheckAtScale puts every user in 10,000 groups, on a site with rules
// for 500 other models.
func BenchmarkCheckAtScale(b *testing.B) {
	m := newMix()
	groups := make([]string, 10_000)
	for i := range groups {
		groups[i] = fmt.Sprint("group", i)
	}
	small := withRegent(b, m)
	large := through(b, m, newSite(b, siteConfig(dbtest.SQLite(b), storyModel().WithoutGrants(), 500)), m.users(groups))
	b.Run("small", func(b *testing.B) { measure(b, m, small) })
	b.Run("large", func(b *testing.B) { measure(b, m, large) })
}

// BenchmarkCheckParallel is for -cpu 1,2.
func BenchmarkCheckParallel(b *testing.B) {
	m := newMix()
	decide := withRegent(b, m)
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		for i := 0; pb.Next(); i = (i + 1) % mixSize {
			if got, err := decide(i); got != m.requests[i].want || err != nil {
				b.Errorf("request %d: %v, %v", i, got, err)
				return
			}
		}
	})
}

// BenchmarkCheckCosts is the same rule on the interpreter.
func BenchmarkCheckCosts(b *testing.B) {
	m := newMix()
	b.Run("interpreter", func(b *testing.B) {
		config := siteConfig(dbtest.SQLite(b), storyModel().WithoutGrants(), 0)
		config.Engine.ForceInterpreter = true
		measure(b, m, through(b, m, newSite(b, config), m.users(nil)))
	})
}

func BenchmarkNew(b *testing.B) {
	for _, models := range []int{50, 500} {
		b.Run(fmt.Sprint(models), func(b *testing.B) {
			config := siteConfig(dbtest.SQLite(b), storyModel(), models-1)
			b.ReportAllocs()
			for b.Loop() {
				newSite(b, config)
			}
			before := liveHeap()
			auth := newSite(b, config)
			b.ReportMetric((liveHeap()-before)/1e6, "MB-kept")
			runtime.KeepAlive(auth)
		})
	}
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // Pools empty in two.
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
