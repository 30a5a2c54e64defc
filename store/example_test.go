package store_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/sqlitedialect"
	_ "modernc.org/sqlite"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/store"
)

type Report struct {
	ID    int64 `bun:",pk,autoincrement"`
	Title string
}

func Example() {
	if err := shareReport(context.Background(), inMemory()); err != nil {
		log.Fatal(err)
	}
	// Output:
	// Editors holds news.change_report
	// grants left: 0
}

func shareReport(ctx context.Context, db *bun.DB) error {
	s, err := store.Open(ctx, db, store.Config{Models: []authz.Model{store.ModelOf[Report]("news")}})
	if err != nil {
		return err
	}
	if err := s.Migrate(ctx); err != nil {
		return err
	}
	if _, err := db.NewCreateTable().Model((*Report)(nil)).Exec(ctx); err != nil {
		return err
	}
	editors, err := s.Groups().Create(ctx, "Editors")
	if err != nil {
		return err
	}

	report := Report{Title: "Harbour works"}
	err = db.RunInTx(ctx, nil, func(ctx context.Context, tx bun.Tx) error {
		if _, err := tx.NewInsert().Model(&report).Exec(ctx); err != nil {
			return err
		}
		return s.Grants().Add(store.WithTx(ctx, tx), store.ForGroup(editors.ID), "news.change_report", &report)
	})
	if err != nil {
		return err
	}

	grants, err := s.Grants().On(ctx, &report)
	if err != nil {
		return err
	}
	fmt.Println(grants[0].HolderName, "holds", grants[0].Permission)

	if err := s.Objects().Delete(ctx, &report); err != nil {
		return err
	}
	grants, err = s.Grants().On(ctx, &report)
	fmt.Println("grants left:", len(grants))
	return err
}

func ExampleFieldError() {
	ctx := context.Background()
	s, err := store.Open(ctx, inMemory(), store.Config{})
	if err == nil {
		err = s.Migrate(ctx)
	}
	for _, name := range []string{"Kim", "kim"} {
		if err == nil {
			err = s.Users().Create(ctx, &authn.User{Username: name, IsActive: true})
		}
	}
	if refusal, ok := errors.AsType[*store.FieldError](err); ok {
		fmt.Println(refusal.Field, errors.Is(err, authn.ErrUsernameTaken))
	}
	// Output: username true
}

func inMemory() *bun.DB {
	pool, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		log.Fatal(err)
	}
	pool.SetMaxOpenConns(1) // each connection would have a database of its own
	return bun.NewDB(pool, sqlitedialect.New())
}
