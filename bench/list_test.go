package bench_test

import (
	"fmt"
	"slices"
	"testing"
	"testing/fstest"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

const viewStory = "news.view_story"

// A dataset is MariaDB with so many stories and as many grants, spread over
// 1,000 users. A tenth of the grants go to 100 groups of 10.
type dataset struct {
	db         *bun.DB
	auth       *regent.Auth
	permission int64
}

const reader = 7

func newDataset(t testing.TB, rows int) dataset {
	t.Helper()
	ctx, d := t.Context(), dataset{db: dbtest.MySQL(t)}
	d.auth = newSite(t, siteConfig(d.db, storyModel(), 0))
	check(t, d.auth.Migrate(ctx))
	var model int64
	check(t, d.db.NewRaw("SELECT id, content_type_id FROM auth_permission WHERE codename = 'view_story'").Scan(ctx, &d.permission, &model))
	for _, statement := range []string{
		`CREATE TABLE news_story (id bigint PRIMARY KEY, title varchar(200) NOT NULL, status varchar(20) NOT NULL, author_id int NOT NULL, KEY (author_id))`,
		`INSERT IGNORE INTO auth_user (id, username, password, first_name, last_name, email, is_active, is_staff, is_superuser, date_joined)
			SELECT seq, CONCAT('user', seq), '!', '', '', '', 1, 0, 0, NOW() FROM seq_1_to_1000`,
		`INSERT INTO auth_group (id, name) SELECT seq, CONCAT('group', seq) FROM seq_1_to_100`,
		`INSERT INTO auth_user_groups (user_id, group_id) SELECT seq, 1 + seq % 100 FROM seq_1_to_1000`,
		`INSERT INTO news_story SELECT seq, CONCAT('Story ', seq), ELT(1 + CRC32(seq) % 4, 'draft', 'review', 'published', 'archived'),
			1 + CRC32(CONCAT('author', seq)) % 1000 FROM seq_1_to_?0`,
		`INSERT INTO guardian_userobjectpermission (object_pk, content_type_id, permission_id, user_id)
			SELECT seq, ?1, ?2, 1 + CRC32(CONCAT('user', seq)) % 1000 FROM seq_1_to_?0 WHERE seq % 10 <> 0`,
		`INSERT INTO guardian_groupobjectpermission (object_pk, content_type_id, permission_id, group_id)
			SELECT seq, ?1, ?2, 1 + CRC32(CONCAT('group', seq)) % 100 FROM seq_1_to_?0 WHERE seq % 10 = 0`,
		`ANALYZE TABLE news_story, auth_user_groups, guardian_userobjectpermission, guardian_groupobjectpermission`,
	} {
		_, err := d.db.ExecContext(ctx, statement, rows, model, d.permission)
		check(t, err)
	}
	return d
}

func (d dataset) user(t testing.TB) *authn.User {
	t.Helper()
	user, err := d.auth.Store().Users().ByID(t.Context(), reader)
	check(t, err)
	user.Facts, err = d.auth.Subject(t.Context(), user)
	check(t, err)
	return user
}

// A pager narrows the query for a page of stories.
type pager func(q *bun.SelectQuery) (*bun.SelectQuery, error)

// A listing is one way to allow, with Regent's query first and then the best
// that were found by hand.
type listing struct {
	name   string
	pagers []pager
}

func (d dataset) listings(t testing.TB) []listing {
	t.Helper()
	user := d.user(t)
	filter := func(model authz.Model, rules string) pager {
		config := siteConfig(d.db, model, 0)
		config.Policies = fstest.MapFS{"story.rego": {Data: []byte("package rules.news.story\n" + rules)}}
		auth := newSite(t, config)
		return func(q *bun.SelectQuery) (*bun.SelectQuery, error) {
			return auth.Filter(t.Context(), user, viewStory, q)
		}
	}
	where := func(sql string) pager {
		return func(q *bun.SelectQuery) (*bun.SelectQuery, error) { return q.Where(sql, reader), nil }
	}
	join := func(sql string) pager {
		return func(q *bun.SelectQuery) (*bun.SelectQuery, error) {
			return q.Join("JOIN ("+sql+") AS k ON k.id = story.id", reader), nil
		}
	}
	const (
		own    = `allow if { input.obj.author_id == input.user.id; input.obj.status != "archived" }`
		ownSQL = "author_id = ?0 AND status <> 'archived'"
		byName = `(SELECT p.id FROM auth_permission p JOIN django_content_type t ON t.id = p.content_type_id
			WHERE t.app_label = 'news' AND t.model = 'story' AND p.codename = 'view_story')`
	)
	all := []listing{{"rule", []pager{filter(storyModel().WithoutGrants(), own), where(ownSQL)}}}
	// Regent names the permission in its statement. By hand one may also keep its ID.
	for _, way := range []struct{ suffix, permission string }{{"", byName}, {"-against-kept-id", fmt.Sprint(d.permission)}} {
		direct := "SELECT CAST(object_pk AS SIGNED) AS id FROM guardian_userobjectpermission WHERE user_id = ?0 AND permission_id = " + way.permission
		shared := `SELECT CAST(object_pk AS SIGNED) FROM auth_user_groups m JOIN guardian_groupobjectpermission g ON g.group_id = m.group_id
			WHERE m.user_id = ?0 AND permission_id = ` + way.permission
		granted := "id IN (SELECT id FROM (" + direct + " UNION ALL " + shared + ") AS k)"
		all = append(all,
			listing{"grant" + way.suffix, []pager{filter(storyModel(), ""), join(direct + " UNION " + shared), where(granted)}},
			listing{"either" + way.suffix, []pager{
				filter(storyModel(), own), join(direct + " UNION " + shared + " UNION SELECT id FROM news_story WHERE " + ownSQL), where(ownSQL + " OR " + granted),
			}})
	}
	return all
}

func (d dataset) page(t testing.TB, narrow pager) (stories []Story) {
	t.Helper()
	q, err := narrow(d.db.NewSelect().Model(&stories).OrderExpr("story.id DESC").Limit(50))
	check(t, err)
	check(t, q.Scan(t.Context()))
	return stories
}

func (d dataset) requireSamePages(t testing.TB, l listing) {
	t.Helper()
	want := d.page(t, l.pagers[0])
	for _, narrow := range l.pagers[1:] {
		if got := d.page(t, narrow); len(want) != 50 || !slices.Equal(got, want) {
			t.Fatalf("by %s: the pages differ: %v and %v", l.name, got, want)
		}
	}
}

func TestAllGiveTheSamePage(t *testing.T) {
	t.Parallel()
	d := newDataset(t, 100_000)
	for _, l := range d.listings(t) {
		d.requireSamePages(t, l)
	}
}

// BenchmarkList takes the queries in turn, so that the machine's moods fall on
// all alike, and reports medians.
func BenchmarkList(b *testing.B) {
	for _, rows := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			d := newDataset(b, rows)
			for _, l := range d.listings(b) {
				b.Run(l.name, func(b *testing.B) { d.race(b, l) })
			}
		})
	}
}

func (d dataset) race(b *testing.B, l listing) {
	b.Helper()
	d.requireSamePages(b, l)
	timed := func(narrow pager) float64 {
		start := time.Now()
		d.page(b, narrow)
		return float64(time.Since(start).Nanoseconds()) / 1e3
	}
	median := func(times []float64) float64 { return slices.Sorted(slices.Values(times))[len(times)/2] }
	typical := func(narrow pager) float64 {
		return median([]float64{timed(narrow), timed(narrow), timed(narrow), timed(narrow), timed(narrow)})
	}
	best := slices.MinFunc(l.pagers[1:], func(x, y pager) int { return int(typical(x) - typical(y)) })

	var ours, theirs []float64
	for b.Loop() {
		ours, theirs = append(ours, timed(l.pagers[0])), append(theirs, timed(best))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(ours), "regent-µs")
	b.ReportMetric(median(theirs), "by-hand-µs")
	b.ReportMetric(median(ours)/median(theirs), "ratio")
}
