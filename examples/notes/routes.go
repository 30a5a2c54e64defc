package main

import (
	"net/http"
	"strconv"

	"github.com/labstack/echo/v4"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	regentecho "github.com/regent-auth/regent/adapters/echo"
	"github.com/regent-auth/regent/web/accounts"
)

type site struct {
	db    *bun.DB
	auth  *regent.Auth
	guard *regentecho.Guard
}

func (s site) routes() (*echo.Echo, error) {
	pages, err := accounts.NewWithConfig(s.auth, accounts.Config{SignUp: true})
	if err != nil {
		return nil, err
	}
	e := echo.New()
	e.Use(s.guard.Middleware)
	e.Any("/accounts/*", echo.WrapHandler(pages))
	e.POST("/notes/", s.create, s.guard.LoginRequired())
	e.GET("/notes/", s.list, s.guard.LoginRequired())
	e.GET("/notes/:id/", s.show, regentecho.ObjectPermissionRequired(s.guard, "notes.view_note", s.load))
	return e, nil
}

func (s site) create(c echo.Context) error {
	note := Note{OwnerID: regentecho.User(c).ID, Text: c.FormValue("text"), Shared: c.FormValue("shared") == "yes"}
	if _, err := s.db.NewInsert().Model(&note).Exec(c.Request().Context()); err != nil {
		return err
	}
	return c.JSON(http.StatusCreated, note)
}

func (s site) load(c echo.Context) (*Note, error) {
	id, err := strconv.ParseInt(c.Param("id"), 10, 64)
	if err != nil {
		return nil, echo.ErrNotFound
	}
	note := &Note{ID: id}
	return note, s.db.NewSelect().Model(note).WherePK().Scan(c.Request().Context())
}

func (s site) show(c echo.Context) error {
	return c.JSON(http.StatusOK, regentecho.Object[Note](c))
}

func (s site) list(c echo.Context) error {
	ctx, notes := c.Request().Context(), []Note{}
	page := s.db.NewSelect().Model(&notes).Order("note.id").Limit(50)
	page, err := s.auth.Filter(ctx, regentecho.User(c), "notes.view_note", page)
	if err != nil {
		return s.guard.Refuse(c, err)
	}
	if err := page.Scan(ctx); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, notes)
}
