package manage

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
)

// anonymous is the USER that stands for visitors who are not signed in.
const anonymous = "-"

// user finds a USER by username, or else by what they sign in with. The anonymous user is nil.
func (s site) user(ctx context.Context, name string) (*authn.User, error) {
	if name == anonymous {
		return nil, nil
	}
	user, err := s.findUser(ctx, name)
	if !errors.Is(err, authn.ErrNotFound) {
		return user, err
	}
	switch found, err := s.parts.Users.FindByLoginName(ctx, strings.TrimSpace(name)); {
	case err != nil:
		return nil, err
	case len(found) == 0:
		return nil, fmt.Errorf("there is no user %.160q", name)
	case len(found) > 1:
		return nil, fmt.Errorf("%d users share %.160q; give a username", len(found), name)
	default:
		return found[0], nil
	}
}

// account finds a USER that has to be somebody.
func (s site) account(ctx context.Context, name string) (*authn.User, error) {
	if name == anonymous {
		return nil, errors.New("the anonymous user has no account; give a username")
	}
	return s.user(ctx, name)
}

func (s site) findUser(ctx context.Context, name string) (*authn.User, error) {
	if s.config.Users.Store == nil {
		return s.Store().Users().ByUsername(ctx, name)
	}
	name = authn.NormalizeUsername(strings.TrimSpace(name))
	found, err := s.config.Users.Store.Find(ctx, "username", name)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(found, func(u *authn.User) bool { return u.Username == name }); i >= 0 {
		return found[i], nil
	}
	if len(found) == 1 {
		return found[0], nil
	}
	return nil, authn.ErrNotFound
}

func modelOf(p authz.Permission) string { return p.App + "." + p.Model }

// goModel returns the application's model of that name, if it has one.
func (s site) goModel(name string) (authz.Model, bool) {
	for _, m := range s.Engine().Models() {
		if m.String() == name {
			return m, true
		}
	}
	return authz.Model{}, false
}

// checkModel refuses an APP.MODEL that has no permissions.
func (s site) checkModel(ctx context.Context, name string) error {
	if _, ok := s.goModel(name); ok {
		return nil
	}
	stored, err := s.Store().Permissions().All(ctx)
	if err == nil && !slices.ContainsFunc(stored, func(p authz.Permission) bool { return modelOf(p) == name }) {
		return fmt.Errorf("there is no model %.201q; a model is named like news.story", name)
	}
	return err
}

// object loads the row with that key. For a model with no Go type it returns a
// reference, which counts the grants on the key and asks nothing of the row.
func (s site) object(ctx context.Context, model, key string) (any, error) {
	m, ok := s.goModel(model)
	if !ok {
		if key == "" {
			return nil, errors.New("the KEY is empty")
		}
		return authz.Ref{Model: model, Key: key}, nil
	}
	obj, err := s.Store().Objects().Get(ctx, m, key)
	if errors.Is(err, authn.ErrNotFound) {
		return nil, fmt.Errorf("there is no %s with the key %.255q", model, key)
	}
	return obj, err
}

// A question is a PERM with, if a KEY was given, its object.
type question struct {
	perm string
	// obj is nil for a question about the whole model.
	obj any
}

// question reads the arguments PERM [KEY].
func (s site) question(ctx context.Context, args []string) (question, error) {
	q := question{perm: args[0]}
	p, err := s.Engine().Permission(ctx, q.perm)
	if err == nil && len(args) > 1 {
		q.obj, err = s.object(ctx, modelOf(p), args[1])
	}
	return q, err
}

func (s site) allows(ctx context.Context, user *authn.User, q question) (bool, error) {
	if q.obj == nil {
		return s.HasPerm(ctx, user, q.perm)
	}
	return s.HasObjectPerm(ctx, user, q.perm, q.obj)
}
