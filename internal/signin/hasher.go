package signin

import (
	"context"
	"errors"

	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/users"
)

// HashingLikeDjango fills in what c leaves open from the site's own hashes: Django
// rehashes at sign-in whatever differs from its setting, which ends the user's
// other sessions.
func HashingLikeDjango(ctx context.Context, table users.Table, c password.Config, rehash bool) (password.Config, error) {
	if c.Algorithm == "" && c.Iterations != 0 {
		c.Algorithm = password.PBKDF2
	}
	if c.Algorithm != "" && (c.Algorithm != password.PBKDF2 || c.Iterations != 0) {
		return c, nil
	}
	if rehash {
		return c, errors.New("regent: Config.Django.Rehash needs Config.Passwords.Hashing.Iterations, set to Django's own count")
	}
	recent, err := table.RecentHashes(ctx, 100)
	found := commonestHashing(recent, c.Algorithm)
	found.MaxConcurrent, found.MaxWaiting = c.MaxConcurrent, c.MaxWaiting
	return found, err
}

// commonestHashing looks at the hashes of one algorithm, or with "" at all that
// Regent can write. A tie goes to more iterations, and then to the earlier hash.
func commonestHashing(hashes []string, algorithm string) password.Config {
	best, seen := password.Config{Algorithm: password.PBKDF2}, map[password.Config]int{}
	for _, hash := range hashes {
		c, ok := password.ConfigOf(hash)
		if !ok || algorithm != "" && c.Algorithm != algorithm {
			continue
		}
		seen[c]++
		if seen[c] > seen[best] || seen[c] == seen[best] && c.Iterations > best.Iterations {
			best = c
		}
	}
	return best
}
