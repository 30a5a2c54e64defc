package main

import (
	"context"
	"database/sql"
	"os"

	"github.com/labstack/echo/v4"
	"github.com/regent-auth/regent"
	regentecho "github.com/regent-auth/regent/adapters/echo"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/web/accounts"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/sqlitedialect"
	_ "modernc.org/sqlite"
)

type Story struct{ ID, AuthorID int64 }

func main() {
	conn, err := sql.Open("sqlite", "newsroom.sqlite3?_busy_timeout=5000&_txlock=immediate&_foreign_keys=1")
	if err != nil {
		panic(err)
	}
	auth, err := regent.New(context.Background(), regent.Config{
		DB: bun.NewDB(conn, sqlitedialect.New()), SecretKey: os.Getenv("SECRET_KEY"),
		Policies: os.DirFS("rules"), Models: []authz.Model{authz.ModelOf[Story]("news")},
	})
	if err != nil {
		panic(err)
	}
	stories := map[string]*Story{"1": {ID: 1, AuthorID: 1}, "2": {ID: 2, AuthorID: 2}}
	load := func(c echo.Context) (*Story, error) { return stories[c.Param("id")], nil }
	edit := func(c echo.Context) error { return c.JSON(200, regentecho.Object[Story](c)) }
	e, guard := echo.New(), regentecho.New(auth)
	e.Use(guard.Middleware)
	e.Any("/accounts/*", echo.WrapHandler(accounts.New(auth)))
	e.GET("/stories/:id/edit/", edit, regentecho.ObjectPermissionRequired(guard, "news.change_story", load))
	e.Logger.Fatal(e.Start("127.0.0.1:" + os.Getenv("PORT")))
}
