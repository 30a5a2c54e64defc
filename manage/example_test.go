package manage_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/manage"
	"github.com/regent-auth/regent/store"
)

func newCLI() *manage.CLI {
	cli := manage.New(manage.App{
		Name:   "news",
		Config: regent.Config{Models: []authz.Model{store.ModelOf[Story]("news")}},
	})
	cli.Root().AddCommand(&cobra.Command{
		Use: "serve",
		RunE: func(cmd *cobra.Command, _ []string) error {
			config, err := cli.Config(cmd.Context()) // with --db open and --policies applied
			if err != nil {
				return err
			}
			return serve(cmd.Context(), config)
		},
	})
	return cli
}

func serve(_ context.Context, config regent.Config) error {
	fmt.Println("serving", config.Models, "from", config.DB.Dialect().Name())
	return nil
}

// A program's main is newCLI().Main(), which reads os.Args and exits.
func Example() {
	dir, err := os.MkdirTemp("", "news")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	ctx, db := context.Background(), "--db=sqlite:"+filepath.Join(dir, "news.sqlite3")

	newCLI().Run(ctx, db, "migrate", "--no-input")
	newCLI().Run(ctx, db, "serve")
	// Output: serving [news.story] from sqlite
}
