package password_test

import (
	"testing"

	"github.com/regent-auth/regent/authn/password"
)

func TestConfigOfGivesBackTheCostOfAHash(t *testing.T) {
	t.Parallel()
	for _, want := range []password.Config{
		{Algorithm: password.PBKDF2, Iterations: 1234},
		{Algorithm: password.Argon2, MemoryKiB: 96, Passes: 3, Lanes: 2, DigestBytes: 16},
		{Algorithm: password.Argon2, MemoryKiB: 64, Passes: 1, Lanes: 1, DigestBytes: 32},
	} {
		hasher, err := password.New(want)
		if err != nil {
			t.Fatal(err)
		}
		encoded, err := hasher.Hash(t.Context(), "tea")
		if got, ok := password.ConfigOf(encoded); err != nil || !ok || got != want {
			t.Errorf("got %+v, %v, %v; want %+v", got, ok, err, want)
		}
	}
	for _, encoded := range []string{"", password.Unusable(), "md5$salt$0123456789abcdef0123456789abcdef", "pbkdf2_sha256$1000$"} {
		if got, ok := password.ConfigOf(encoded); ok {
			t.Errorf("%q gives %+v", encoded, got)
		}
	}
	if _, err := password.New(password.Config{DigestBytes: 8}); err == nil {
		t.Error("a digest of 8 bytes was accepted")
	}
}
