package manage

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/regent-auth/regent/authn"
)

func (c *CLI) tokenCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "token",
		Short: "Issue, list and revoke bearer tokens",
		Long: `A bearer token lets a program act as a user, with the header
"Authorization: Bearer SECRET", on a site that lists the token backend.`,
	}
	var name, lifetime string
	issue := &cobra.Command{
		Use:     "issue USER",
		Short:   "Make a token, and print its secret",
		Long:    "Make a token for USER and print its secret. Only a hash is stored, so it cannot be shown again.",
		Example: c.examples(`token issue kim --name "nightly export" --expires 90d`),
		Args:    takes(1),
		RunE: c.onSite(func(cmd *cobra.Command, s site, args []string) error {
			return issueToken(cmd, s, args[0], name, lifetime)
		}),
	}
	issue.Flags().StringVar(&name, "name", "", "a `TEXT` that says what the token is for")
	issue.Flags().StringVar(&lifetime, "expires", "30d", "how long it lasts: a `DURATION` such as 90d, 12h or 30m")
	command.AddCommand(issue, &cobra.Command{
		Use:   "list USER",
		Short: "List a user's tokens",
		Long:  "List the unexpired tokens of USER, newest first: the ID, the time of expiry and the name, between tabs.",
		Args:  takes(1),
		RunE:  c.onSite(listTokens),
	}, &cobra.Command{
		Use:   "revoke USER ID",
		Short: "Revoke a token",
		Long:  "Revoke the token of USER that has this ID, as 'token list' shows it. It stops working at once.",
		Args:  takes(2),
		RunE:  c.onSite(revokeToken),
	})
	return command
}

func issueToken(cmd *cobra.Command, s site, username, name, expires string) error {
	lifetime, err := parseLifetime(expires)
	if err != nil {
		return usageError(cmd, err)
	}
	user, err := s.account(cmd.Context(), username)
	if err != nil {
		return err
	}
	secret, token, err := s.Tokens().Issue(cmd.Context(), user, name, lifetime)
	if err != nil {
		return err
	}
	note(cmd, "Issued token %s to %s, until %s. Its secret is shown this once.", token.ID, printable(user.Username), timestamp(token.ExpiresAt))
	if !user.IsActive {
		note(cmd, "Note: the user is inactive, so the token will be refused.")
	}
	takesTokens := func(b authn.Backend) bool { _, ok := b.(authn.TokenBackend); return ok }
	switch {
	case len(s.config.Backends) == 0:
		// The program may be cmd/regent, which cannot know the site's backends.
		note(cmd, "Note: the token works only on a site whose Config.Backends lists authn.TokenBackend, as the default does not.")
	case !slices.ContainsFunc(s.Backends().All(), takesTokens):
		note(cmd, "Warning: Config.Backends lists no authn.TokenBackend; until it does, the token signs nobody in.")
	}
	return result(cmd, secret)
}

// parseLifetime reads what time.ParseDuration does, or a whole number of days.
func parseLifetime(text string) (time.Duration, error) {
	const day, maxDays = 24 * time.Hour, 36500
	lifetime, err := time.ParseDuration(text)
	if digits, ok := strings.CutSuffix(text, "d"); ok {
		var days uint64
		days, err = strconv.ParseUint(digits, 10, 16)
		lifetime = time.Duration(days) * day
	}
	if err != nil || lifetime < time.Second || lifetime > maxDays*day {
		return 0, fmt.Errorf("--expires takes a duration from 1s to %dd, such as 90d or 12h, not %.50q", maxDays, text)
	}
	return lifetime, nil
}

func timestamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }

func listTokens(cmd *cobra.Command, s site, args []string) error {
	user, err := s.account(cmd.Context(), args[0])
	if err != nil {
		return err
	}
	tokens, err := s.Tokens().List(cmd.Context(), user)
	if err != nil {
		return err
	}
	for _, token := range tokens {
		if err := result(cmd, token.ID, timestamp(token.ExpiresAt), token.Name); err != nil {
			return err
		}
	}
	return nil
}

func revokeToken(cmd *cobra.Command, s site, args []string) error {
	user, err := s.account(cmd.Context(), args[0])
	if err != nil {
		return err
	}
	err = s.Tokens().Revoke(cmd.Context(), user, args[1])
	if errors.Is(err, authn.ErrNotFound) {
		// What was typed is not quoted, since it may be the secret.
		return fmt.Errorf("%s has no token with that ID; '%s list' shows the IDs", printable(user.Username), cmd.Parent().CommandPath())
	}
	if err == nil {
		note(cmd, "Revoked the token.")
	}
	return err
}
