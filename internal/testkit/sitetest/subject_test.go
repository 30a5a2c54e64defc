package sitetest_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

// Each of these backends has one way to contribute, and says the same of everybody.
type (
	contributor struct {
		authn.BackendInfo
		err error
	}
	permLister    struct{ contributor }
	permChecker   struct{ contributor }
	permVetoer    struct{ contributor }
	onPapers      struct{ contributor }
	objectLister  struct{ onPapers }
	objectChecker struct{ onPapers }
	objectVetoer  struct{ onPapers }
)

func (b permLister) Permissions(context.Context, *authn.User) ([]string, error) {
	return []string{viewPaper}, b.err
}

func (b permChecker) HasPerm(_ context.Context, _ *authn.User, perm string) (bool, error) {
	return perm == viewPaper, b.err
}

func (b permVetoer) Vetoes(_ context.Context, _ *authn.User, perm string) (bool, error) {
	return perm == viewPaper, b.err
}

func (onPapers) Covers(perm string) bool { return perm == viewPaper }

func (b objectLister) ObjectPermissions(_ context.Context, _ *authn.User, obj any) ([]string, error) {
	if p, _ := obj.(*Paper); p.ID == 2 {
		return []string{viewPaper}, b.err
	}
	return nil, b.err
}

func (b objectChecker) HasObjectPerm(_ context.Context, _ *authn.User, _ string, obj any) (bool, error) {
	p, _ := obj.(*Paper)
	return p.ID == 2, b.err
}

func (b objectVetoer) VetoesObject(_ context.Context, _ *authn.User, _ string, obj any) (bool, error) {
	p, _ := obj.(*Paper)
	return p.ID == 1, b.err
}

func TestBackendsContributeFacts(t *testing.T) {
	t.Parallel()
	const rules = `allow if { data.regent.user.has_model_perm; input.obj.id == 2 }`
	base := newOffice(newFixture(t, dbtest.SQLite(t), paperRules(rules)))
	papers := base.addPapers(3, func(*Paper) {})
	base.grant(store.ForUser(base.ann.ID), 1)
	root, gone := base.addUser("root"), base.addUser("gone")
	base.modify(root, func(u *authn.User) { u.IsSuperuser = true })
	base.modify(gone, func(u *authn.User) { u.IsActive = false })

	for _, tt := range []struct {
		backend func(contributor) authn.Backend
		want    string
		list    []int64 // With none, a list must fail.
	}{
		{func(c contributor) authn.Backend { return permLister{c} }, "[office.view_paper] [true true false]", []int64{1, 2}},
		{func(c contributor) authn.Backend { return permChecker{c} }, "[office.view_paper] [true true false]", []int64{1, 2}},
		{func(c contributor) authn.Backend { return permVetoer{c} }, "[] [false false false]", []int64{}},
		{func(c contributor) authn.Backend { return objectLister{onPapers{c}} }, "[] [true true false]", nil},
		{func(c contributor) authn.Backend { return objectChecker{onPapers{c}} }, "[] [true true false]", nil},
		{func(c contributor) authn.Backend { return objectVetoer{onPapers{c}} }, "[] [false false false]", nil},
	} {
		ctx, info := t.Context(), authn.BackendInfo{ID: "extra"}
		backend := tt.backend(contributor{info, nil})
		for _, interpret := range []bool{false, true} {
			o := base.under(rules, withBackends(authn.ModelBackend{}, backend), func(c *regent.Config) { c.Engine.ForceInterpreter = interpret })
			perms, err := o.Permissions(ctx, o.ann, authz.ViaAny)
			o.ok(err)
			allowed, err := regent.HasObjectPermEach(ctx, o.Auth, o.ann, viewPaper, papers)
			if got := fmt.Sprint(perms, allowed); got != tt.want || err != nil {
				t.Errorf("%T: got %s, %v, want %s", backend, got, err, tt.want)
			}
			if tt.list != nil {
				o.expectAllowed(o.ann, tt.list...)
			} else if _, err := o.Filter(ctx, o.ann, viewPaper, o.papers()); !errors.Is(err, authz.ErrNotFilterable) {
				t.Errorf("%T: the list says %v", backend, err)
			}
			// Rego has the last word, so for these the backend cannot matter.
			o.expectAllowed(root, 1, 2, 3)
			o.expectAllowed(gone)
		}
		down := errors.New("the directory is down")
		o := base.under(rules, withBackends(authn.ModelBackend{}, tt.backend(contributor{info, down})))
		if ok, err := o.HasObjectPerm(ctx, o.ann, viewPaper, &papers[0]); ok || !errors.Is(err, down) {
			t.Errorf("%T failing: %v, %v", backend, ok, err)
		}
	}
}

func TestFactsOfAnotherUserAreNotBelieved(t *testing.T) {
	t.Parallel()
	f := newFixture(t, dbtest.SQLite(t))
	root, ann := f.addUser("root"), f.addUser("ann")
	f.modify(root, func(u *authn.User) { u.IsSuperuser = true })
	facts, err := f.Subject(t.Context(), root)
	f.ok(err)
	root.Facts, ann.Facts = facts, facts
	for user, want := range map[*authn.User]bool{root: true, ann: false} {
		if ok, err := f.HasPerm(t.Context(), user, "auth.add_user"); ok != want || err != nil {
			t.Errorf("%v: %v, %v", user, ok, err)
		}
	}
}
