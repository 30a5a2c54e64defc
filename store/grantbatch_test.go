package store_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

var viewAndChange = []string{"desk.view_article", "desk.change_article"}

func (n newsroom) hasGrants(ofUsers, ofGroups int) {
	n.t.Helper()
	n.prints(n.rows("guardian_userobjectpermission")+" "+n.rows("guardian_groupobjectpermission"), fmt.Sprint(ofUsers, ofGroups))
}

func TestGrantsInBulkTakeAFixedNumberOfStatements(t *testing.T) {
	conform(t, func(t *testing.T, n newsroom) {
		articles := n.articles(100)
		var holders []store.Holder
		for _, name := range []string{"kim", "lee", "max"} {
			holders = append(holders, store.ForUser(n.user(name).ID), store.ForGroup(n.group(name).ID))
		}
		counter := dbtest.CountQueries(n.db)
		type change func(context.Context, *store.Store, []store.Holder, []string, []Article) error
		sameCount := func(change change) {
			t.Helper()
			few := counter.During(func() { n.ok(change(n.ctx, n.Store, holders[:2], viewAndChange[:1], articles[:1])) })
			many := counter.During(func() { n.ok(change(n.ctx, n.Store, holders, viewAndChange, articles[:99])) })
			if len(many) != len(few) {
				t.Errorf("%d statements for many grants, and %d for two", len(many), len(few))
			}
		}
		sameCount(store.AddGrants[Article])
		n.hasGrants(594, 594)
		n.prints(n.held("desk.article", []int64{3}, "99", "100"), "[3:99:desk.change_article 3:99:desk.view_article]")

		// What is named twice counts once.
		n.ok(store.AddGrants(n.ctx, n.Store, []store.Holder{holders[0], store.ForAnonymous(), holders[0]},
			[]string{"desk.view_article", "desk.view_article"}, []any{&articles[99], authz.Ref{Model: "desk.article", Key: "100"}}))
		sameCount(store.RemoveGrants[Article])
		n.hasGrants(2, 0)
		n.prints(n.held("desk.article", []int64{0, 1}, "100"), "[0:100:desk.view_article 1:100:desk.view_article]")

		if sent := counter.During(func() { n.ok(store.AddGrants(n.ctx, n.Store, holders, viewAndChange, articles[:0])) }); len(sent) > 0 {
			t.Errorf("no objects took the statements %q", sent)
		}
	})
}

func TestGrantsInBulkAreAllOrNothing(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		articles, kim := n.articles(2), []store.Holder{store.ForUser(n.user("kim").ID)}
		// Users come before groups, so kim's grants are written before this fails.
		withMissing := []store.Holder{kim[0], store.ForGroup(9)}
		for _, c := range []struct {
			holders []store.Holder
			perms   []string
			second  any
			want    error
			says    string
		}{
			{withMissing, viewAndChange, &articles[1], authn.ErrNotFound, "group 9 does not exist"},
			{kim, []string{"desk.view_article", "desk.fly"}, &articles[1], authn.ErrNotFound, `"desk.fly"`},
			{kim, []string{"desk.view_article", "desk.view_tag"}, &articles[1], authz.ErrBadObject, "desk.view_tag is not a permission of desk.article"},
			{kim, viewAndChange, &Tag{Slug: "a"}, authz.ErrBadObject, "are not of one model"},
			{kim, viewAndChange, &Article{}, authz.ErrBadObject, "save it first"},
			{kim, viewAndChange, (*Article)(nil), authz.ErrBadObject, "is nil"},
			{kim, viewAndChange, authz.Ref{Model: "desk.article", Key: "3"}, authn.ErrNotFound, `desk.article "3" does not exist`},
		} {
			err := store.AddGrants(n.ctx, n.Store, c.holders, c.perms, []any{&articles[0], c.second})
			n.is(err, c.want)
			n.says(err, c.says)
			n.hasGrants(0, 0)
		}
		n.says(store.AddGrants(n.ctx, n.Store, kim, viewAndChange, make([]Article, 25_001)), "more than 50000; split the call")

		n.ok(store.AddGrants(n.ctx, n.Store, kim, viewAndChange, articles))
		n.ok(n.InTx(n.ctx, func(ctx context.Context) error {
			n.is(store.RemoveGrants(ctx, n.Store, withMissing, viewAndChange, articles), authn.ErrNotFound)
			return nil // The caller commits all the same.
		}))
		n.hasGrants(4, 0)
	})
}

func TestGrantsInBulkTellTwinKeysApart(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		kim, view := []store.Holder{store.ForUser(n.user("kim").ID)}, []string{"desk.view_tag"}
		// MariaDB makes a table of a list of more than 1,000 values.
		tags := []Tag{{Slug: "aB"}}
		for i := range 1100 {
			tags = append(tags, Tag{Slug: fmt.Sprint([]string{"é", "x"}[i%2], i)})
		}
		n.ok(store.AddGrants(n.ctx, n.Store, kim, view, tags))
		tags[0].Slug = "Ab"
		n.ok(store.RemoveGrants(n.ctx, n.Store, kim, view, tags))
		n.hasGrants(1, 0)
		err := store.AddGrants(n.ctx, n.Store, kim, view, tags[:2])
		if n.on("mysql") {
			n.refuses(err, "object_pk")
			n.hasGrants(1, 0)
		} else {
			n.ok(err)
			n.hasGrants(3, 0)
		}
	})
}
