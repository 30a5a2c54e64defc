package password

import (
	"context"
	"errors"
	"fmt"
	"strings"
)

// An Owner is what a validator knows of the user whose password it checks. Any
// field may be empty.
type Owner struct {
	Username, FirstName, LastName, Email string
}

// A Validator checks a new password.
type Validator interface {
	// Validate returns nil to accept raw and a [Violation] to refuse it. Any
	// other error means that it could not tell.
	Validate(ctx context.Context, raw string, owner Owner) error
	// Help states the requirement in a sentence, for a form.
	Help() string
}

// A Violation is one reason to refuse a password.
type Violation struct { //nolint:errname // Forms show it as a value.
	// Code is stable, and Django's where it has one: "password_too_short".
	Code string
	// Message is a sentence for the user.
	Message string
}

func (v Violation) Error() string { return v.Message }

// Violations are all the reasons to refuse a password, in the validators' order.
type Violations []Violation //nolint:errname // Forms show it as a list.

func (vs Violations) Error() string {
	messages := make([]string, len(vs))
	for i, v := range vs {
		messages[i] = v.Message
	}
	return strings.Join(messages, " ")
}

// Validators is a list of requirements, all of which a password must meet.
type Validators []Validator

// DefaultValidators returns Django's four, in its order and at its settings.
func DefaultValidators() Validators {
	return Validators{NotSimilar(0.7), MinLength(8), NotCommon(), NotNumeric()}
}

// Validate returns nil if every validator accepts raw, and [Violations] if some
// refuse it. Any other error is from a validator that could not tell. A password
// longer than [MaxLength] reaches no validator; its code is "password_too_long".
func (vs Validators) Validate(ctx context.Context, raw string, owner Owner) error {
	if len(raw) > MaxLength {
		return Violations{{"password_too_long", fmt.Sprintf("This password is longer than %d bytes.", MaxLength)}}
	}
	var found Violations
	for _, v := range vs {
		err := v.Validate(ctx, raw, owner)
		if violation, ok := errors.AsType[Violation](err); ok {
			found = append(found, violation)
		} else if err != nil {
			return fmt.Errorf("password: validating: %w", err)
		}
	}
	if found != nil {
		return found
	}
	return nil
}

// Help returns each validator's requirement.
func (vs Validators) Help() []string {
	help := make([]string, len(vs))
	for i, v := range vs {
		help[i] = v.Help()
	}
	return help
}
