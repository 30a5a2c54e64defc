package store_test

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/sqlitedialect"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/store"
)

// exampleStore returns a migrated store in memory, with a table of reports and the user kim.
func exampleStore(ctx context.Context) (*store.Store, *authn.User) {
	db, user := inMemory(), &authn.User{Username: "kim", IsActive: true}
	s, err := store.Open(ctx, db, store.Config{Models: []authz.Model{store.ModelOf[Report]("news")}})
	if err != nil {
		log.Fatal(err)
	}
	if err := s.Migrate(ctx); err != nil {
		log.Fatal(err)
	}
	if _, err := db.NewCreateTable().Model((*Report)(nil)).Exec(ctx); err != nil {
		log.Fatal(err)
	}
	if err := s.Users().Create(ctx, user); err != nil {
		log.Fatal(err)
	}
	return s, user
}

func ExampleOpen() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	ctx, path := context.Background(), filepath.Join(dir, "site.sqlite3")

	const settings = "?_busy_timeout=30000&_journal_mode=WAL&_txlock=immediate&_foreign_keys=1&_dqs=0"
	pool, err := sql.Open("sqlite", "file:"+path+settings)
	if err != nil {
		panic(err)
	}
	db := bun.NewDB(pool, sqlitedialect.New())
	defer func() { _ = db.Close() }()

	s, err := store.Open(ctx, db, store.Config{})
	if err != nil {
		panic(err)
	}
	fmt.Println(s.Migrate(ctx))
	fmt.Println(s.MissingTables(ctx))
	// Output:
	// <nil>
	// [] <nil>
}

func ExampleGroups_Create() {
	ctx := context.Background()
	s, user := exampleStore(ctx)
	setUp := func() error {
		writers, err := s.Groups().Create(ctx, "Writers")
		if err != nil {
			return err
		}
		if err := s.Permissions().Add(ctx, store.ForGroup(writers.ID), "news.add_report"); err != nil {
			return err
		}
		return s.Users().AddGroups(ctx, user.ID, writers.ID)
	}
	if err := setUp(); err != nil {
		log.Fatal(err)
	}

	groups, err := s.Users().Groups(ctx, user.ID)
	if err != nil {
		log.Fatal(err)
	}
	names, err := s.Permissions().Of(ctx, store.ForGroup(groups[0].ID))
	fmt.Println(groups[0].Name, names, err)
	// Output: Writers [news.add_report] <nil>
}

func ExampleUsers_List() {
	ctx := context.Background()
	s, _ := exampleStore(ctx)

	users, err := s.Users().List(ctx, store.UserQuery{
		Listing:  store.Listing{Search: "kim", Limit: 20},
		IsActive: new(true),
		Sort:     "-date_joined",
	})
	fmt.Println(users, err)
	// Output: [kim] <nil>
}

func ExampleUsers_Modify() {
	ctx := context.Background()
	s, user := exampleStore(ctx)

	changed, err := s.Users().Modify(ctx, user.ID, func(u *authn.User) error {
		u.IsActive = false
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(changed.Username, changed.IsActive)
	// Output: kim false
}

func ExampleStore_InTx() {
	ctx := context.Background()
	s, user := exampleStore(ctx)
	report := Report{Title: "Harbour works"}

	err := s.InTx(ctx, func(ctx context.Context) error {
		if _, err := s.DB(ctx).NewInsert().Model(&report).Exec(ctx); err != nil {
			return err
		}
		return s.Grants().Add(ctx, store.ForUser(user.ID), "news.change_report", &report)
	})
	if err != nil {
		log.Fatal(err)
	}
	grants, err := s.Grants().On(ctx, &report)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(grants[0].HolderName, "holds", grants[0].Permission)
	// Output: kim holds news.change_report
}

func ExampleGrants_Add() {
	ctx := context.Background()
	s, user := exampleStore(ctx)
	report := Report{Title: "Harbour works"}
	if _, err := s.DB(ctx).NewInsert().Model(&report).Exec(ctx); err != nil {
		log.Fatal(err)
	}

	err := s.Grants().Add(ctx, store.ForUser(user.ID), "news.view_report", &report)
	if err != nil {
		log.Fatal(err)
	}
	grants, err := s.Grants().Of(ctx, store.ForUser(user.ID))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(grants[0].Permission, "on", grants[0].Object.Key)
	// Output: news.view_report on 1
}
