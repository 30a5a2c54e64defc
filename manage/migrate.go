package manage

import (
	"github.com/spf13/cobra"

	"github.com/regent-auth/regent/store"
)

func (c *CLI) migrateCommand() *cobra.Command {
	var noInput bool
	command := &cobra.Command{
		Use:   "migrate",
		Short: "Create the missing tables and permissions",
		Long: `Create the tables, content types and permissions that are missing, and an SQLite
file if there is none. It is safe to repeat, and alters no table that it finds.
In a database that Django owns it creates only tables named regent_*.

The first time, at a terminal, it offers to create a superuser.`,
		Example: c.examples("--db sqlite:site.sqlite3 migrate"),
		Args:    takes(0),
		RunE:    func(cmd *cobra.Command, _ []string) error { return c.migrate(cmd, noInput) },
	}
	command.Flags().BoolVar(&noInput, "no-input", false, "ask nothing, even at a terminal")
	return command
}

func (c *CLI) migrate(cmd *cobra.Command, noInput bool) error {
	ctx := cmd.Context()
	db, err := c.database(ctx, true)
	if err != nil {
		return err
	}
	s, err := c.open(ctx)
	if err != nil {
		return err
	}
	missing, err := s.Store().MissingTables(ctx)
	if err != nil {
		return err
	}
	if err := s.Migrate(ctx); err != nil {
		return err
	}
	if c.app.Migrate != nil {
		if err := c.app.Migrate(ctx, db, s.Auth); err != nil {
			return err
		}
	}
	if len(missing) == 0 {
		note(cmd, "The database is up to date.")
		return nil
	}
	note(cmd, "Created %s for users and permissions.", count(len(missing), "table"))

	superusers, err := s.Store().Users().Count(ctx, store.UserQuery{IsSuperuser: new(true)})
	if err != nil || superusers > 0 {
		return err
	}
	if t, ok := terminalOf(cmd); ok && !noInput {
		yes, err := t.confirm("There is no superuser. Create one now?", true)
		if err != nil {
			return err
		}
		if yes {
			return createSuperuser(cmd, s, map[string]string{}, passwordSource{})
		}
	}
	note(cmd, "To create a superuser, run '%s createsuperuser'.", c.root.Name())
	return nil
}

func (c *CLI) clearSessionsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "clearsessions",
		Short: "Remove expired sessions, tokens and throttle counts",
		Long: `Remove the sessions, bearer tokens and counts of failed sign-ins that have expired.
They no longer work, but nothing else removes them, so run this daily.`,
		Args: takes(0),
		RunE: c.onSite(func(cmd *cobra.Command, s site, _ []string) error {
			n, err := s.ClearExpired(cmd.Context())
			if err == nil {
				note(cmd, "Removed %s.", count(n, "expired row"))
			}
			return err
		}),
	}
}
