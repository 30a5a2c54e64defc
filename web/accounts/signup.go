package accounts

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/parts"
	"github.com/regent-auth/regent/store"
	"github.com/regent-auth/regent/web/internal/serve"
	"github.com/regent-auth/regent/web/internal/ui"
)

// A SignUpForm makes an ordinary, active account.
type SignUpForm struct {
	// These are the fields username, email, password1 and password2. Email may be empty.
	Username, Email      string
	Password1, Password2 string `json:"-"`
	// Extra holds further columns by name, as [regent.NewUser] takes them. Fill it
	// from a fixed list of fields, never from all that a visitor sent.
	Extra map[string]string
}

// Validate returns [Errors] for what can be checked without making the account.
func (f SignUpForm) Validate(ctx context.Context, auth *regent.Auth) error {
	errs := Errors{}
	owner := &authn.User{Email: f.Email, FirstName: f.Extra["first_name"], LastName: f.Extra["last_name"]}
	if len(f.Username) > authn.MaxCredentialBytes {
		errs.add("username", "This username is too long.")
	} else if errs.require("username", f.Username) {
		owner.Username = authn.NormalizeUsername(f.Username)
		if err := authn.ValidateUsername(owner.Username); err != nil {
			errs.add("username", serve.Sentence(err))
		}
	}
	if strings.TrimSpace(f.Email) != "" && authn.ValidateEmail(authn.NormalizeEmail(f.Email)) != nil {
		errs.add("email", badEmail)
	}
	if err := errs.checkNewPassword(ctx, auth, owner, "password", f.Password1, f.Password2); err != nil {
		return err
	}
	return errs.orNil()
}

// Save makes the account of a valid form. A name that is taken is [Errors]: only
// the database can say so when two people ask at once. Each call costs a hash, so
// too many from one address are [authn.ErrThrottled].
func (f SignUpForm) Save(ctx context.Context, auth *regent.Auth) (*authn.User, error) {
	if err := parts.Of(auth).Throttle.CountSignUp(ctx); err != nil {
		return nil, err
	}
	user, err := auth.CreateUser(ctx, regent.NewUser{Username: f.Username, Email: f.Email, Password: f.Password1, Extra: f.Extra})
	switch refused, ok := errors.AsType[*store.FieldError](err); {
	case errors.Is(err, authn.ErrUsernameTaken):
		return nil, Errors{"username": {"That username is taken."}}
	case ok:
		return nil, Errors{refused.Field: {serve.Sentence(refused.Err)}}
	}
	return user, err
}

// notForSignUp are the form's own fields, and what nobody may choose for themselves.
var notForSignUp = []string{"", "id", "user_id", "username", "password", "password1", "password2", "is_active", "is_staff", "is_superuser", "last_login", "date_joined"}

func (cfg Config) checkSignUp(auth *regent.Auth) error {
	for i, f := range cfg.SignUpFields {
		if slices.Contains(notForSignUp, f.Name) {
			return fmt.Errorf("regent: Config.SignUpFields[%d] cannot be named %q", i, f.Name)
		}
		if err := parts.Of(auth).Users.CheckExtraField(f.Name); err != nil {
			return fmt.Errorf("regent: Config.SignUpFields[%d]: %w", i, err)
		}
	}
	isModel := func(b authn.Backend) bool { _, ok := b.(authn.ModelBackend); return ok }
	if cfg.SignUp && !slices.ContainsFunc(auth.Backends().All(), isModel) {
		return errors.New("regent: Config.SignUp needs an authn.ModelBackend, for the new users to sign in through")
	}
	return nil
}

func (v *visit) signUpFields() []ui.Field {
	email := emailField("E-mail address (optional)", false)
	var extra []ui.Field
	for _, f := range slices.Concat(parts.Of(v.auth).Users.RequiredFields(), v.config.SignUpFields) {
		if f.Name == "email" && !f.Optional {
			email = emailField("E-mail address", true)
		}
	}
	for _, f := range v.config.SignUpFields {
		if f.Name != "email" {
			extra = append(extra, fieldFor(f))
		}
	}
	username := ui.Field{Name: "username", Label: "Username", Autocomplete: "username", Verbatim: true, Required: true}
	if v.Problems["username"] == nil {
		username.Help = []string{"Letters, digits and @ . + - _"}
	}
	return slices.Concat([]ui.Field{username, email}, extra, v.newPasswordFields("password", "Password"))
}

func (v *visit) showSignUp() error {
	return v.Render("signup.html", v.page("Create an account", v.signUpFields()...))
}

func (v *visit) signUp() error {
	form := SignUpForm{v.Posted.Get("username"), v.Posted.Get("email"), v.Posted.Get("password1"), v.Posted.Get("password2"), map[string]string{}}
	for _, f := range v.config.SignUpFields {
		if value := strings.TrimSpace(v.Posted.Get(f.Name)); value != "" && f.Name != "email" {
			form.Extra[f.Name] = value
		}
	}
	errs := Errors{}
	if err := form.Validate(v.ctx(), v.auth); err != nil && !errors.As(err, &errs) {
		return err
	}
	for _, f := range v.signUpFields() {
		if f.Required && f.Type != "password" && errs[f.Name] == nil {
			errs.require(f.Name, strings.TrimSpace(v.Posted.Get(f.Name)))
		}
	}
	if err := check(v, errs.orNil(), v.config.Checks.SignUp, form); err != nil {
		return v.showAgain((*visit).showSignUp, err)
	}
	user, err := form.Save(v.ctx(), v.auth)
	if err != nil {
		return v.showAgain((*visit).showSignUp, err)
	}
	if err := check(v, nil, v.config.Checks.Login, user); err != nil {
		return v.showAgain((*visit).showLogin, err)
	}
	return v.signIn(user, authn.SiteDefault, v.next())
}
