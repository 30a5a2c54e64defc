package regent

import (
	"fmt"

	"github.com/regent-auth/regent/internal/factor"
)

// bindSecondFactor hands package totp the store and the keys.
func (a *Auth) bindSecondFactor() (err error) {
	binder, ok := a.config.SecondFactor.(factor.Binder)
	if !ok {
		return nil
	}
	a.config.SecondFactor, err = binder.Bind(factor.Site{
		Name:       a.config.SiteName,
		Store:      a.store.Factors(),
		Keys:       append([]string{a.config.SecretKey}, a.config.SecretKeyFallbacks...),
		Now:        a.now,
		EnsureUser: a.ensureStub,
	})
	if err != nil {
		return fmt.Errorf("regent: Config.SecondFactor: %w", err)
	}
	return nil
}
