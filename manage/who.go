package manage

import (
	"slices"

	"github.com/spf13/cobra"
)

func (c *CLI) whoCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "who PERM [KEY]",
		Short: "List the users who have a permission",
		Long: `List the usernames of those who have PERM, sorted: on the whole model or, with a
KEY, on that object. Superusers, groups, grants and rules all count. If visitors
who are not signed in have it too, a note on standard error says so.`,
		Example: c.examples("who news.publish_story", "who news.change_story 7"),
		Args:    takes(1, 2),
		RunE:    c.onSite(who),
	}
}

func who(cmd *cobra.Command, s site, args []string) error {
	ctx := cmd.Context()
	q, err := s.questionAllowingUnknown(cmd, args)
	if err != nil {
		return err
	}
	users := s.UsersWithPerm(ctx, q.perm)
	if q.obj != nil {
		users = s.UsersWithObjectPerm(ctx, q.perm, q.obj)
	}
	// Nothing is printed until all is known, so that an error never leaves a shorter list.
	var names []string
	for user, err := range users {
		if err != nil {
			return err
		}
		names = append(names, user.Username)
	}
	public, err := s.allows(ctx, nil, q)
	if err != nil {
		return err
	}
	if public {
		note(cmd, "Note: visitors who are not signed in are allowed too.")
	}
	slices.Sort(names)
	return results(cmd, names)
}
