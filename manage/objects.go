package manage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
)

func (c *CLI) objectsCommand() *cobra.Command {
	var table string
	command := &cobra.Command{
		Use:   "objects USER PERM",
		Short: "List the objects on which a user has a permission",
		Long: `List the keys of the objects on which USER has PERM, in the table's order of keys.
The rules become one SQL query, as they do for a page of a list. A rule that
cannot is an error that names its line.

Where this program has no Go type for the model, the keys are read from the table
that Django would give it, such as news_story, and each one is checked.`,
		Example: c.examples("objects kim news.change_story", "objects - news.view_story    # what the public sees"),
		Args:    takes(2),
		RunE: c.onSite(func(cmd *cobra.Command, s site, args []string) error {
			keys, err := s.allowedKeys(cmd.Context(), args[0], args[1], table)
			if err != nil {
				return err
			}
			return results(cmd, keys)
		}),
	}
	command.Flags().StringVar(&table, "table", "", tableHelp)
	return command
}

const tableHelp = "the table's `NAME`, for a model with no Go type whose table is not APP_MODEL"

// refsPerBatch keeps the query for the grants of a batch small.
const refsPerBatch = 1000

func (s site) allowedKeys(ctx context.Context, username, perm, table string) ([]string, error) {
	user, err := s.user(ctx, username)
	if err != nil {
		return nil, err
	}
	p, err := s.Engine().Permission(ctx, perm)
	if err != nil {
		return nil, err
	}
	model := modelOf(p)
	if m, ok := s.goModel(model); ok {
		if table != "" {
			return nil, errHasTable(model)
		}
		return s.parts.Objects.Keys(ctx, m, func(q *bun.SelectQuery) (*bun.SelectQuery, error) { return s.Filter(ctx, user, perm, q) })
	}

	keys, err := s.parts.Objects.Bare(model, tableOf(model, table)).Keys(ctx)
	if err != nil {
		return nil, tableError(model, err)
	}
	var allowed []string
	for batch := range slices.Chunk(keys, refsPerBatch) {
		refs := make([]authz.Ref, len(batch))
		for i, key := range batch {
			refs[i] = authz.Ref{Model: model, Key: key}
		}
		answers, err := regent.HasObjectPermEach(ctx, s.Auth, user, perm, refs)
		if err != nil {
			return nil, err
		}
		for i, yes := range answers {
			if yes {
				allowed = append(allowed, batch[i])
			}
		}
	}
	return allowed, nil
}

// tableOf returns the table that was named, or else Django's default.
func tableOf(model, named string) string { return cmp.Or(named, strings.Replace(model, ".", "_", 1)) }

func tableError(model string, err error) error {
	if errors.Is(err, authn.ErrNotFound) {
		return fmt.Errorf("%w; this program has no Go type for %s, so name its table with --table", err, model)
	}
	return err
}

func errHasTable(model string) error {
	return fmt.Errorf("--table is for a model with no Go type, and this program has one for %s", model)
}
