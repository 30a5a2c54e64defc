package manage

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
)

func (c *CLI) canCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "can USER PERM [KEY]",
		Short: "Check a permission, and print why",
		Long: `Check whether USER has PERM, and print the rule that allows it, the reasons that
deny it, or the first condition that each rule failed on.

With no KEY the question is about the whole model. With one it is about that
object, and a permission on the model is not enough: it takes a grant on the
object, or a rule. A PERM with no dot is an app label, and asks whether the user
has any permission of that app.

The exit status is 0 for yes and 1 for no, so a script can branch on it.`,
		Example: c.examples(
			"can kim news.add_story",
			"can kim news.change_story 7",
			"can - news.view_story 7    # a visitor who is not signed in",
			"can kim news               # anything at all in the app",
		),
		Args: takes(2, 3),
		RunE: c.onSite(can),
	}
}

func can(cmd *cobra.Command, s site, args []string) error {
	ctx := cmd.Context()
	user, err := s.user(ctx, args[0])
	if err != nil {
		return err
	}
	if !strings.Contains(args[1], ".") {
		return canUseApp(cmd, s, user, args[1:])
	}
	q, err := s.questionAllowingUnknown(cmd, args[1:])
	if err != nil {
		return err
	}
	var decision authz.Decision
	if q.obj == nil {
		decision, err = s.Explain(ctx, user, q.perm)
	} else {
		decision, err = s.ExplainObject(ctx, user, q.perm, q.obj)
	}
	if err != nil {
		return err
	}
	answer := verdict(cmd, decision.Allowed, decision.String())
	if user != nil && q.obj != nil && !decision.Allowed && !decision.Denied {
		if err := s.noteModelPerm(cmd, user, q.perm); err != nil {
			return err
		}
	}
	return answer
}

// noteModelPerm explains that a model permission does not cover objects, if user has one.
func (s site) noteModelPerm(cmd *cobra.Command, user *authn.User, perm string) error {
	p, err := s.Engine().Permission(cmd.Context(), perm)
	if err != nil {
		return err
	}
	for _, via := range []authz.Via{authz.ViaUser, authz.ViaGroups} {
		held, err := s.Permissions(cmd.Context(), user, via)
		if err != nil {
			return err
		}
		if slices.Contains(held, perm) {
			note(cmd, `Note: %s holds %s, but a model permission does not cover objects by itself.
To make the model's permissions cover all its objects, write in package rules.%s:
  import data.regent.user
  allow if user.has_model_perm`, printable(user.Username), printable(perm), printable(modelOf(p)))
			break
		}
	}
	return nil
}

// questionAllowingUnknown answers for a permission that exists nowhere, as Django does, but
// says so.
func (s site) questionAllowingUnknown(cmd *cobra.Command, args []string) (question, error) {
	q, err := s.question(cmd.Context(), args)
	if errors.Is(err, authz.ErrUnknownPermission) && strings.Contains(args[0], ".") {
		note(cmd, "Note: %s.", sentence(err))
		if len(args) > 1 {
			note(cmd, "It has no model to look the key up in, so the answer is for no object.")
		}
		return q, nil
	}
	return q, err
}

func canUseApp(cmd *cobra.Command, s site, user *authn.User, args []string) error {
	ctx, app := cmd.Context(), args[0]
	if len(args) > 1 {
		return usageError(cmd, fmt.Errorf("%.100q has no dot, so it is an app label and takes no KEY; a permission is named like news.change_story", app))
	}
	allowed, err := s.HasModulePerms(ctx, user, app)
	if err != nil {
		return err
	}
	stored, err := s.Store().Permissions().All(ctx)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(stored, func(p authz.Permission) bool { return p.App == app }) {
		note(cmd, "Note: no stored permission has the app label %.100q. A permission is named like news.change_story.", app)
	}
	if !allowed {
		return verdict(cmd, false, "refused: no permission of the app "+printable(app)+" is allowed")
	}
	held, err := s.Permissions(ctx, user, authz.ViaAny)
	if err != nil {
		return err
	}
	why := []string{"allowed: the app " + printable(app)}
	for _, perm := range held {
		if strings.HasPrefix(perm, app+".") {
			why = append(why, printable(perm))
		}
	}
	return verdict(cmd, true, strings.Join(why, "\n  "))
}

func verdict(cmd *cobra.Command, allowed bool, why string) error {
	for line := range strings.SplitSeq(strings.TrimRight(why, "\n"), "\n") {
		if err := result(cmd, strings.Split(line, "\t")...); err != nil {
			return err
		}
	}
	if !allowed {
		return ErrNo
	}
	return nil
}
