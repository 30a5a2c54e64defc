package manage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/store"
)

func (c *CLI) createSuperuserCommand() *cobra.Command {
	var source passwordSource
	var extra []string
	command := &cobra.Command{
		Use:   "createsuperuser",
		Short: "Create a user who may do everything",
		Long: `Create an active superuser who is also staff. At a terminal it asks for what the
flags leave out, and for any further field that the site requires. With
--password-stdin it asks nothing.`,
		Example: c.examples(
			"createsuperuser",
			"createsuperuser --username kim --email kim@example.org --password-stdin < password.txt",
			"createsuperuser --field first_name=Kim",
		),
		Args: takes(0),
		RunE: c.onSite(func(cmd *cobra.Command, s site, _ []string) error {
			values := map[string]string{}
			for _, pair := range extra {
				name, value, ok := strings.Cut(pair, "=")
				if !ok || name == "password" {
					return usageError(cmd, errors.New("--field takes NAME=VALUE, for any field but the password"))
				}
				values[name] = value
			}
			for _, name := range []string{"username", "email"} {
				if flag := cmd.Flags().Lookup(name); flag.Changed {
					values[name] = flag.Value.String()
				}
			}
			return createSuperuser(cmd, s, values, source)
		}),
	}
	command.Flags().String("username", "", "the `NAME` to sign in with")
	command.Flags().String("email", "", "the e-mail `ADDRESS`")
	command.Flags().StringArrayVar(&extra, "field", nil, "a further field, as `NAME=VALUE`; may be repeated")
	source.addFlags(command)
	return command
}

// createSuperuser asks for the fields that values lacks.
func createSuperuser(cmd *cobra.Command, s site, values map[string]string, source passwordSource) error {
	ctx, fields := cmd.Context(), s.superuserFields()
	t, interactive := terminalOf(cmd)
	if !interactive && !source.stdin {
		return fmt.Errorf("%w and --username", errNoTerminal)
	}
	for _, f := range fields {
		value, given := values[f.Name]
		var err error
		switch {
		case !given && !source.stdin:
			values[f.Name], err = s.askField(t, f)
		case !given && !f.Optional:
			err = fmt.Errorf("%s is required; give it with %s", f.Name, flagFor(f))
		default:
			err = s.checkField(ctx, f, value)
		}
		if err != nil {
			return err
		}
	}
	raw, err := source.read(cmd, s, &authn.User{
		Username: values["username"], Email: values["email"], FirstName: values["first_name"], LastName: values["last_name"],
	})
	if err != nil {
		return err
	}
	for {
		extra := maps.Clone(values)
		maps.DeleteFunc(extra, func(name, value string) bool { return name == "username" || value == "" })
		user, err := s.CreateSuperuser(ctx, regent.NewUser{Username: strings.TrimSpace(values["username"]), Password: raw, Extra: extra})
		if err == nil {
			note(cmd, "Created the superuser %s.", user.Username)
			return nil
		}
		// Only the store can check some values. Ask for that one again, and keep the rest.
		refused, ok := errors.AsType[*store.FieldError](err)
		i := slices.IndexFunc(fields, func(f authn.Field) bool { return ok && f.Name == refused.Field })
		if i < 0 || source.stdin {
			return err
		}
		t.refuse(err)
		if values[fields[i].Name], err = s.askField(t, fields[i]); err != nil {
			return err
		}
	}
}

// superuserFields returns what to ask for, apart from the password.
func (s site) superuserFields() []authn.Field {
	fields := []authn.Field{{Name: "username", Label: "Username"}, {Name: "email", Label: "E-mail address", Optional: true}}
	required := s.parts.Users.RequiredFields()
	for _, column := range s.parts.Users.Table.RequiredColumns() {
		required = append(required, authn.Field{Name: column, Optional: true})
	}
	for _, f := range required {
		if i := slices.IndexFunc(fields, func(known authn.Field) bool { return known.Name == f.Name }); i >= 0 {
			fields[i].Optional = fields[i].Optional && f.Optional
		} else {
			fields = append(fields, f)
		}
	}
	return fields
}

func flagFor(f authn.Field) string {
	if f.Name == "username" || f.Name == "email" {
		return "--" + f.Name
	}
	return "--field " + f.Name + "=VALUE"
}

func (s site) askField(t terminal, f authn.Field) (string, error) {
	question, ask := cmp.Or(f.Label, f.Name), t.ask
	if f.Optional {
		question += " (optional)"
	}
	if f.Secret {
		ask = t.askSecret
	}
	for {
		value, err := ask(question + ":")
		if err != nil {
			return "", err
		}
		err = s.checkField(t.cmd.Context(), f, value)
		if _, refused := errors.AsType[*store.FieldError](err); !refused {
			return value, err
		}
		t.refuse(err)
	}
}

// checkField refuses, with a FieldError, what can be checked before a password is typed.
func (s site) checkField(ctx context.Context, f authn.Field, value string) error {
	value = strings.TrimSpace(value)
	switch {
	case value == "" && !f.Optional:
		return &store.FieldError{Field: f.Name, Err: errors.New("a value is required")}
	case f.Name == "email" && value != "":
		value = authn.NormalizeEmail(value)
		if err := authn.ValidateEmail(value); err != nil {
			return &store.FieldError{Field: f.Name, Err: err}
		}
		return s.checkLoginNames(ctx, &authn.User{Email: value})
	case f.Name == "username":
		if err := authn.ValidateUsername(authn.NormalizeUsername(value)); err != nil {
			return &store.FieldError{Field: f.Name, Err: err}
		}
		if _, err := s.findUser(ctx, value); !errors.Is(err, authn.ErrNotFound) {
			return cmp.Or[error](err, &store.FieldError{Field: f.Name, Err: authn.ErrUsernameTaken})
		}
		return s.checkLoginNames(ctx, &authn.User{Username: value})
	}
	return nil
}

// checkLoginNames refuses a name or address by which another user signs in.
func (s site) checkLoginNames(ctx context.Context, draft *authn.User) error {
	return s.Store().InTx(ctx, func(ctx context.Context) error { return s.parts.Users.CheckLoginNames(ctx, &authn.User{}, draft) })
}
