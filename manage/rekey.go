package manage

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/regent-auth/regent/internal/factor"
)

func (c *CLI) rekeyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "rekey",
		Short: "Encrypt the secrets of authenticator apps under the current key",
		Long: `Encrypt under REGENT_SECRET_KEY each authenticator app's secret that is still under
one of REGENT_SECRET_KEY_FALLBACKS. Give both the values that the servers have, and
run it once every server has the new key, before the old one is dropped.

It is safe to repeat, and to run while the site serves. It fails if some secret
opens with no key, after doing the rest.`,
		Args: takes(0),
		RunE: c.onSite(func(cmd *cobra.Command, s site, _ []string) error {
			secrets, ok := s.SecondFactor().(factor.Rekeyer)
			if !ok {
				return errors.New("this program's Config.SecondFactor is not from package totp, so it has no secrets to encrypt")
			}
			// Under a key that ends with this run, every secret would be lost.
			if s.hasTemporaryKey {
				return errors.New("rekey needs the site's current key; set REGENT_SECRET_KEY")
			}
			n, err := secrets.RekeySecrets(cmd.Context())
			note(cmd, "Moved %s to the current key.", count(n, "secret"))
			return err
		}),
	}
}
