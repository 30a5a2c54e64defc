package password_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

func TestCheckSaysWhyAHashCannotMatch(t *testing.T) {
	t.Parallel()
	const salt = "c2VjcmV0c2FsdA"
	argon2 := func(head string) string { return "argon2$" + head + "$" + salt + "$" + strings.Repeat("A", 43) }
	scrypt := func(n, rp string) string {
		return "scrypt$" + n + "$" + salt + "$" + rp + "$" + strings.Repeat("A", 86) + "=="
	}
	for encoded, want := range map[string]string{
		"pbkdf2_sha256$20000001$" + salt + "$" + strings.Repeat("A", 43) + "=": "20000001 iterations",

		argon2("argon2id$v=19$m=4194304,t=1,p=1"):       "4194304 KiB",
		argon2("argon2id$v=19$m=64,t=4294967297,p=1"):   "passes",
		argon2("argon2id$v=19$m=4096,t=1,p=256"):        "256 lanes",
		argon2("argon2d$v=19$m=64,t=1,p=1"):             "only argon2id and argon2i",
		argon2("argon2i$m=64,t=1,p=1"):                  "version 19",
		scrypt("1073741824", "8$1"):                     "outside the limits",
		scrypt("4611686018427387904", "4$1"):            "outside the limits",
		scrypt("2", "1048576$8"):                        "outside the limits",
		scrypt("262144", "8$64"):                        "outside the limits",
		"bcrypt$$2b$31$" + strings.Repeat("A", 53):      "cost 31",
		"md5$" + strings.Repeat(salt, 100_000) + "$abc": "longer than",
		"md5$" + salt:       "md5 hash: malformed",
		"whirlpool$" + salt: "no known algorithm",
	} {
		err := password.Check(encoded)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), salt) {
			t.Errorf("Check(%.60q) = %v, want an error about %s and no salt", encoded, err, want)
		}
	}
	if err := password.Check(password.Unusable()); err != nil {
		t.Errorf("unusable: %v", err)
	}
}

func TestConfigOfReadsIterations(t *testing.T) {
	t.Parallel()
	for encoded, want := range map[string]int{
		mustHash(t, pbkdf2Of(1234), "x"):                     1234,
		mustHash(t, argon2Of(8, 1), "x"):                     0,
		"pbkdf2_sha1$1000$salt$fDZzT4NhdTsgITt+sd/TxChNaE4=": 0,
		"pbkdf2_sha256$1000":                                 0,

		strings.Replace(mustHash(t, pbkdf2Of(7), "x"), "$7$", "$2000000000$", 1): 0,
	} {
		if got := iterationsOf(encoded); got != want {
			t.Errorf("%q has %d iterations, want %d", encoded, got, want)
		}
	}
}

func TestRandomUsesEveryLegibleCharacterAndNoOther(t *testing.T) {
	t.Parallel()
	text := password.Random(20_000)
	seen := make(map[rune]bool)
	for _, r := range text {
		seen[r] = true
	}
	if len(text) != 20_000 || len(seen) != 55 || strings.ContainsAny(text, "ilI1oO0") {
		t.Errorf("%d characters of %d kinds", len(text), len(seen))
	}
}

func TestUnusable(t *testing.T) {
	t.Parallel()
	a, b := password.Unusable(), password.Unusable()
	if a == b || password.IsUsable(a) || !password.IsUsable("") {
		t.Errorf("Unusable gave %q and %q", a, b)
	}
}

// FuzzVerify holds that no stored text panics, fails, or matches a password that
// it was not made from.
func FuzzVerify(f *testing.F) {
	for _, c := range dbtest.ReadJSON[[]hashCase](f, "hashes.json") {
		if !strings.HasPrefix(c.Note, "full cost") {
			f.Add(c.Encoded)
		}
	}
	// Costs within the limits can still take seconds, which would stall the fuzzer.
	slow := regexp.MustCompile(`[$=]\d{5,}[$,]|t=\d{3}|\$2.\$(0[7-9]|1)`)
	h := newHasher(f, argon2Of(8, 1))
	f.Fuzz(func(t *testing.T, encoded string) {
		unreadable := password.Check(encoded) != nil
		if !unreadable && slow.MatchString(encoded) {
			return
		}
		if ok, err := h.Verify(t.Context(), "in no seed", encoded); ok || err != nil {
			t.Errorf("Verify = %t, %v", ok, err)
		}
		if unreadable && (h.NeedsRehash(encoded) || iterationsOf(encoded) != 0) {
			t.Error("an unreadable hash was read")
		}
	})
}

// iterationsOf is zero for any hash but a readable one of PBKDF2 with SHA-256.
func iterationsOf(encoded string) int {
	config, _ := password.ConfigOf(encoded)
	return config.Iterations
}
