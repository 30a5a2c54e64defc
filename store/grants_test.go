package store_test

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

func grantTexts(grants []store.Grant, err error) []string {
	var texts []string
	for _, g := range must(grants, err) {
		texts = append(texts, fmt.Sprint(g.Holder, "/", g.HolderName, "/", g.Permission, "/", g.Object.Model, "/", g.Object.Key))
	}
	return texts
}

func TestGrantAndRevoke(t *testing.T) {
	conform(t, func(t *testing.T, n newsroom) {
		kim, lee, a := n.user("kim"), n.user("lee"), n.articles(2)
		desk, night := n.group("desk", kim, lee), n.group("night", kim)
		grants, second := n.Grants(), opened(t, dbtest.Reopen(t, n.db), store.Config{})
		n.ok(errors.Join(together(4, func(int) error { return grants.Add(n.ctx, store.ForUser(kim.ID), "desk.change_article", &a[0]) })...))
		n.ok(grants.Add(n.ctx, store.ForGroup(desk.ID), "desk.view_article", authz.Ref{Model: "desk.article", Key: "1"}))
		n.ok(grants.Add(n.ctx, store.ForGroup(night.ID), "desk.view_article", &a[0]))
		n.ok(grants.Add(n.ctx, store.ForUser(lee.ID), "desk.view_article", &a[1]))
		n.ok(grants.Add(n.ctx, store.ForUser(lee.ID), "desk.view_tag", &Tag{Slug: "1"}))

		n.prints(second.held("desk.article", []int64{1, 2}, "1"), "[1:1:desk.change_article 1:1:desk.view_article:group 2:1:desk.view_article:group]")
		n.prints(grantTexts(grants.On(n.ctx, &a[0])), "[user 1/kim/desk.change_article/desk.article/1 "+
			"group 1/desk/desk.view_article/desk.article/1 group 2/night/desk.view_article/desk.article/1]")
		n.prints(grantTexts(grants.Of(n.ctx, store.ForUser(lee.ID))), "[user 2/lee/desk.view_article/desk.article/2 user 2/lee/desk.view_tag/desk.tag/1]")
		n.prints(second.held("desk.ARTICLE", []int64{1, 2}, "1"), "[]")

		for range 2 {
			n.ok(grants.Remove(n.ctx, store.ForUser(kim.ID), "desk.change_article", &a[0]))
			n.ok(grants.Remove(n.ctx, store.ForGroup(night.ID), "desk.view_article", &a[0]))
		}
		n.ok(n.Users().RemoveGroups(n.ctx, kim.ID, desk.ID))
		n.prints(second.held("desk.article", []int64{1, 2}, "1", "2"), "[2:1:desk.view_article:group 2:2:desk.view_article]")
		n.ok(grants.Clear(n.ctx, &a[0]))
		n.prints(second.held("desk.article", []int64{1, 2}, "1", "2"), "[2:2:desk.view_article]")
		n.prints(second.held("desk.tag", []int64{2}, "1"), "[2:1:desk.view_tag]")
	})
}

func TestGrantRefusals(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		kim, a := store.ForUser(n.user("kim").ID), &n.articles(7)[6]
		for _, c := range []struct {
			holder store.Holder
			perm   string
			obj    any
			want   error
		}{
			{kim, "desk.view_article", nil, authz.ErrBadObject},
			{kim, "desk.view_article", (*Article)(nil), authz.ErrBadObject},
			{kim, "desk.view_article", *a, authz.ErrBadObject},
			{kim, "desk.view_article", &Article{}, authz.ErrBadObject},
			{kim, "desk.view_photo", &Photo{}, authz.ErrBadObject},
			{kim, "desk.view_tag", a, authz.ErrBadObject},
			{kim, "desk.view_memo", &Memo{ID: 1}, authz.ErrBadObject},
			{kim, "desk.view_memo", authz.Ref{Model: "desk.memo", Key: "1"}, authz.ErrBadObject},
			{kim, "desk.view_article", authz.Ref{Model: "article", Key: "1"}, authz.ErrBadObject},
			{kim, "desk.view_article", authz.Ref{Model: "desk.article", Key: "8"}, authn.ErrNotFound},
			{kim, "desk.view_article", authz.Ref{Model: "desk.article", Key: "007"}, authn.ErrNotFound},
			{kim, "desk.veiw_article", a, authn.ErrNotFound},
			{store.ForUser(0), "desk.view_article", a, authn.ErrNotFound},
			{store.Holder{}, "desk.view_article", a, authn.ErrNotFound},
			{store.ForGroup(1), "desk.view_article", a, authn.ErrNotFound},
		} {
			n.is(n.Grants().Add(n.ctx, c.holder, c.perm, c.obj), c.want)
		}
		for _, slug := range []string{"a\x00b", "\xff", strings.Repeat("a", 256)} {
			n.refuses(n.Grants().Add(n.ctx, kim, "desk.view_tag", &Tag{Slug: slug}), "object_pk")
		}
		n.prints(n.rows("guardian_userobjectpermission")+n.rows("guardian_groupobjectpermission"), "00")
	})
}

func TestGrantMatchesItsOwnKeyOnly(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		kim := store.ForUser(n.user("kim").ID)
		for _, slug := range []string{"007", "aB"} {
			n.ok(n.Grants().Add(n.ctx, kim, "desk.view_tag", &Tag{Slug: slug}))
		}
		n.prints(n.held("desk.tag", []int64{1}, "7", "Ab", "aB ", "áB", "a\x00B"), "[]")
		for _, slug := range []string{"7", "Ab", "aB ", "áB"} {
			twin := &Tag{Slug: slug}
			n.prints(grantTexts(n.Grants().On(n.ctx, twin)), "[]")
			if err := n.Grants().Add(n.ctx, kim, "desk.view_tag", twin); n.on("mysql") && slug != "7" {
				n.says(err, "binary collation")
			} else {
				n.ok(err)
				n.prints(n.held("desk.tag", []int64{1}, slug), "[1:"+slug+":desk.view_tag]")
			}
			n.ok(n.Grants().Remove(n.ctx, kim, "desk.view_tag", twin))
			n.ok(n.Grants().Clear(n.ctx, twin))
		}
		n.prints(n.held("desk.tag", []int64{1}, "007", "7", "aB", "Ab"), "[1:007:desk.view_tag 1:aB:desk.view_tag]")
	})
}

func TestAnonymousHoldsTheGrantsOfGuardiansRow(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		a, public := n.articles(2), store.ForAnonymous()
		n.ok(n.Grants().Remove(n.ctx, public, "desk.view_article", &a[0]))
		n.prints(n.held("desk.article", []int64{0}, "1"), "[]")
		n.ok(errors.Join(together(4, func(int) error { return n.Grants().Add(n.ctx, public, "desk.view_article", &a[0]) })...))
		row := must(n.Users().ByUsername(n.ctx, authn.AnonymousUsername))
		n.prints(row.Password[:1]+n.rows("auth_user"), "!1")
		n.ok(n.Grants().Add(n.ctx, store.ForGroup(n.group("public", row).ID), "desk.view_article", &a[1]))

		n.prints(n.held("desk.article", []int64{0, n.user("kim").ID}, "1", "2"), "[0:1:desk.view_article 0:2:desk.view_article:group]")
		n.prints(grantTexts(n.Grants().Of(n.ctx, public)), "[the anonymous user/AnonymousUser/desk.view_article/desk.article/1]")

		n.exec("UPDATE auth_user SET is_active = FALSE")
		n.prints(n.held("desk.article", []int64{0}, "1", "2"), "[]")
		n.exec("UPDATE auth_user SET is_active = TRUE, username = 'anonymoususer' WHERE id = ?", row.ID)
		n.prints(n.held("desk.article", []int64{0}, "1", "2"), "[]")
	})
}

// grantArticles gives a user desk.view_article on every row of desk_article.
func (n newsroom) grantArticles(u *authn.User) {
	n.exec(`INSERT INTO guardian_userobjectpermission (object_pk, content_type_id, permission_id, user_id)
		SELECT a.id, p.content_type_id, p.id, ? FROM desk_article a, auth_permission p WHERE p.codename = 'view_article'`, u.ID)
}

func TestManyGrantsAreOneQuery(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		var keys []string
		for _, a := range n.articles(1500) {
			keys = append(keys, strconv.FormatInt(a.ID, 10))
		}
		n.grantArticles(n.user("kim"))
		n.grantArticles(n.user("lee"))
		counter := dbtest.CountQueries(n.db)
		n.prints([]int{len(n.held("desk.article", []int64{0, 1, 2}, keys...)), counter.Count()}, "[3000 1]")

		cancelled, cancel := context.WithCancel(n.ctx)
		cancel()
		grants, err := n.Source().Grants(cancelled, authz.GrantQuery{App: "desk", Model: "article", UserIDs: []int64{1}, Keys: keys})
		n.is(err, context.Canceled)
		n.prints(grants, "[]")

		// guardian ignores a row whose permission belongs to another model.
		n.exec("UPDATE guardian_userobjectpermission SET permission_id = (SELECT id FROM auth_permission WHERE codename = 'view_tag')")
		n.prints(n.held("desk.article", []int64{1}, "1"), "[]")
	})
}

func TestNewRowInheritsNoGrants(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		kim, seven := n.user("kim"), &n.articles(8)[6]
		n.grantArticles(kim)
		n.ok(n.Grants().Add(n.ctx, store.ForGroup(n.group("desk", kim).ID), "desk.view_article", seven))

		regret := errors.New("regret")
		n.is(n.db.RunInTx(n.ctx, nil, func(ctx context.Context, tx bun.Tx) error {
			n.ok(n.Objects().Delete(store.WithTx(ctx, tx), seven))
			return regret
		}), regret)
		n.prints([]any{n.rows("desk_article"), len(n.held("desk.article", []int64{1}, "7"))}, "[8 2]")

		n.ok(n.Objects().Delete(n.ctx, seven))
		n.is(n.Objects().Delete(n.ctx, seven), authn.ErrNotFound)
		n.exec("INSERT INTO desk_article (id) VALUES (7)")
		n.prints(n.held("desk.article", []int64{1}, "7", "8"), "[1:8:desk.view_article]")
	})
}

func TestSweepRemovesOrphansOnly(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		kim := n.user("kim")
		desk := store.ForGroup(n.group("desk", kim).ID)
		n.articles(2200)
		n.grantArticles(kim)
		n.exec("DELETE FROM desk_article WHERE id % 2 = 0")
		n.exec("UPDATE guardian_userobjectpermission SET object_pk = '1 OR 1' WHERE object_pk = '2'")
		// The last tag is a UUID of Django's, which the model reads as a string.
		id := uuid.New()
		n.exec("CREATE TABLE desk_tag (slug varchar(40) PRIMARY KEY)")
		n.exec("INSERT INTO desk_tag VALUES ('aB'), ('kept'), (?)", strings.ReplaceAll(id.String(), "-", ""))
		for _, slug := range []string{"Ab", "kept", id.String()} {
			n.ok(n.Grants().Add(n.ctx, desk, "desk.view_tag", &Tag{Slug: slug}))
		}
		n.ok(n.Grants().Add(n.ctx, desk, "auth.view_user", kim))
		n.ok(n.Permissions().Create(n.ctx, authz.Permission{App: "polls", Model: "poll", Codename: "vote"}))
		n.ok(n.Grants().Add(n.ctx, desk, "polls.vote", authz.Ref{Model: "polls.poll", Key: "1"}))

		n.prints([]int64{must(n.Grants().Orphans(n.ctx)), must(n.Grants().Sweep(n.ctx)), must(n.Grants().Sweep(n.ctx))}, "[1101 1101 0]")
		n.prints(n.rows("guardian_userobjectpermission")+" "+n.rows("guardian_groupobjectpermission"), "1100 4")
		n.prints(n.held("desk.tag", []int64{1}, "Ab", "kept"), "[1:kept:desk.view_tag:group]")

		// A table that cannot be read is not an empty one.
		n.exec("DROP TABLE desk_article")
		n.says(errOf(n.Grants().Sweep(n.ctx)), "desk_article")
		n.prints(n.rows("guardian_userobjectpermission"), "1100")
	})
}
