package password_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

func codes(t *testing.T, err error) (found []string) {
	t.Helper()
	violations, ok := errors.AsType[password.Violations](err)
	if err != nil && !ok {
		t.Fatal(err)
	}
	for _, v := range violations {
		found = append(found, v.Code)
	}
	return found
}

func TestValidatorsGiveDjangosCodes(t *testing.T) {
	t.Parallel()
	type validatorCase struct {
		Password string
		User     struct {
			Username  string
			FirstName string `json:"first_name"`
			LastName  string `json:"last_name"`
			Email     string
		}
		Errors []string
	}
	for _, c := range dbtest.ReadJSON[[]validatorCase](t, "validators.json") {
		got := codes(t, password.DefaultValidators().Validate(t.Context(), c.Password, password.Owner(c.User)))
		if !slices.Equal(got, c.Errors) {
			t.Errorf("%q: got %q, Django says %q", c.Password, got, c.Errors)
		}
	}
}

func TestNotCommonTakesExtraWords(t *testing.T) {
	t.Parallel()
	validators := password.Validators{password.NotCommon("The Daily Planet")}
	for raw, want := range map[string]int{"the daily planet ": 1, "football": 1, "the nightly planet": 0} {
		if got := codes(t, validators.Validate(t.Context(), raw, password.Owner{})); len(got) != want {
			t.Errorf("%q: got %q", raw, got)
		}
	}
}

type failing struct{ err error }

func (f failing) Validate(context.Context, string, password.Owner) error { return f.err }
func (failing) Help() string                                             { return "" }

func TestAValidatorThatFailsIsNotARefusal(t *testing.T) {
	t.Parallel()
	down := errors.New("the breach list is down")
	validators := password.Validators{password.MinLength(8), failing{down}}

	err := validators.Validate(t.Context(), "short", password.Owner{})
	if _, refused := errors.AsType[password.Violations](err); refused || !errors.Is(err, down) {
		t.Errorf("error = %v", err)
	}
	got := codes(t, validators.Validate(t.Context(), strings.Repeat("x", 1<<20), password.Owner{}))
	if !slices.Equal(got, []string{"password_too_long"}) {
		t.Errorf("a megabyte: got %q", got)
	}
}
