package authz_test

import (
	"context"
	"database/sql"
	"slices"
	"testing"
	"testing/fstest"
	"time"

	"github.com/google/uuid"

	"github.com/regent-auth/regent/authz"
)

type Stamped struct{ CreatedAt time.Time }

type Article struct {
	Stamped
	ID       int64
	Title    string
	Subtitle *string
	Status   string
	AuthorID int64
	Score    float64
	Ratio    float32
	Locked   sql.NullBool
	Token    uuid.UUID
	Keywords []string
	Password string
	Secret   string `authz:"-"`
	Desk     *Desk
	Comments []Comment
}

type Desk struct {
	Name   string
	Parent *Desk
}

type Comment struct {
	AuthorID int64
	Flagged  bool
}

type Poll struct{ ID string }

var noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

const change = "news.change_article"

// articleRules returns rules, from line 2 of article.rego, for articles.
func articleRules(rules string) fstest.MapFS {
	return fstest.MapFS{"article.rego": {Data: []byte("package rules.news.article\n" + rules)}}
}

func newsroom(t testing.TB, config authz.Config) *authz.Engine {
	t.Helper()
	config.Models = []authz.Model{
		authz.ModelOf[Article]("news").WithPermission("publish_article", "Can publish article"),
		authz.ModelOf[Poll]("polls").WithPermission("can_vote", "Can vote"),
	}
	config.Now = func() time.Time { return noon }
	e, err := authz.New(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// bothWays runs test with plans, and then with the interpreter alone.
func bothWays(t *testing.T, config authz.Config, test func(t *testing.T, e *authz.Engine)) {
	t.Helper()
	t.Run("plan", func(t *testing.T) { test(t, newsroom(t, config)) })
	config.ForceInterpreter = true
	t.Run("interpreter", func(t *testing.T) { test(t, newsroom(t, config)) })
}

func writer(edits ...func(*authz.User)) *authz.Subject {
	u := authz.User{ID: 7, Username: "wren", IsActive: true}
	for _, edit := range edits {
		edit(&u)
	}
	return authz.NewSubject(u)
}

func asSuperuser(u *authz.User) { u.IsSuperuser = true }

// A shelf is a Source in memory that counts its grant queries.
type shelf struct {
	permissions []authz.Permission
	grants      []authz.Grant
	err         error
	queries     int
}

func (s *shelf) Permissions(context.Context) ([]authz.Permission, error) { return s.permissions, nil }

func (s *shelf) Grants(_ context.Context, q authz.GrantQuery) ([]authz.Grant, error) {
	s.queries++
	return slices.DeleteFunc(slices.Clone(s.grants), func(g authz.Grant) bool {
		return !slices.Contains(q.UserIDs, g.UserID) || !slices.Contains(q.Keys, g.Key)
	}), s.err
}

// answers returns a function that requires an answer with no error.
func answers[T any](t *testing.T) func(T, error) T {
	return func(answer T, err error) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return answer
	}
}
