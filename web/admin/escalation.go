package admin

import (
	"encoding/json"
	"errors"
	"net/http"
	"slices"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/store"
)

// maxComparedGrants bounds the grants of a user that are checked against the
// actor's. One who has more counts as holding more.
const maxComparedGrants = 500

// A list is never null in JSON.
type list[T any] []T

// These are the input of policies/escalation.rego.
type (
	proposal struct {
		Kind   string       `json:"kind"`
		Action string       `json:"action"`
		Fields list[string] `json:"fields"`
		Gives  holdings     `json:"gives"`
		Takes  holdings     `json:"takes"`
	}
	holdings struct {
		Flags       list[string] `json:"flags"`
		Groups      list[string] `json:"groups"`
		Permissions list[string] `json:"permissions"`
		// GroupPermissions are those that come with Groups.
		GroupPermissions list[string] `json:"group_permissions"`
		Grants           list[grant]  `json:"grants"`
	}
	grant struct {
		Permission string `json:"permission"`
		Model      string `json:"model"`
		Key        string `json:"key"`
	}
	// A standing is what a user or a group has before the change.
	standing struct {
		holdings
		ID       int64             `json:"id"`
		IsPublic bool              `json:"is_public"`
		Allowed  list[string]      `json:"allowed"`
		Profile  map[string]string `json:"profile"`
		Members  int               `json:"members"`
	}
	ruleFacts struct {
		Reads  list[string]        `json:"reads"`
		Limits map[string][]string `json:"limits"`
	}
	escalation struct {
		Change          proposal  `json:"change"`
		Target          standing  `json:"target"`
		Actor           standing  `json:"actor"`
		Rules           ruleFacts `json:"rules"`
		OtherSuperusers int       `json:"other_superusers"`
	}
)

// MarshalJSON writes an empty list for a nil one.
func (l list[T]) MarshalJSON() ([]byte, error) { return json.Marshal(append([]T{}, l...)) }

func flagsOf(u *authn.User) (names []string) {
	for _, name := range flagNames {
		if *flag(u, name) {
			names = append(names, name)
		}
	}
	return names
}

// judgeUser asks whether the actor may do p to user, whose facts are loaded.
func (c *change) judgeUser(user *authn.User, p proposal) error {
	facts := user.Facts.User()
	target := standing{ID: user.ID, IsPublic: user.Username == authn.AnonymousUsername, Profile: c.readProfile(facts.Profile)}
	target.Flags, target.Groups = flagsOf(user), facts.Groups
	target.Permissions = slices.Concat(facts.Permissions, facts.GroupPermissions, facts.BackendPermissions)
	facts.IsActive = true
	var err error
	if target.Allowed, err = c.auth.Engine().Permissions(c.ctx, authz.NewSubject(facts), authz.ViaAny); err != nil {
		return err
	}
	grants, err := c.store.Grants().Of(c.ctx, store.ForUser(user.ID))
	if err != nil {
		return err
	}
	for _, g := range grants[:min(len(grants), maxComparedGrants+1)] {
		target.Grants = append(target.Grants, grant{g.Permission, g.Object.Model, g.Object.Key})
	}
	p.Kind = "user"
	return c.judge(target, p)
}

// judgeGroup is judgeUser for a group, which has no ID if it is new.
func (c *change) judgeGroup(group *store.Group, p proposal) error {
	sizes, err := hidden.Of(c.store).GroupSizes(c.ctx, []int64{group.ID})
	if err != nil {
		return err
	}
	p.Kind = "group"
	return c.judge(standing{ID: group.ID, Members: sizes[group.ID].Members, holdings: holdings{Groups: []string{group.Name}}}, p)
}

func (c *change) judge(target standing, p proposal) error {
	in, err := c.gather(target, p)
	if err != nil {
		return err
	}
	if in.Actor.Grants, err = c.held(slices.Concat(p.Gives.Grants, p.Takes.Grants)); err != nil {
		return err
	}
	err = c.decide(in)
	// Each of the target's grants costs queries, and matters only to a refusal.
	if _, refused := errors.AsType[*rejection](err); refused && len(target.Grants) > 0 {
		held, err := c.held(target.Grants[:min(len(target.Grants), maxComparedGrants)])
		if err != nil {
			return err
		}
		in.Actor.Grants = append(in.Actor.Grants, held...)
		return c.decide(in)
	}
	return err
}

func (c *change) gather(target standing, p proposal) (in escalation, err error) {
	actor := c.who.User()
	if target.Profile == nil {
		target.Profile = map[string]string{}
	}
	in = escalation{
		Change: p, Target: target, Actor: standing{ID: actor.ID, Profile: c.readProfile(actor.Profile)},
		Rules: ruleFacts{Reads: hidden.Of(c.engine).UserFields(), Limits: map[string][]string{}},
	}
	for _, name := range hidden.Of(c.engine).ProfileFields() {
		in.Rules.Reads = append(in.Rules.Reads, profilePrefix+name)
	}
	for _, perm := range slices.Concat(target.Permissions, p.Gives.Permissions, p.Gives.GroupPermissions) {
		if groups := hidden.Of(c.engine).Limits(perm, actor.Groups); len(groups) > 0 {
			in.Rules.Limits[perm] = groups
		}
	}
	if in.Actor.Allowed, err = c.auth.Engine().Permissions(c.ctx, c.who, authz.ViaAny); err != nil {
		return in, err
	}
	// Two are enough to find one who is not the target.
	superusers, err := c.store.Users().List(c.ctx, store.UserQuery{IsActive: new(true), IsStaff: new(true), IsSuperuser: new(true), Listing: store.Listing{Limit: 2}})
	in.OtherSuperusers = len(slices.DeleteFunc(superusers, func(u *authn.User) bool { return p.Kind == "user" && u.ID == target.ID }))
	return in, err
}

// held returns those of grants that give nothing beyond what the actor may do.
func (c *change) held(grants []grant) (held []grant, err error) {
	for _, g := range grants {
		obj, err := c.object(g.Model, g.Key)
		ok := errors.Is(err, authn.ErrNotFound) // Its object has gone.
		if err == nil {
			ok, err = c.auth.Engine().HasObjectPerm(c.ctx, c.who, g.Permission, obj)
		}
		if ok {
			held = append(held, g)
		} else if err != nil {
			return nil, err
		}
	}
	return held, nil
}

func (c *change) decide(in escalation) error {
	var decision struct {
		Allow    bool
		Refusals []struct{ Field, Reason string }
	}
	if err := hidden.Of(c.engine).Ask(c.ctx, c.who, "escalation.decision", in, &decision); err != nil || decision.Allow {
		return err
	}
	p := problems{}
	for _, r := range decision.Refusals {
		p.add(r.Field, r.Reason)
	}
	if len(p) == 0 {
		p.add("", "The policies do not allow this change.")
	}
	return &rejection{http.StatusForbidden, p}
}
