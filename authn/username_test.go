package authn_test

import (
	"errors"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

func TestNamesAndAddressesAreNormalisedAsByDjango(t *testing.T) {
	data := dbtest.ReadJSON[struct {
		Usernames []struct {
			Typed, Normalized string
			TypedValid        bool `json:"typed_valid"`
			NormalizedValid   bool `json:"normalized_valid"`
		}
		Emails []struct{ Typed, Normalized string }
	}](t, "usernames.json")
	if len(data.Usernames) == 0 || len(data.Emails) == 0 {
		t.Fatal("no cases")
	}
	for _, c := range data.Usernames {
		if got := authn.NormalizeUsername(c.Typed); got != c.Normalized {
			t.Errorf("NormalizeUsername(%+q) = %+q, want %+q", c.Typed, got, c.Normalized)
		}
		for name, valid := range map[string]bool{c.Typed: c.TypedValid, c.Normalized: c.NormalizedValid} {
			valid = valid && utf8.RuneCountInString(name) <= 150 // Django checks the length elsewhere
			if err := authn.ValidateUsername(name); (err == nil) != valid {
				t.Errorf("ValidateUsername(%+q) = %v, want valid: %v", name, err, valid)
			}
		}
	}
	for _, c := range data.Emails {
		if got := authn.NormalizeEmail(c.Typed); got != c.Normalized {
			t.Errorf("NormalizeEmail(%+q) = %+q, want %+q", c.Typed, got, c.Normalized)
		}
	}
}

func TestValidateUsernameNamesTheCause(t *testing.T) {
	huge := strings.Repeat("ｋ", 1<<20)
	for name, want := range map[string]string{
		"AnonymousUser": "reserved", "ANONYMOUSUSER": "reserved", "-": "reserved", "a\xff": "only letters",
		strings.Repeat("é", 151): "150", huge: "150",
	} {
		if err := authn.ValidateUsername(name); !errors.Is(err, authn.ErrInvalidUsername) || !strings.Contains(err.Error(), want) {
			t.Errorf("ValidateUsername(%.20q) = %v, want it to say %q", name, err, want)
		}
	}
	if err := authn.ValidateUsername(strings.Repeat("é", 150)); err != nil {
		t.Error(err)
	}
	if authn.NormalizeUsername(huge) != huge {
		t.Error("a name of 3 MB was normalised")
	}
}

func TestValidateEmail(t *testing.T) {
	for address, valid := range map[string]bool{
		"kim@example.org": true, "o'neil+tag@mail.example.org": true, "zoë@müller.example": true, "root@localhost": true,
		"": false, "kim": false, "kim@": false, "@example.org": false, "a@b@example.org": false, "kim..lee@example.org": false,
		"Kim <kim@example.org>": false, "kim@example.org,lee@example.org": false, "kim@example.org>(x": false,
		"kim@example.org\nBcc: lee@example.org": false, "kim\x00@example.org": false, "kim\xff@example.org": false,
		"kim\u202e@example.org": false, strings.Repeat("a", 243) + "@example.org": false,
	} {
		if err := authn.ValidateEmail(address); (err == nil) != valid || err != nil && !errors.Is(err, authn.ErrInvalidEmail) {
			t.Errorf("ValidateEmail(%.40q) = %v, want valid: %v", address, err, valid)
		}
	}
}
