package store_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

func TestKeysOfTablesAndModels(t *testing.T) {
	t.Parallel()
	asked := dbtest.ReadJSON[struct {
		Objects map[string][]string `json:"asked_objects"`
	}](t, "permissions.json").Objects

	dbtest.EachSite(t, func(t *testing.T, db *bun.DB) {
		ctx := t.Context()
		s, err := store.Open(ctx, db, store.Config{})
		if err != nil {
			t.Fatal(err)
		}
		stories, attachments := hidden.Of(s).Objects.Bare("news.story", "news_story"), hidden.Of(s).Objects.Bare("news.attachment", "news_attachment")
		if got, err := stories.Keys(ctx); err != nil || !slices.Equal(got, asked["news.view_story"]) {
			t.Errorf("integer keys: %q, %v", got, err)
		}
		got, err := attachments.Keys(ctx)
		if want := slices.Sorted(slices.Values(asked["news.view_attachment"])); err != nil || !slices.Equal(got, want) {
			t.Errorf("UUID keys: %q, %v; want %q", got, err, want)
		}
		if got, err := hidden.Of(s).Objects.Bare("sessions.session", "django_session").Keys(ctx); err != nil || len(got) == 0 || strings.Contains(got[0], "-") {
			t.Errorf("text keys: %q, %v", got, err)
		}
		if _, err := hidden.Of(s).Objects.Bare("news.story", "news_storys").Sweep(ctx); !errors.Is(err, authn.ErrNotFound) {
			t.Errorf("a missing table: %v", err)
		}

		// The site has one orphan, on a story.
		for i, step := range []struct {
			run  func() (int64, error)
			want int64
		}{
			{func() (int64, error) { return attachments.Sweep(ctx) }, 0},
			{func() (int64, error) { return stories.Orphans(ctx) }, 1},
			{func() (int64, error) { return stories.Sweep(ctx) }, 1},
			{func() (int64, error) { return stories.Orphans(ctx) }, 0},
		} {
			if n, err := step.run(); n != step.want || err != nil {
				t.Errorf("step %d: %d, %v; want %d", i, n, err, step.want)
			}
		}

		for _, m := range []authz.Model{store.ModelOf[authn.User]("auth"), store.ModelOf[store.Group]("auth")} {
			got, err := hidden.Of(s).Objects.Keys(ctx, m, func(q *bun.SelectQuery) (*bun.SelectQuery, error) {
				return q.Where("?TableAlias.id IN (3, 2)"), nil
			})
			if err != nil || !slices.Equal(got, []string{"2", "3"}) {
				t.Errorf("%v: %q, %v", m, got, err)
			}
		}
	})
}
