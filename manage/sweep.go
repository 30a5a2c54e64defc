package manage

import (
	"context"
	"errors"

	"github.com/spf13/cobra"
)

func (c *CLI) sweepCommand() *cobra.Command {
	var table string
	var dryRun bool
	command := &cobra.Command{
		Use:   "sweepgrants [APP.MODEL]",
		Short: "Remove the grants on objects that no longer exist",
		Long: `Remove the grants whose object has been deleted. Left in place, such a grant would
pass to the next object that gets the same key.

With no argument it sweeps every model that this program has a Go type for. Name
any other model, such as a Django app's, to sweep that one against its table.`,
		Example: c.examples("sweepgrants --dry-run", "sweepgrants polls.poll", "sweepgrants shop.order --table orders"),
		Args:    takes(0, 1),
		RunE: c.onSite(func(cmd *cobra.Command, s site, args []string) error {
			n, err := s.sweep(cmd.Context(), args, table, dryRun)
			if err != nil {
				return err
			}
			if dryRun {
				note(cmd, "Found %s, and removed nothing.", count(n, "orphaned grant"))
			} else {
				note(cmd, "Removed %s.", count(n, "orphaned grant"))
			}
			if len(args) == 0 && len(s.config.Models) == 0 {
				note(cmd, "Note: only the grants on users and groups were examined. Name any other model, as in '%s news.story'.", cmd.CommandPath())
			}
			return nil
		}),
	}
	command.Flags().StringVar(&table, "table", "", tableHelp)
	command.Flags().BoolVar(&dryRun, "dry-run", false, "count them, and remove nothing")
	return command
}

func (s site) sweep(ctx context.Context, args []string, table string, dryRun bool) (int64, error) {
	var grants interface {
		Orphans(context.Context) (int64, error)
		Sweep(context.Context) (int64, error)
	} = s.Store().Grants()
	var model string
	switch {
	case len(args) > 0:
		model = args[0]
		if err := s.checkModel(ctx, model); err != nil {
			return 0, err
		}
		if _, ok := s.goModel(model); ok {
			return 0, errors.New("this program has a Go type for " + model + ", so it is swept with no argument")
		}
		grants = s.parts.Objects.Bare(model, tableOf(model, table))
	case table != "":
		return 0, errors.New("--table needs the APP.MODEL whose table it is")
	}
	run := grants.Sweep
	if dryRun {
		run = grants.Orphans
	}
	n, err := run(ctx)
	return n, tableError(model, err)
}
