package regent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/regent-auth/regent/authn"
)

// Authenticate asks each form backend whose fields are among c, in order, and
// returns the user to give to [Auth.Login]. It does not ask for the second
// factor. For the model backend, c has "username" and "password". Take ctx from
// [Auth.WithClient], or the throttle counts all visitors as one.
//
// The error is [authn.ErrRefused], the same for an unknown name as for a wrong
// password; [authn.ErrThrottled]; [authn.ErrEmailTaken], for an external user;
// or a failure.
func (a *Auth) Authenticate(ctx context.Context, c authn.Credentials) (user *authn.User, err error) {
	var name string
	defer func() { a.reportFailure(ctx, name, err) }()

	// Backends that share a name share one attempt. A success gives back only its
	// own, so that one account's password buys no guesses at another's.
	attempts := map[string]*attempt{}
	for _, b := range a.backends {
		form, ok := b.impl.(authn.FormBackend)
		if !ok {
			continue
		}
		own, typed, ok := pickFields(form.Fields(), c)
		if !ok {
			continue
		}
		if err := checkCredentials(own, form.Fields()); err != nil {
			return nil, err
		}
		name = typed
		try, again := attempts[name]
		if !again {
			if try, err = a.beginAttempt(ctx, "sign-in", name); err != nil {
				return nil, err
			}
			attempts[name] = try
		}

		identity, err := form.Authenticate(ctx, own)
		switch {
		case errors.Is(err, authn.ErrPass):
			continue
		case err == nil:
			user, err = a.resolve(ctx, b, identity)
		case !errors.Is(err, authn.ErrRefused):
			err = fmt.Errorf("regent: backend %s: %w", b.ID, err)
		}
		// An outage is not the visitor's failure, unless an earlier backend has
		// judged the guess already.
		if err == nil || !again && unjudged(ctx, err) {
			try.forgive(ctx)
		}
		return user, err
	}
	return nil, authn.ErrRefused
}

// pickFields returns the credentials that are a backend's, and the account's
// name among them, if all that it needs are there.
func pickFields(fields []authn.Field, c authn.Credentials) (own authn.Credentials, name string, ok bool) {
	own = authn.Credentials{}
	named := false
	for _, f := range fields {
		value, sent := c[f.Name]
		if sent {
			own[f.Name] = value
		} else if !f.Optional {
			return nil, "", false
		}
		if !f.Secret && !named {
			name, named = value, true
		}
	}
	return own, name, true
}

// checkCredentials refuses what must not reach a normaliser, a hasher or SQL.
func checkCredentials(c authn.Credentials, fields []authn.Field) error {
	for _, f := range fields {
		switch value := c[f.Name]; {
		case len(value) > authn.MaxCredentialBytes:
			return fmt.Errorf("%w: %s is longer than %d bytes", authn.ErrRefused, f.Name, authn.MaxCredentialBytes)
		case !utf8.ValidString(value), !f.Secret && !isText(value):
			return fmt.Errorf("%w: %s holds NUL or is not UTF-8", authn.ErrRefused, f.Name)
		}
	}
	return nil
}

// isText reports whether every database stores and compares s as it is.
func isText(s string) bool { return utf8.ValidString(s) && !strings.ContainsRune(s, 0) }

// resolve turns a backend's identity into a user whom it may sign in.
func (a *Auth) resolve(ctx context.Context, b backend, identity authn.Identity) (user *authn.User, err error) {
	switch local := identity.User.IsAuthenticated(); {
	case local == (identity.Subject != ""):
		return nil, fmt.Errorf("regent: backend %s must return an identity with either a User or a Subject, or authn.ErrPass", b.ID)
	case local:
		user, err = a.localUser(ctx, b, identity)
	default:
		user, err = a.externalUser(ctx, b, identity)
	}
	if err != nil {
		return nil, err
	}
	if !b.admits(user) {
		return nil, authn.ErrRefused
	}
	user.Backend = b.ID
	return user, nil
}

func (a *Auth) localUser(ctx context.Context, b backend, identity authn.Identity) (*authn.User, error) {
	user, err := a.requestUser(ctx, b, identity.User.ID)
	if errors.Is(err, authn.ErrNotFound) {
		return nil, authn.ErrRefused
	}
	if err != nil {
		return nil, err
	}
	if cmp.Or(identity.User.Password, user.Password) != user.Password {
		return nil, authn.ErrRefused
	}
	if identity.Stateless {
		return user, nil
	}
	// Only the user of a request carries facts; this one may be kept for longer.
	user.Facts = nil
	return user, a.checkOwner(ctx, b, user)
}

// checkOwner refuses a user who belongs to an external backend other than b.
func (a *Auth) checkOwner(ctx context.Context, b backend, user *authn.User) error {
	owner, err := a.Backends().Owner(ctx, user)
	if err == nil && owner != "" && owner != b.ID {
		return authn.ErrRefused
	}
	return err
}

// admits reports whether b may have user signed in. django-guardian's row for
// the anonymous user is nobody's account.
func (b backend) admits(user *authn.User) bool {
	return (user.IsActive || b.AdmitInactive) && user.Username != authn.AnonymousUsername
}

func (a *Auth) reportFailure(ctx context.Context, name string, err error) {
	hook := a.config.Hooks.SignInFailed
	if hook != nil && (errors.Is(err, authn.ErrRefused) || errors.Is(err, authn.ErrThrottled) || errors.Is(err, authn.ErrEmailTaken)) {
		hook(ctx, name, err)
	}
}
