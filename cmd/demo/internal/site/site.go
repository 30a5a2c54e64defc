// Package site is the newsroom's pages. Its routes, and the guard on each, are in [New].
package site

import (
	"database/sql"
	"net/http"
	"strconv"

	"github.com/labstack/echo/v4"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	regentecho "github.com/regent-auth/regent/adapters/echo"
	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/cmd/demo/internal/news"
	"github.com/regent-auth/regent/web/accounts"
	"github.com/regent-auth/regent/web/admin"
)

// Name is the newspaper's name.
const Name = "The Harbour Herald"

// Config is what the pages need.
type Config struct {
	Auth     *regent.Auth
	DB       *bun.DB
	Layout   news.Layout
	Guard    nethttp.Config
	Accounts accounts.Config
}

type site struct {
	Config
	guard *regentecho.Guard
}

// New returns the whole site.
func New(config Config) (http.Handler, error) {
	guard, err := regentecho.NewWithConfig(config.Auth, config.Guard)
	if err != nil {
		return nil, err
	}
	accountPages, err := accounts.NewWithConfig(config.Auth, config.Accounts)
	if err != nil {
		return nil, err
	}
	s := &site{config, guard}
	story, poll := byID[news.Story](s.DB), byID[news.Poll](s.DB)
	mayView := regentecho.ObjectPermissionRequired(guard, "news.view_story", story)
	mayChange := regentecho.ObjectPermissionRequired(guard, "news.change_story", story)
	mayAdd := guard.PermissionRequired("news.add_story")
	mayVote := regentecho.ObjectPermissionRequired(guard, "polls.can_vote", poll)
	signedIn := guard.LoginRequired()

	e := echo.New()
	e.HTTPErrorHandler = s.showError
	e.Use(guard.Middleware, s.refuseOnError)

	// Echo's GET answers no HEAD.
	read := []string{http.MethodGet, http.MethodHead}
	e.Match(read, "/", func(c echo.Context) error { return c.Redirect(http.StatusFound, "/stories/") })
	e.Any("/accounts/*", echo.WrapHandler(accountPages))
	e.Any("/admin/*", echo.WrapHandler(admin.New(config.Auth)))

	e.Match(read, "/stories/", s.listStories)
	e.Match(read, "/stories/:id/", s.showStory, mayView)
	e.Match(read, "/stories/:id/edit/", s.editStory, mayChange)
	e.POST("/stories/:id/edit/", s.saveStory, mayChange)
	e.Match(read, "/stories/new/", s.newStory, mayAdd)
	e.POST("/stories/new/", s.addStory, mayAdd)

	e.Match(read, "/polls/", s.listPolls, signedIn)
	e.Match(read, "/polls/:id/", s.showPoll, signedIn)
	e.POST("/polls/:id/", s.vote, mayVote)

	e.Match(read, "/desk/", s.showDesk, signedIn)
	e.POST("/desk/", s.saveProfile, signedIn)
	e.POST("/desk/token/", s.issueToken, signedIn)
	e.Match(read, "/api/me", me, guard.API().LoginRequired())
	return e, nil
}

// byID returns a function that loads the row whose key is the route's :id.
func byID[T any](db *bun.DB) func(echo.Context) (*T, error) {
	return func(c echo.Context) (*T, error) {
		id, err := strconv.ParseInt(c.Param("id"), 10, 64)
		if err != nil {
			return nil, sql.ErrNoRows
		}
		row := new(T)
		return row, db.NewSelect().Model(row).Where("id = ?", id).Scan(c.Request().Context())
	}
}
