package site

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v4"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	regentecho "github.com/regent-auth/regent/adapters/echo"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/cmd/demo/internal/news"
	"github.com/regent-auth/regent/store"
)

// pageSize fills a grid of two or three columns, where the first story takes two cells.
const pageSize = 11

// An article is a story with what it takes to show it.
type article struct {
	*news.Story
	// Author is nil if the account has been deleted.
	Author *authn.User
	Text   string
}

func (a article) Byline() string {
	if a.Author == nil {
		return "a former colleague"
	}
	return cmp.Or(a.Author.FullName(), a.Author.Username)
}

func (a article) Embargoed() bool {
	return a.Status == news.Published && a.PublishedAt != nil && a.PublishedAt.After(time.Now())
}

func (a article) Paragraphs() []string { return strings.Split(a.Text, "\n\n") }

// articles adds authors and texts to stories, in two queries.
func (s *site) articles(ctx context.Context, stories ...*news.Story) ([]article, error) {
	if len(stories) == 0 {
		return nil, nil
	}
	var storyIDs, authorIDs []int64
	for _, story := range stories {
		storyIDs, authorIDs = append(storyIDs, story.ID), append(authorIDs, story.AuthorID)
	}
	byID := func(q *bun.SelectQuery) (*bun.SelectQuery, error) {
		return q.Where("?TableAlias.id IN (?)", bun.List(authorIDs)), nil
	}
	authors, err := s.Auth.Store().Users().List(ctx, store.UserQuery{Listing: store.Listing{Narrow: byID}})
	if err != nil {
		return nil, err
	}
	var texts []news.Text
	if s.Layout.Own {
		if err := s.DB.NewSelect().Model(&texts).Where("story_id IN (?)", bun.List(storyIDs)).Scan(ctx); err != nil {
			return nil, err
		}
	}
	authorOf, textOf := map[int64]*authn.User{}, map[int64]string{}
	for _, author := range authors {
		authorOf[author.ID] = author
	}
	for _, text := range texts {
		textOf[text.StoryID] = text.Body
	}
	articles := make([]article, len(stories))
	for i, story := range stories {
		articles[i] = article{story, authorOf[story.AuthorID], textOf[story.ID]}
	}
	return articles, nil
}

type storyList struct {
	Articles             []article
	Editable             bool
	Total, Number, Pages int64
}

func (l storyList) Previous() int64 { return l.Number - 1 }
func (l storyList) Next() int64     { return l.Number + 1 }

var storiesPage = pageOf[storyList]("stories.html")

// listStories lets the database page and count: the rules become part of the query.
func (s *site) listStories(c echo.Context) error {
	ctx := c.Request().Context()
	number, err := strconv.ParseInt(cmp.Or(c.QueryParam("page"), "1"), 10, 24)
	if err != nil || number < 1 {
		return echo.ErrNotFound
	}
	list := storyList{Number: number, Editable: c.QueryParam("editable") != ""}

	var stories []*news.Story
	query := s.DB.NewSelect().Model(&stories).Order("story.id DESC").Limit(pageSize).Offset(list.Previous() * pageSize)
	query, err = s.Auth.Filter(ctx, regentecho.User(c), "news.view_story", query)
	if err == nil && list.Editable {
		query, err = s.Auth.Filter(ctx, regentecho.User(c), "news.change_story", query)
	}
	if err != nil {
		return err
	}
	if list.Total, err = query.ScanAndCount(ctx); err != nil {
		return err
	}
	list.Pages = max(1, (list.Total+pageSize-1)/pageSize)
	if list.Number > list.Pages {
		return echo.ErrNotFound
	}
	if list.Articles, err = s.articles(ctx, stories...); err != nil {
		return err
	}
	return storiesPage.render(s, c, http.StatusOK, list)
}

type storyDetail struct {
	article
	Files []*news.Attachment
	Bio   string
}

var storyPage = pageOf[storyDetail]("story.html")

func (s *site) showStory(c echo.Context) error {
	ctx, story := c.Request().Context(), regentecho.Object[news.Story](c)
	articles, err := s.articles(ctx, story)
	if err != nil {
		return err
	}
	detail := storyDetail{article: articles[0]}

	files := s.DB.NewSelect().Model(&detail.Files).Where("attachment.story_id = ?", story.ID).Order("attachment.filename")
	if files, err = s.Auth.Filter(ctx, regentecho.User(c), "news.view_attachment", files); err != nil {
		return err
	}
	if err := files.Scan(ctx); err != nil {
		return err
	}
	if detail.Bio, err = s.bio(ctx, detail.Author); err != nil {
		return err
	}
	return storyPage.render(s, c, http.StatusOK, detail)
}

// bio returns what the user's profile says of them, if they have one.
func (s *site) bio(ctx context.Context, user *authn.User) (string, error) {
	if !s.Layout.Own || user == nil {
		return "", nil
	}
	profile, err := regent.ProfileOf[news.Profile](ctx, s.Auth, user)
	if errors.Is(err, authn.ErrNotFound) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	return profile.Bio, nil
}
