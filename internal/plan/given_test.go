package plan_test

import (
	"context"
	"reflect"
	"slices"
	"testing"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

type (
	post struct {
		ID   int64
		Tags []tag
	}
	tag struct{ ID, PostID, DeletedAt int64 }
)

// storedTags is a database with these tags, which belong to no post, and no posts.
type storedTags []tag

func (s storedTags) LoadRelated(_ context.Context, rel *schema.Relation, _ []schema.Value) (map[string][]schema.Row, error) {
	found := map[string][]schema.Row{}
	if rel.Target.Type == reflect.TypeFor[tag]() && rel.To == rel.Target.Key {
		for i := range s {
			row := rel.Target.Row(&s[i])
			found[rel.To.Read(row).Text()] = []schema.Row{row}
		}
	}
	return found, nil
}

func TestAnUnsavedObjectCannotHideOrRepeatAStoredChild(t *testing.T) {
	t.Parallel()
	posts := schema.Plain(reflect.TypeFor[post]())
	rel := posts.Relation("tags")
	rel.From, rel.To, rel.Target.SoftDelete = posts.Key, rel.Target.Field("post_id"), rel.Target.Field("deleted_at")
	for name, tt := range map[string]struct {
		given []tag
		want  []string
	}{
		"a stored row that claims to be deleted": {[]tag{{ID: 7, DeletedAt: 1}}, []string{"7"}},
		"a stored row named twice":               {[]tag{{ID: 7}, {ID: 7}}, []string{"7"}},
		"a new row that is deleted":              {[]tag{{ID: 8, DeletedAt: 1}}, nil},
		"two new rows":                           {[]tag{{}, {}}, []string{"0", "0"}},
	} {
		related, owner := &plan.Related{Loader: storedTags{{ID: 7}}}, posts.Row(&post{Tags: tt.given})
		rows, ok := related.Rows(rel, owner)
		for ; !ok; rows, ok = related.Rows(rel, owner) {
			if err := related.Fetch(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
		var got []string
		for _, row := range rows.List() {
			got = append(got, rel.Target.Key.Read(row).Text())
		}
		if !slices.Equal(got, tt.want) {
			t.Errorf("%s: got the keys %q, want %q", name, got, tt.want)
		}
	}
}
