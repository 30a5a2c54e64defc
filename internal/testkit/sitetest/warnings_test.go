package sitetest_test

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/mail"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/parts"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

// logged starts the site again, and returns what it logs from then on.
func (f *fixture) logged(edits ...func(*regent.Config)) (*fixture, *bytes.Buffer) {
	log := new(bytes.Buffer)
	f = f.instance(append(edits, func(c *regent.Config) { c.Logger = slog.New(slog.NewTextHandler(log, nil)) })...)
	log.Reset()
	return f, log
}

func TestAThrottledCallWithNoAddressWarnsOnce(t *testing.T) {
	t.Parallel()
	site := newFixture(t, dbtest.SQLite(t))
	kim := site.addUser("kim")
	withMail := func(c *regent.Config) {
		c.Mail, c.MailFrom, c.SiteURL = mail.Console(new(bytes.Buffer)), "news@example.org", "https://example.org"
	}
	calls := map[string]func(context.Context, *fixture) error{
		"Authenticate": func(ctx context.Context, f *fixture) error {
			_, err := f.Authenticate(ctx, typed("kim", goodPassword))
			return err
		},
		"CheckPassword": func(ctx context.Context, f *fixture) error {
			_, err := f.CheckPassword(ctx, kim, goodPassword)
			return err
		},
		"Throttle": func(ctx context.Context, f *fixture) error {
			return f.Throttle(ctx, "invitation", "kim", func() error { return nil })
		},
		"reset": func(ctx context.Context, f *fixture) error {
			compose := func(regent.ResetLink) (mail.Message, error) { return mail.Message{}, nil }
			return f.Resets().Request(ctx, regent.ResetRequest{Email: "nobody@example.org", Compose: compose})
		},
		"sign-up": func(ctx context.Context, f *fixture) error { return parts.Of(f.Auth).Throttle.CountSignUp(ctx) },
	}
	for name, call := range calls {
		f, log := site.logged(withMail)
		for i, address := range []string{"192.0.2.1", "", ""} {
			f.ok(call(f.from(address), f))
			if strings.Count(log.String(), "WithClient") != min(i, 1) {
				t.Errorf("%s logged %q after call %d", name, log, i)
			}
		}
	}

	f, log := site.logged(func(c *regent.Config) { c.Throttle.Disabled = true })
	f.ok(f.try("", "kim", goodPassword))
	if log.Len() > 0 {
		t.Errorf("with no throttle it logged %q", log)
	}
}

func (f *fixture) expectPerm(user *authn.User, perm string, want bool) {
	f.t.Helper()
	got, err := f.HasPerm(f.t.Context(), user, perm)
	if got != want || err != nil {
		f.t.Fatalf("%v has %s: got %v, %v; want %v", user, perm, got, err, want)
	}
}

func TestAMisspeltPermissionWarnsOnce(t *testing.T) {
	t.Parallel()
	f, log := newFixture(t, dbtest.SQLite(t)).logged()
	ctx := t.Context()
	calls := map[string]func(perm string) (bool, error){
		"auth.chnage_user": func(perm string) (bool, error) { return f.HasPerm(ctx, nil, perm) },
		"auth.change_usr":  func(perm string) (bool, error) { return f.HasPerms(ctx, nil, perm) },
		"accounts.change_user": func(perm string) (bool, error) {
			decision, err := f.Explain(ctx, nil, perm)
			return decision.Allowed, err
		},
	}
	for perm, call := range calls {
		log.Reset()
		for range 3 {
			if allowed, err := call(perm); allowed || err != nil {
				t.Errorf("%s: got %v, %v", perm, allowed, err)
			}
			f.wait(time.Hour)
		}
		if text := log.String(); strings.Count(text, "\n") != 1 || !strings.Contains(text, perm) || !strings.Contains(text, "auth.change_user") {
			t.Errorf("%s logged %q", perm, text)
		}
	}

	for _, perm := range []string{"auth.chnage_user", "change_user"} {
		_, err := f.HasObjectPerm(ctx, nil, perm, &authn.User{})
		f.is(err, authz.ErrUnknownPermission)
		if !strings.Contains(err.Error(), `did you mean "auth.change_user"?`) {
			t.Errorf("%s gave %v", perm, err)
		}
	}
}

func TestMadeUpPermissionsCannotFillTheLog(t *testing.T) {
	t.Parallel()
	f, log := newFixture(t, dbtest.SQLite(t)).logged()
	for i := range 300 {
		f.expectPerm(nil, fmt.Sprint("made.up_", i), false)
	}
	if n := strings.Count(log.String(), "\n"); n != 60 {
		t.Errorf("got %d warnings in one minute, want 60", n)
	}
	f.wait(time.Minute)
	f.expectPerm(nil, "made.up_299", false)
	if !strings.Contains(log.String(), "made.up_299") {
		t.Error("a warning that was held back never came")
	}
}

func TestAnUnknownPermissionCostsNoQueryUntilItIsStored(t *testing.T) {
	t.Parallel()
	f := newFixture(t, dbtest.SQLite(t), func(c *regent.Config) {
		c.Policies = fstest.MapFS{"group.rego": {Data: []byte(`package rules.auth

allow if {
	input.model == "group"
	input.user.username == "kim"
}

deny contains "not lee" if {
	input.model == "group"
	input.user.username == "lee"
}
`)}}
	})
	ctx, kim, lee, ann := t.Context(), f.addUser("kim"), f.addUser("lee"), f.addUser("ann")
	counter := dbtest.CountQueries(f.db)
	f.expectPerm(nil, "auth.merge_group", false)
	who, err := f.Subject(ctx, ann)
	f.ok(err)
	asking := *ann
	asking.Facts = who
	if queries := counter.During(func() { f.expectPerm(&asking, "auth.merge_group", false) }); len(queries) > 0 {
		t.Errorf("the second check sent %q", queries)
	}

	// Another instance stores permissions that this one has just found missing.
	other := f.instance().Store()
	add := func(codename string) string {
		perm := authz.Permission{App: "auth", Model: "group", Codename: codename, Description: codename}
		f.expectPerm(kim, perm.String(), false)
		f.ok(other.Permissions().Create(ctx, perm))
		f.ok(other.Permissions().Add(ctx, store.ForUser(lee.ID), perm.String()))
		f.ok(other.Permissions().Add(ctx, store.ForUser(ann.ID), perm.String()))
		return perm.String()
	}
	f.expectPerm(ann, add("merge_group"), true)
	f.expectPerm(lee, add("split_group"), false)
	byRule := add("rename_group")
	f.wait(5 * time.Second)
	f.expectPerm(kim, byRule, true)
}
