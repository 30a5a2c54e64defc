package regent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/store"
)

// Owner returns the ID of the external backend that user signs in through, or
// "" for a user of the site's own.
func (bs Backends) Owner(ctx context.Context, user *authn.User) (string, error) {
	if !user.IsAuthenticated() {
		return "", nil
	}
	return hidden.Of(bs.a.store).Identities().Backend(ctx, user.ID)
}

// Link hands an existing account over to the backend with this ID, as the person
// whom it knows by subject. The account loses its password, and so its sessions.
// This is the only way to merge accounts; be sure that they are one person's.
func (bs Backends) Link(ctx context.Context, user *authn.User, id, subject string) error {
	a := bs.a
	if !user.IsAuthenticated() {
		return authn.ErrUnauthenticated
	}
	if _, _, err := flow[authn.Backend](a, id); err != nil {
		return err
	}
	if err := checkSubject(subject); err != nil {
		return fmt.Errorf("regent: %w", err)
	}
	linked := *user
	linked.Password = password.Unusable()
	err := a.store.InTx(ctx, func(ctx context.Context) error {
		if err := a.ensureStub(ctx, user); err != nil {
			return err
		}
		if err := hidden.Of(a.store).Identities().Add(ctx, user.ID, id, subject); err != nil {
			return err
		}
		return a.users.Update(ctx, &linked, "password")
	})
	if err == nil {
		user.Password = linked.Password
	}
	return err
}

func checkSubject(subject string) error {
	if subject == "" || !isText(subject) || utf8.RuneCountInString(subject) > authn.MaxSubjectLength {
		return fmt.Errorf("a subject must be 1 to %d characters of UTF-8, without NUL", authn.MaxSubjectLength)
	}
	return nil
}

// externalUser gets or creates the account of whom b knows by identity.Subject.
func (a *Auth) externalUser(ctx context.Context, b backend, identity authn.Identity) (user *authn.User, err error) {
	if err := checkSubject(identity.Subject); err != nil {
		return nil, fmt.Errorf("%w: backend %s: %w", authn.ErrRefused, b.ID, err)
	}
	if a.emailIsUsername() {
		identity.Always.Username = nil
	}
	a.warnOfBadEmail(ctx, b, identity.Subject, identity.Always.Email)
	// Most sign-ins change nothing, and need no lock.
	user, err = a.linkedUser(ctx, b, identity.Subject)
	if err == nil {
		var join, leave []string
		join, leave, err = a.groupChanges(ctx, user.ID, identity.Always.Groups)
		if probe := *user; err != nil || len(join)+len(leave)+len(applyAttributes(&probe, identity.Always)) == 0 {
			return user, err
		}
	} else if !errors.Is(err, authn.ErrNotFound) {
		return nil, err
	}

	err = a.store.InTx(ctx, func(ctx context.Context) error {
		// No index keeps e-mail addresses unique, so such changes take turns.
		if err := hidden.Of(a.store).Identities().Lock(ctx); err != nil {
			return err
		}
		switch user, err = a.linkedUser(ctx, b, identity.Subject); {
		case err == nil:
			return a.updateExternal(ctx, user, identity.Always)
		case errors.Is(err, authn.ErrNotFound):
			user, err = a.createExternal(ctx, b, identity)
		}
		return err
	})
	return user, err
}

// emailIsUsername is true of a custom Django user model that has only an address.
func (a *Auth) emailIsUsername() bool { return a.config.Storage.UsernameColumn == "email" }

func (a *Auth) linkedUser(ctx context.Context, b backend, subject string) (*authn.User, error) {
	id, err := hidden.Of(a.store).Identities().User(ctx, b.ID, subject)
	if err != nil {
		return nil, err
	}
	user, err := a.users.ByID(ctx, id)
	if errors.Is(err, authn.ErrNotFound) {
		// Only an application's own store can lose a user and leave the link.
		return nil, fmt.Errorf("%w: the account has been deleted", authn.ErrRefused)
	}
	return user, err
}

func (a *Auth) createExternal(ctx context.Context, b backend, identity authn.Identity) (*authn.User, error) {
	user := &authn.User{IsActive: true, Password: password.Unusable()}
	a.warnOfBadEmail(ctx, b, identity.Subject, identity.Initial.Email)
	applyAttributes(user, identity.Initial)
	applyAttributes(user, identity.Always)
	if err := a.checkFree(ctx, "email", user.Email, 0); err != nil {
		return nil, err
	}
	if a.emailIsUsername() {
		user.Username = user.Email
	}
	free, err := a.usernameFree(ctx, user.Username, 0)
	if err != nil {
		return nil, err
	}
	if !free {
		wanted := cmp.Or(identity.Always.Username, identity.Initial.Username, &b.ID)
		user.Username = madeUpUsername(*wanted)
	}
	if err := a.insertUser(ctx, user, nil); err != nil {
		return nil, err
	}
	if err := hidden.Of(a.store).Identities().Add(ctx, user.ID, b.ID, identity.Subject); err != nil {
		return nil, err
	}
	groups := map[string]bool{}
	maps.Copy(groups, identity.Initial.Groups)
	maps.Copy(groups, identity.Always.Groups)
	return user, a.setGroups(ctx, user.ID, groups)
}

func (a *Auth) updateExternal(ctx context.Context, user *authn.User, always authn.Attributes) error {
	before := *user
	fields := applyAttributes(user, always)
	if !strings.EqualFold(user.Email, before.Email) {
		if err := a.checkFree(ctx, "email", user.Email, user.ID); err != nil {
			return err
		}
	}
	if user.Username != before.Username {
		free, err := a.usernameFree(ctx, user.Username, user.ID)
		if err != nil {
			return err
		}
		if !free {
			user.Username = before.Username
			fields = slices.DeleteFunc(fields, func(f string) bool { return f == "username" })
		}
	}
	if a.ownStore() {
		if err := a.checkLoginNames(ctx, &before, user); err != nil {
			return err
		}
	}
	if len(fields) > 0 {
		if err := a.users.Update(ctx, user, fields...); err != nil {
			return err
		}
	}
	return a.setGroups(ctx, user.ID, always.Groups)
}

// applyAttributes returns the fields that it changed. A name or address that no
// account could have is left out, since the person cannot mend it here.
func applyAttributes(user *authn.User, attrs authn.Attributes) (fields []string) {
	if attrs.Username != nil {
		if name := authn.NormalizeUsername(*attrs.Username); authn.ValidateUsername(name) == nil {
			fields = assign(fields, "username", &user.Username, &name)
		}
	}
	if attrs.Email != nil && isEmailOrEmpty(*attrs.Email) {
		fields = assign(fields, "email", &user.Email, new(authn.NormalizeEmail(*attrs.Email)))
	}
	fields = assign(fields, "first_name", &user.FirstName, fitName(attrs.FirstName))
	fields = assign(fields, "last_name", &user.LastName, fitName(attrs.LastName))
	fields = assign(fields, "is_active", &user.IsActive, attrs.IsActive)
	fields = assign(fields, "is_staff", &user.IsStaff, attrs.IsStaff)
	return assign(fields, "is_superuser", &user.IsSuperuser, attrs.IsSuperuser)
}

func isEmailOrEmpty(email string) bool {
	email = authn.NormalizeEmail(email)
	return email == "" || authn.ValidateEmail(email) == nil
}

func (a *Auth) warnOfBadEmail(ctx context.Context, b backend, subject string, email *string) {
	if email != nil && !isEmailOrEmpty(*email) {
		a.config.Logger.WarnContext(ctx, "regent: ignoring an e-mail address that is not valid", "backend", b.ID, "subject", subject)
	}
}

func assign[T comparable](fields []string, name string, field, value *T) []string {
	if value == nil || *field == *value {
		return fields
	}
	*field = *value
	return append(fields, name)
}

// fitName cuts a first or last name to what Django's column holds.
func fitName(name *string) *string {
	if name == nil {
		return nil
	}
	return new(fmt.Sprintf("%.150s", strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return -1
		}
		return r
	}, *name)))
}

func (a *Auth) usernameFree(ctx context.Context, name string, owner int64) (bool, error) {
	if name == "" {
		return false, nil
	}
	for _, column := range append(a.loginColumns(), "username") {
		taken, err := a.heldByAnother(ctx, column, name, owner)
		if err != nil || taken {
			return false, err
		}
	}
	return hidden.Of(a.store).Identities().NameFits(ctx, name, owner)
}

// madeUpUsername is recognisable, valid, and in practice unique.
func madeUpUsername(wanted string) string {
	stem := strings.Map(func(r rune) rune {
		if r < utf8.RuneSelf && (unicode.IsLetter(r) || unicode.IsDigit(r) || r == '.' || r == '_') {
			return r
		}
		return -1
	}, strings.SplitN(wanted, "@", 2)[0])
	return fmt.Sprintf("%.30s-%s", cmp.Or(stem, "user"), strings.ToLower(password.Random(8)))
}

func (a *Auth) groupChanges(ctx context.Context, userID int64, wanted map[string]bool) (join, leave []string, err error) {
	if len(wanted) == 0 {
		return nil, nil, nil
	}
	current, err := a.store.Users().Groups(ctx, userID)
	for _, name := range slices.Sorted(maps.Keys(wanted)) {
		// A name may find a group in another case, which must then be left as well.
		exact := func(g store.Group) bool { return g.Name == name }
		alike := func(g store.Group) bool { return strings.EqualFold(g.Name, strings.TrimSpace(name)) }
		if wanted[name] && !slices.ContainsFunc(current, exact) {
			join = append(join, name)
		} else if !wanted[name] && slices.ContainsFunc(current, alike) {
			leave = append(leave, name)
		}
	}
	return join, leave, err
}

func (a *Auth) setGroups(ctx context.Context, userID int64, wanted map[string]bool) error {
	join, leave, err := a.groupChanges(ctx, userID, wanted)
	if err != nil {
		return err
	}
	for _, name := range slices.Concat(join, leave) {
		group, err := a.store.Groups().ByName(ctx, name)
		if errors.Is(err, authn.ErrNotFound) {
			group, err = a.store.Groups().Create(ctx, name)
		}
		if err == nil && wanted[name] {
			err = a.store.Users().AddGroups(ctx, userID, group.ID)
		} else if err == nil {
			err = a.store.Users().RemoveGroups(ctx, userID, group.ID)
		}
		if err != nil {
			return fmt.Errorf("regent: group %q: %w", name, err)
		}
	}
	return nil
}
