package manage

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/regent-auth/regent/authz"
)

func (c *CLI) permsCommand() *cobra.Command {
	var via string
	command := &cobra.Command{
		Use:   "perms USER [APP.MODEL KEY]",
		Short: "List a user's permissions",
		Long: `List the permissions that USER has, sorted: on whole models or, given a model and
a key, on that object. What the rules grant is listed, and what they deny is not.`,
		Example: c.examples("perms kim", "perms kim news.story 7", "perms kim --via groups"),
		Args:    takes(1, 3),
		RunE:    c.onSite(func(cmd *cobra.Command, s site, args []string) error { return perms(cmd, s, via, args) }),
	}
	command.Flags().StringVar(&via, "via", "any", "keep only what is stored for the `HOLDER`: user, groups or any")
	return command
}

func perms(cmd *cobra.Command, s site, holder string, args []string) error {
	ctx := cmd.Context()
	via, ok := map[string]authz.Via{"any": authz.ViaAny, "user": authz.ViaUser, "groups": authz.ViaGroups}[holder]
	if !ok {
		return usageError(cmd, fmt.Errorf("--via takes user, groups or any, not %.50q", holder))
	}
	user, err := s.user(ctx, args[0])
	if err != nil {
		return err
	}
	if len(args) == 1 {
		held, err := s.Permissions(ctx, user, via)
		if err != nil {
			return err
		}
		return results(cmd, held)
	}
	if err := s.checkModel(ctx, args[1]); err != nil {
		return err
	}
	obj, err := s.object(ctx, args[1], args[2])
	if err != nil {
		return err
	}
	held, err := s.ObjectPermissions(ctx, user, via, obj)
	if err != nil {
		return err
	}
	return results(cmd, held)
}
