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
	"github.com/regent-auth/regent/internal/objects"
)

// listFlags are those of the objects command.
type listFlags struct {
	table        string
	limit        uint32
	sql, explain bool
}

func (c *CLI) objectsCommand() *cobra.Command {
	var flags listFlags
	command := &cobra.Command{
		Use:   "objects USER PERM",
		Short: "List the objects on which a user has a permission",
		Long: `List the keys of the objects on which USER has PERM, in the table's order of keys.
The rules become one SQL query, as they do for a page of a list. A rule that
cannot is an error that names its line. The query depends on the user, on the
data and on --limit.

Where this program has no Go type for the model, the keys are read from the table
that Django would give it, such as news_story, and each one is checked.`,
		Example: c.examples("objects kim news.change_story", "objects - news.view_story    # what the public sees",
			"objects kim news.view_story --limit 50 --explain"),
		Args: takes(2),
		RunE: c.onSite(func(cmd *cobra.Command, s site, args []string) error {
			return listObjects(cmd, s, args[0], args[1], flags)
		}),
	}
	command.Flags().StringVar(&flags.table, "table", "", tableHelp)
	command.Flags().Uint32Var(&flags.limit, "limit", 0, "list only the first `N`, as a page would")
	command.Flags().BoolVar(&flags.sql, "sql", false, "print the query, in place of the keys")
	command.Flags().BoolVar(&flags.explain, "explain", false, "print the database's plan for the query, in place of the keys")
	return command
}

const tableHelp = "the table's `NAME`, for a model with no Go type whose table is not APP_MODEL"

// refsPerBatch keeps the query for the grants of a batch small.
const refsPerBatch = 1000

func listObjects(cmd *cobra.Command, s site, username, perm string, flags listFlags) error {
	ctx := cmd.Context()
	user, err := s.user(ctx, username)
	if err != nil {
		return err
	}
	p, err := s.Engine().Permission(ctx, perm)
	if err != nil {
		return err
	}
	model := modelOf(p)
	m, hasType := s.goModel(model)
	switch {
	case hasType && flags.table != "":
		return errHasTable(model)
	case hasType:
		return listFiltered(cmd, s, user, perm, m, flags)
	case flags.sql || flags.explain:
		return fmt.Errorf("this program has no Go type for %s, so its keys are checked one by one and there is no query to show", model)
	}
	keys, err := s.checkedKeys(ctx, user, perm, model, flags.table)
	if err != nil {
		return err
	}
	if flags.limit > 0 {
		keys = keys[:min(len(keys), int(flags.limit))]
	}
	return results(cmd, keys)
}

func listFiltered(cmd *cobra.Command, s site, user *authn.User, perm string, m authz.Model, flags listFlags) error {
	ctx := cmd.Context()
	narrow := func(q *bun.SelectQuery) (*bun.SelectQuery, error) {
		return s.Filter(ctx, user, perm, q.Limit(int64(flags.limit)))
	}
	if !flags.sql && !flags.explain {
		keys, err := s.parts.Objects.Keys(ctx, m, narrow)
		if err != nil {
			return err
		}
		return results(cmd, keys)
	}
	def, err := objects.TableModel(m)
	if err != nil {
		return err
	}
	q, err := narrow(s.parts.Objects.SelectKeys(ctx, def))
	if err != nil {
		return err
	}
	return showQuery(cmd, s, q, flags)
}

func showQuery(cmd *cobra.Command, s site, q *bun.SelectQuery, flags listFlags) error {
	statement, err := q.AppendQuery(q.DB().QueryGen(), nil)
	if err != nil {
		return err
	}
	if flags.sql {
		if err := result(cmd, string(statement)+";"); err != nil || !flags.explain {
			return err
		}
	}
	rows, err := s.parts.DB.Explain(cmd.Context(), string(statement))
	if err != nil {
		return err
	}
	for _, row := range rows {
		if err := result(cmd, row...); err != nil {
			return err
		}
	}
	return nil
}

// checkedKeys reads all keys of a model that has no Go type, and checks each.
func (s site) checkedKeys(ctx context.Context, user *authn.User, perm, model, table string) ([]string, error) {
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
