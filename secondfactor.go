package regent

import (
	"fmt"

	"github.com/regent-auth/regent/internal/factor"
	"github.com/regent-auth/regent/internal/hidden"
)

// bindSecondFactor hands package totp the store and the keys.
func (a *Auth) bindSecondFactor() (err error) {
	unbound, ok := a.config.SecondFactor.(hidden.Owner[factor.Bind])
	if !ok {
		return nil
	}
	a.config.SecondFactor, err = hidden.Of(unbound)(factor.Site{
		Name:       a.config.SiteName,
		Store:      hidden.Of(a.store).Factors(),
		Keys:       append([]string{a.config.SecretKey}, a.config.SecretKeyFallbacks...),
		Now:        a.now,
		EnsureUser: a.ensureStub,
	})
	if err != nil {
		return fmt.Errorf("regent: Config.SecondFactor: %w", err)
	}
	return nil
}
