package djangotest_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/store"
)

// A change is one write, as each side makes it, and what a page answers after it.
type change struct {
	python string
	regent func() error
	status int
}

func (s *site) apply(t *testing.T, on side, b browser, page string, changes []change) {
	t.Helper()
	for _, c := range changes {
		t.Log(c.python)
		if on == s.django {
			s.python(t, "%s", c.python)
		} else {
			must(t, c.regent())
		}
		b.gets(page, c.status)
	}
}

// newMember returns a signed-in user and a group that the side has made and put
// them in. Django knows the two as kim and desk.
func (s *site) newMember(t *testing.T, on side) (b browser, user, group store.Holder) {
	t.Helper()
	name, ctx := s.newUser(t), t.Context()
	if on == s.django {
		s.python(t, `user(%q).groups.create(name=%[1]q)`, name)
	} else {
		made, err := s.store.Groups().Create(ctx, name)
		must(t, err)
		must(t, s.store.Users().AddGroups(ctx, s.idOf(t, name), made.ID))
	}
	s.python(t, `kim = user(%q); desk = kim.groups.get()`, name)
	desk, err := s.store.Groups().ByName(ctx, name)
	must(t, err)
	return s.browser(t).signIn(on, name, firstPassword), store.ForUser(s.idOf(t, name)), store.ForGroup(desk.ID)
}

func (s *site) groupsAndPermissions(t *testing.T) {
	s.bothWays(t, func(t *testing.T, here, _ side) {
		const perm, page = "news.add_story", "/stories/new/"
		b, kim, desk := s.newMember(t, here)
		ctx, perms := t.Context(), s.store.Permissions()
		s.python(t, `perm = Permission.objects.get(codename="add_story")`)
		b.gets(page, http.StatusForbidden)
		s.apply(t, here, b, page, []change{
			{"kim.user_permissions.add(perm)", func() error { return perms.Add(ctx, kim, perm) }, http.StatusOK},
			{"kim.user_permissions.remove(perm)", func() error { return perms.Remove(ctx, kim, perm) }, http.StatusForbidden},
			{"desk.permissions.add(perm)", func() error { return perms.Add(ctx, desk, perm) }, http.StatusOK},
			{"kim.groups.clear()", func() error { return s.store.Users().ClearGroups(ctx, kim.UserID()) }, http.StatusForbidden},
			{"kim.groups.add(desk)", func() error { return s.store.Users().AddGroups(ctx, kim.UserID(), desk.GroupID()) }, http.StatusOK},
			{"desk.delete()", func() error { return s.store.Groups().Delete(ctx, desk.GroupID()) }, http.StatusForbidden},
		})
	})
	t.Run("each side takes a permission that the other created", func(t *testing.T) {
		name := s.newUser(t)
		s.python(t, `
			vote = Permission.objects.get(codename="can_vote")
			user(%q).user_permissions.add(vote, Permission.objects.create(codename="close_poll", content_type=vote.content_type))`, name)
		s.holds(t, `user(%q).has_perm("polls.can_vote")`, name)
		if got := s.manage(t, "perms", name); got != "polls.can_vote\npolls.close_poll" {
			t.Errorf("Regent lists %q", got)
		}
	})
}

func (s *site) grants(t *testing.T) {
	const perm = "news.view_story"
	if !s.guardian {
		name, key := s.newUser(t), s.newStory(t)
		b, page := s.browser(t).signIn(s.django, name, firstPassword), "/stories/"+key+"/"
		b.gets(page, http.StatusNotFound)
		s.manage(t, "grant", name, perm, key)
		b.get(s.regent, page).want(http.StatusOK)
		b.get(s.django, page).want(http.StatusNotFound)
		s.holds(t, `not any(table.startswith("guardian") for table in connection.introspection.table_names())`)
		return
	}
	s.bothWays(t, func(t *testing.T, here, _ side) {
		b, kim, desk := s.newMember(t, here)
		ctx, grants, story := t.Context(), s.store.Grants(), authz.Ref{Model: "news.story", Key: s.newStory(t)}
		page, other := "/stories/"+story.Key+"/", "/stories/"+s.newStory(t)+"/"
		s.python(t, `story, perm = Story.objects.get(pk=%s), %q`, story.Key, perm)
		b.gets(page, http.StatusNotFound)
		s.apply(t, here, b, page, []change{
			{"assign_perm(perm, kim, story)", func() error { return grants.Add(ctx, kim, perm, story) }, http.StatusOK},
			{"remove_perm(perm, kim, story)", func() error { return grants.Remove(ctx, kim, perm, story) }, http.StatusNotFound},
			{"assign_perm(perm, desk, story)", func() error { return grants.Add(ctx, desk, perm, story) }, http.StatusOK},
		})
		b.gets(other, http.StatusNotFound)
		s.holds(t, `list(get_objects_for_user(kim, perm)) == [story]`)
		if list := b.get(s.regent, "/stories/").want(http.StatusOK).body; !strings.Contains(list, page) || strings.Contains(list, other) {
			t.Errorf("Regent's list should have %s and not %s", page, other)
		}

		s.apply(t, here, s.browser(t), page, []change{
			{`assign_perm(perm, user("AnonymousUser"), story)`, func() error { return grants.Add(ctx, store.ForAnonymous(), perm, story) }, http.StatusOK},
		})
	})
}

// uuidKeys are char(32) on SQLite, native on PostgreSQL, and one or the other on MariaDB.
func (s *site) uuidKeys(t *testing.T) {
	const perm = "news.view_attachment"
	name := s.newUser(t)
	// MariaDB stores a native UUID of version 1 with its parts in another order.
	keys := []string{"6ccd780c-baba-1026-9564-5b8c656024db", "f47ac10b-58cc-4372-a567-0e02b2c3d479", "00000000-0000-4000-8000-000000000007"}
	for _, key := range keys {
		s.python(t, `Attachment.objects.create(pk=%q, story_id=%s)`, key, s.newStory(t))
	}
	if s.settings == "custom" && s.db.Dialect().Name() == dialect.MySQL {
		var native bool
		must(t, s.db.NewRaw(`SELECT data_type = 'uuid' FROM information_schema.columns
			WHERE table_schema = DATABASE() AND table_name = 'news_attachment' AND column_name = 'id'`).Scan(t.Context(), &native))
		if !native {
			t.Fatal("the column is not a native UUID")
		}
	}
	s.manage(t, "grant", name, perm, keys[0])
	if s.guardian {
		s.holds(t, `[str(a.pk) for a in Attachment.objects.all() if user(%q).has_perm(%q, a)] == [%q]`, name, perm, keys[0])
		s.python(t, `assign_perm(%q, user(%q), Attachment.objects.get(pk=%q))`, perm, name, keys[1])
	} else {
		s.manage(t, "grant", name, perm, keys[1])
	}
	s.manage(t, "can", name, perm, keys[1])
	s.manageWith(t, s.env, 1, "can", name, perm, keys[2])
	if got := slices.Sorted(strings.FieldsSeq(s.manage(t, "objects", name, perm))); !slices.Equal(got, keys[:2]) {
		t.Errorf("the filter finds %q, want %q", got, keys[:2])
	}
}

// ownUserModel checks the permissions on users, such as accounts.change_member.
func (s *site) ownUserModel(t *testing.T) {
	app, model, _ := strings.Cut(s.userModel, ".")
	s.holds(t, `{p.content_type.model for p in Permission.objects.filter(codename__in=["view_user", "view_member"])} == {%q}`, model)
	s.holds(t, `(founder.pk > 2**53) == (%q == "custom")`, s.settings)
	if !s.guardian {
		return
	}
	perm, manager, ward := app+".change_"+model, s.newUser(t), s.newUser(t)
	key := s.python(t, `print(user(%q).pk)`, ward)
	s.python(t, `assign_perm(%q, user(%q), user(%q))`, perm, manager, ward)
	if got := s.manage(t, "objects", manager, perm); got != key {
		t.Errorf("%s may change the users %q, want %s", manager, got, key)
	}
	s.manage(t, "grant", manager, app+".view_"+model, key)
	s.holds(t, `user(%q).has_perm("%s.view_%s", user(%q))`, manager, app, model, ward)

	must(t, s.store.Users().Delete(t.Context(), s.idOf(t, ward)))
	s.holds(t, `not user(%q).userobjectpermission_set.exists()`, manager)
}

// adminSite obeys the permissions on users that Django created.
func (s *site) adminSite(t *testing.T) {
	_, model, _ := strings.Cut(s.userModel, ".")
	manager, ward := s.newUser(t), s.newUser(t)
	page := "/admin/users/" + s.python(t, `User.objects.filter(username=%q).update(is_staff=True); print(user(%q).pk)`, manager, ward) + "/"
	b := s.browser(t).signIn(s.django, manager, firstPassword)
	b.get(s.regent, "/admin/").want(http.StatusOK)
	b.get(s.regent, page).want(http.StatusNotFound)

	s.python(t, `user(%q).user_permissions.set(Permission.objects.filter(codename__in=["view_%s", "change_%[2]s"]))`, manager, model)
	if !strings.Contains(b.get(s.regent, page).want(http.StatusOK).body, ward) {
		t.Errorf("%s does not show %s", page, ward)
	}
}
