package manage

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/store"
)

// A tally counts users, and keeps the names of the first few.
type tally struct {
	n     int
	names []string
}

func (t *tally) add(name string) {
	t.n++
	if len(t.names) < shownNames {
		t.names = append(t.names, name)
	}
}

func (t *tally) String() string { return count(t.n, "user") + " (" + some(t.names, t.n) + ")" }

func (e *examination) passwords(ctx context.Context) error {
	if !e.has(e.survey.UserTable) || e.config.Users.Store != nil {
		return nil
	}
	var all, weak tally
	unreadable := map[string]*tally{}
	for after := int64(0); ; {
		users, err := e.store.Users().List(ctx, store.UserQuery{Listing: store.Listing{Limit: 1000}, AfterID: after})
		if err != nil {
			return err
		}
		if len(users) == 0 {
			break
		}
		for _, user := range users {
			all.add(user.Username)
			if err := password.Check(user.Password); err != nil && user.Password != "" {
				algorithm := password.Algorithm(user.Password)
				if unreadable[algorithm] == nil {
					unreadable[algorithm] = new(tally)
				}
				unreadable[algorithm].add(user.Username)
			} else if slices.Contains([]string{"md5", "sha1", "unsalted_md5", "unsalted_sha1", "crypt"}, password.Algorithm(user.Password)) {
				weak.add(user.Username)
			}
		}
		after = users[len(users)-1].ID
	}

	for _, algorithm := range slices.Sorted(maps.Keys(unreadable)) {
		why := "it is " + algorithm + ", but malformed, of a kind that Go lacks, or too costly"
		if algorithm == "unknown" {
			why = "its algorithm is none of Django's own"
		}
		e.problem(fmt.Sprintf("Regent cannot read the password hash of %v: %s.", unreadable[algorithm], why),
			"They cannot sign in through Regent.",
			"Have them reset their password, or run '"+e.program+" changepassword USER'.")
	}
	if len(unreadable) == 0 {
		e.ok("Found %s in %s, and no password hash that Regent cannot read.", count(all.n, "user"), e.survey.UserTable)
	}
	if weak.n > 0 {
		e.advise(fmt.Sprintf("The password hash of %v is MD5, SHA-1 or crypt.", &weak),
			"Regent accepts these, but they are quick to crack, and from 5.1 Django reads only the salted MD5.",
			"Have them change their password.")
	}
	if !e.store.DjangoOwned() {
		return nil
	}
	return e.hasher(ctx)
}

// hasher compares what Regent will write with what Django has been writing.
func (e *examination) hasher(ctx context.Context) error {
	sample, err := e.auth.Passwords().Hasher().Hash(ctx, "sample")
	if err != nil {
		return err
	}
	recent, err := e.parts.Users.Table.RecentHashes(ctx, 100)
	if err != nil {
		return err
	}
	ours, theirs, seen, highest := costOf(sample), "", map[string]int{}, 0
	for _, hash := range recent {
		if cost := costOf(hash); password.Check(hash) == nil {
			seen[cost]++
			if seen[cost] > seen[theirs] {
				theirs = cost
			}
			highest = max(highest, iterationsOf(hash))
		}
	}
	const (
		effect = "Django rewrites at sign-in a hash that differs from its own, which ends that user's other sessions."
		mend   = "Set REGENT_PBKDF2_ITERATIONS, or Config.Passwords.Hashing, to match the first of the site's PASSWORD_HASHERS."
	)
	switch n, chosen := iterationsOf(sample), e.config.Passwords.Hashing.Iterations != 0; {
	case theirs == "" && !chosen:
		e.advise("No hash shows how Django is set, so Regent will write "+ours+".", effect, mend)
	// After an upgrade of Django, most hashes are behind its setting for a while.
	case seen[ours] < seen[theirs] && (!chosen || highest == 0 || n < highest):
		e.problem("Regent will write "+ours+", but most recent users have "+theirs+".", effect, mend,
			"Regent writes only PBKDF2 and argon2id: a site with bcrypt or scrypt first should put one of those before it.")
	case n > 0 && n < highest && !chosen:
		e.advise(fmt.Sprintf("Regent will write %s, as most recent users have, but some have %d. Has Django been upgraded?", ours, highest), effect, mend)
	default:
		e.ok("Regent will write %s, as %d of the %d newest hashes are.", ours, seen[ours], len(recent))
	}
	return nil
}

// costOf names a hash's algorithm and cost, and quotes nothing of it.
func costOf(encoded string) string {
	switch c, ok := password.ConfigOf(encoded); {
	case !ok:
		return password.Algorithm(encoded)
	case c.Algorithm == password.PBKDF2:
		return fmt.Sprintf("PBKDF2 at %d iterations", c.Iterations)
	default:
		return fmt.Sprintf("argon2id at m=%d,t=%d,p=%d with a %d-byte digest", c.MemoryKiB, c.Passes, c.Lanes, c.DigestBytes)
	}
}

// iterationsOf is zero for any hash but a readable one of PBKDF2 with SHA-256.
func iterationsOf(encoded string) int {
	config, _ := password.ConfigOf(encoded)
	return config.Iterations
}
