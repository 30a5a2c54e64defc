package store

import (
	"regexp"
	"strings"

	"github.com/regent-auth/regent/authn/password"
)

// hashForms are how hashers that Regent cannot read write their hashes. A site
// may have one in Django, or in a backend of its own.
var hashForms = regexp.MustCompile(`^(?:` + strings.Join([]string{
	`[\w.:+-]+\$[^$\s]+\$+[^$\s]\S*`,       // algorithm$salt$digest, perhaps with more fields
	`[\w.:+-]*\$\S*[\w./+=-]{16}\S*`,       // a long digest, with no salt or as in $2b$12$…
	`\{[\w.-]+\}\S{13,}`,                   // a directory's, such as {SSHA}…
	`[[:xdigit:]]{32}(?:[[:xdigit:]]{8})*`, // a bare digest
}, "|") + `)$`)

// checkHashForm refuses what can only be a password itself. The value is not quoted.
func checkHashForm(encoded string) error {
	knownAlgorithm := strings.HasPrefix(encoded, password.Algorithm(encoded)+"$")
	if encoded == "" || !password.IsUsable(encoded) || knownAlgorithm || hashForms.MatchString(encoded) {
		return nil
	}
	return invalid("password", "it is not in the form of a hash; give a plain password to Auth.SetPassword or Auth.CreateUser, which hash it")
}
