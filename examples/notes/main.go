package main

import (
	"context"

	_ "github.com/go-sql-driver/mysql"
	"github.com/spf13/cobra"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	regentecho "github.com/regent-auth/regent/adapters/echo"
	"github.com/regent-auth/regent/manage"
)

func main() {
	cli := manage.New(manage.App{Name: "notes", Config: config, Migrate: createTables})
	cli.Root().AddCommand(&cobra.Command{
		Use:   "serve ADDRESS",
		Short: "Serve the notes",
		Args:  cobra.ExactArgs(1),
		RunE:  func(cmd *cobra.Command, args []string) error { return serve(cmd.Context(), cli, args[0]) },
	})
	cli.Main()
}

func createTables(ctx context.Context, db *bun.DB, _ *regent.Auth) error {
	_, err := db.NewCreateTable().Model((*Note)(nil)).IfNotExists().Exec(ctx)
	return err
}

func serve(ctx context.Context, cli *manage.CLI, address string) error {
	config, err := cli.Config(ctx) // It adds the database and the secret key.
	if err != nil {
		return err
	}
	auth, err := regent.New(ctx, config)
	if err != nil {
		return err
	}
	e, err := site{db: config.DB, auth: auth, guard: regentecho.New(auth)}.routes()
	if err != nil {
		return err
	}
	failed := make(chan error, 1)
	go func() { failed <- e.Start(address) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done(): // Ctrl-C
		return e.Close()
	}
}
