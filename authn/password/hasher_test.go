package password_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

type hashCase struct {
	Password, Encoded, Hasher, Note string
	Valid                           bool
}

func newHasher(t testing.TB, config password.Config) *password.Hasher {
	t.Helper()
	h, err := password.New(config)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

func mustHash(t testing.TB, config password.Config, raw string) string {
	t.Helper()
	encoded, err := newHasher(t, config).Hash(t.Context(), raw)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func pbkdf2Of(iterations int) password.Config {
	return password.Config{Algorithm: password.PBKDF2, Iterations: iterations}
}

func argon2Of(memoryKiB, passes int) password.Config {
	return password.Config{MemoryKiB: memoryKiB, Passes: passes}
}

func TestEveryHashGetsDjangosAnswer(t *testing.T) {
	t.Parallel()
	h := newHasher(t, password.InsecureTestConfig())
	for _, c := range dbtest.ReadJSON[[]hashCase](t, "hashes.json") {
		if testing.Short() && strings.HasPrefix(c.Note, "full cost") {
			continue
		}
		if got, err := h.Verify(t.Context(), c.Password, c.Encoded); got != c.Valid || err != nil {
			t.Errorf("%s, %s: Verify = %t, %v; Django says %t", c.Hasher, c.Note, got, err, c.Valid)
		}
		if got := password.Algorithm(c.Encoded); got != c.Hasher {
			t.Errorf("Algorithm(%q) = %q; Django says %q", c.Encoded, got, c.Hasher)
		}
	}
}

func TestAWrittenHashVerifiesAndFitsDjangosColumn(t *testing.T) {
	t.Parallel()
	for prefix, config := range map[string]password.Config{
		"argon2$argon2id$v=19$m=65536,t=2,p=1$": {},
		"pbkdf2_sha256$1000$":                   pbkdf2Of(1000),
	} {
		h, encoded := newHasher(t, config), mustHash(t, config, "пароль")
		if !strings.HasPrefix(encoded, prefix) || len(encoded) > 128 {
			t.Errorf("wrote %q, want at most 128 bytes that start %q", encoded, prefix)
		}
		if ok, err := h.Verify(t.Context(), "пароль", encoded); !ok || err != nil {
			t.Errorf("Verify(%q) = %t, %v", encoded, ok, err)
		}
		if h.NeedsRehash(encoded) {
			t.Errorf("%q needs a rehash at once", encoded)
		}
	}
	if a, b := mustHash(t, pbkdf2Of(1), "same"), mustHash(t, pbkdf2Of(1), "same"); a == b {
		t.Error("two hashes share a salt")
	}
}

func TestNeedsRehash(t *testing.T) {
	t.Parallel()
	const shortSalt = "pbkdf2_sha256$1000$s8jQF3cMHWrI$ddVXDXeKfrte/yCATkHlNJj8UciHhRTtKPFxZvccv14="
	for name, tc := range map[string]struct {
		config  password.Config
		encoded string
		want    bool
	}{
		"fewer iterations": {pbkdf2Of(1000), mustHash(t, pbkdf2Of(999), "x"), true},
		"more iterations":  {pbkdf2Of(1000), mustHash(t, pbkdf2Of(1001), "x"), true},
		"short salt":       {pbkdf2Of(1000), shortSalt, true},
		"less memory":      {argon2Of(64, 1), mustHash(t, argon2Of(32, 1), "x"), true},
		"argon2i":          {argon2Of(64, 1), strings.Replace(mustHash(t, argon2Of(64, 1), "x"), "2id", "2i", 1), true},
		"other algorithm":  {argon2Of(64, 1), mustHash(t, pbkdf2Of(1000), "x"), true},
		"unusable":         {argon2Of(64, 1), password.Unusable(), false},
		"unreadable":       {argon2Of(64, 1), "argon2$", false},
	} {
		if got := newHasher(t, tc.config).NeedsRehash(tc.encoded); got != tc.want {
			t.Errorf("%s: NeedsRehash = %t", name, got)
		}
	}
}

func TestEveryAttemptCostsTheSameWork(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct {
		config, cheaper, other password.Config
		want                   int64
	}{
		"PBKDF2": {pbkdf2Of(2000), pbkdf2Of(300), argon2Of(8, 1), 2000},
		"argon2": {argon2Of(256, 2), argon2Of(64, 1), pbkdf2Of(1), 512},
	} {
		for account, encoded := range map[string]string{
			"current hash":    mustHash(t, tc.config, "right"),
			"cheap old hash":  mustHash(t, tc.cheaper, "right"),
			"other algorithm": mustHash(t, tc.other, "right"),
			"unsalted MD5":    "7c4f29407893c334a6cb7a87bf045c0d",
			"unknown user":    "",
			"unusable":        password.Unusable(),
			"malformed":       "pbkdf2_sha256$2000$salt",
			"absurd cost":     strings.Replace(mustHash(t, pbkdf2Of(7), "right"), "$7$", "$2000000000$", 1),
		} {
			for _, typed := range []string{"right", "wrong"} {
				h := newHasher(t, tc.config)
				if _, err := h.Verify(t.Context(), typed, encoded); err != nil {
					t.Fatal(err)
				}
				if got := h.Stats().Work; got != tc.want {
					t.Errorf("%s, %s, %s password: work = %d, want %d", name, account, typed, got, tc.want)
				}
			}
		}
	}
}

func TestNothingIsHashedPastTheLimits(t *testing.T) {
	t.Parallel()
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	h := newHasher(t, password.InsecureTestConfig())
	for _, tc := range []struct {
		ctx  context.Context
		raw  string
		want error
	}{
		{t.Context(), strings.Repeat("x", password.MaxLength+1), password.ErrTooLong},
		{t.Context(), strings.Repeat("x", 1<<20), password.ErrTooLong},
		{cancelled, "x", context.Canceled},
	} {
		_, hashErr := h.Hash(tc.ctx, tc.raw)
		_, verifyErr := h.Verify(tc.ctx, tc.raw, "")
		if !errors.Is(hashErr, tc.want) || !errors.Is(verifyErr, tc.want) {
			t.Errorf("errors = %v and %v, want %v", hashErr, verifyErr, tc.want)
		}
	}
	if work := h.Stats().Work; work != 0 {
		t.Errorf("work = %d", work)
	}
	if _, err := h.Hash(t.Context(), strings.Repeat("x", password.MaxLength)); err != nil {
		t.Errorf("at the limit: %v", err)
	}
}

func TestNewNamesTheSettingAtFault(t *testing.T) {
	t.Parallel()
	for want, config := range map[string]password.Config{
		"Algorithm":     {Algorithm: "md5"},
		"iterations":    {Iterations: -1},
		"memory":        {MemoryKiB: 1 << 20},
		"passes":        {Passes: 1000},
		"lanes":         {Lanes: 256},
		"MaxConcurrent": {MaxConcurrent: -1},
	} {
		if _, err := password.New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: error = %v, want one about %s", config, err, want)
		}
	}
}

// BenchmarkVerify shows that the kinds of account take about the same time.
func BenchmarkVerify(b *testing.B) {
	for _, algorithm := range []string{password.Argon2, password.PBKDF2} {
		config := password.Config{Algorithm: algorithm}
		cheap := password.Config{Algorithm: algorithm, Iterations: 260_000, MemoryKiB: 16 << 10}
		for _, account := range []struct{ name, encoded string }{
			{"current", mustHash(b, config, "right")},
			{"cheap", mustHash(b, cheap, "right")},
			{"unknown", ""},
		} {
			b.Run(fmt.Sprintf("%s/%s", algorithm, account.name), func(b *testing.B) {
				h := newHasher(b, config)
				for b.Loop() {
					if ok, err := h.Verify(b.Context(), "wrong", account.encoded); ok || err != nil {
						b.Fatal(ok, err)
					}
				}
			})
		}
	}
}
