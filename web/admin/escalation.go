package admin

import (
	"errors"
	"net/http"
	"slices"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/store"
	"github.com/regent-auth/regent/web/internal/serve"
)

// maxComparedGrants bounds the grants of users that are checked against the
// actor's. Whoever has one beyond that counts as holding more.
const maxComparedGrants = 500

// A judgement is one change as the policies see it. They are asked before
// the change is made and, if it turns out to give anybody more, again after it.
type judgement struct {
	escalation
	// comparison is nil if the policies need none for this actor.
	comparison *comparison
}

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
	j, err := c.newJudgement("user", p, user.Facts)
	if err != nil {
		return err
	}
	if err := c.watch(j, user); err != nil {
		return err
	}
	if j.Target, err = c.privilegesOf(j, user); err != nil {
		return err
	}
	return c.judge(j)
}

// judgeAs is judgeUser for one who has no row: a new user, or the public.
func (c *change) judgeAs(target privileges, p proposal) error {
	j, err := c.newJudgement("user", p, nil)
	if err != nil {
		return err
	}
	j.Target = target
	return c.judge(j)
}

// judgeGroup is judgeUser for a group, which has no ID if it is new.
func (c *change) judgeGroup(group *store.Group, p proposal) error {
	sizes, err := c.parts.Tables.GroupSizes(c.ctx, []int64{group.ID})
	if err != nil {
		return err
	}
	j, err := c.newJudgement("group", p, nil)
	if err != nil {
		return err
	}
	j.Target = privileges{ID: group.ID, Members: sizes[group.ID].Members, holdings: holdings{Groups: []string{group.Name}}}
	members, err := c.watchMembers(j, group)
	if err != nil {
		return err
	}
	for _, member := range members {
		j.Target.HasPublic = j.Target.HasPublic || member.Username == authn.AnonymousUsername
		if len(p.Takes.Permissions) == 0 {
			continue
		}
		s, err := c.privilegesOf(j, member)
		if err != nil {
			return err
		}
		j.Members = append(j.Members, s)
	}
	return c.judge(j)
}

// newJudgement begins a judgement with the facts of the actor and the rules. The
// permissions that target holds are compared even if they are stored nowhere.
func (c *change) newJudgement(kind string, p proposal, target *authz.Subject) (j *judgement, err error) {
	actor := c.who.User()
	p.Kind = kind
	j = &judgement{escalation: escalation{
		Change: p, Actor: privileges{ID: actor.ID, Profile: c.readProfile(actor.Profile)},
		Rules: ruleFacts{Reads: c.parts.Rules.UserFields(), RestrictingGroups: map[string][]string{}},
	}}
	for _, name := range c.parts.Rules.ProfileFields() {
		j.Rules.Reads = append(j.Rules.Reads, profilePrefix+name)
	}
	if j.Actor.Allowed, err = c.engine.Permissions(c.ctx, c.who, authz.ViaAny); err != nil {
		return nil, err
	}
	if j.Actor.Grants, err = c.held(slices.Concat(p.Gives.Grants, p.Takes.Grants)); err != nil {
		return nil, err
	}
	j.comparison, err = c.newComparison(target)
	return j, err
}

// privilegesOf returns what user, whom j watches, has now.
func (c *change) privilegesOf(j *judgement, user *authn.User) (s privileges, err error) {
	facts := user.Facts.User()
	s = privileges{ID: user.ID, IsPublic: user.Username == authn.AnonymousUsername, Profile: c.readProfile(facts.Profile)}
	s.Flags, s.Groups = flagsOf(user), facts.Groups
	s.Permissions = slices.Concat(facts.Permissions, facts.GroupPermissions, facts.BackendPermissions)
	facts.IsActive = true
	if s.Allowed, err = c.engine.Permissions(c.ctx, authz.NewSubject(facts), authz.ViaAny); err != nil {
		return s, err
	}
	grants, err := c.store.Grants().Of(c.ctx, store.ForUser(user.ID))
	for _, g := range grants[:min(len(grants), maxComparedGrants+1)] {
		s.Grants = append(s.Grants, grant{g.Permission, g.Object.Model, g.Object.Key})
	}
	if j.comparison != nil && user.ID != c.actor.ID {
		s.Exceeds = j.comparison.Exceeds(j.comparison.before[user.ID])
		j.noteRestrictingGroups(s.Exceeds, j.comparison.before[user.ID])
	}
	return s, err
}

// judge is the verdict before the change. It leaves j for [change.judgeOutcome].
func (c *change) judge(j *judgement) error {
	if j.Target.Profile == nil {
		j.Target.Profile = map[string]string{}
	}
	// Two are enough to find one who is not the target.
	superusers, err := c.store.Users().List(c.ctx, store.UserQuery{IsActive: new(true), IsStaff: new(true), IsSuperuser: new(true), Listing: store.Listing{Limit: 2}})
	if err != nil {
		return err
	}
	j.OtherSuperusers = len(slices.DeleteFunc(superusers, func(u *authn.User) bool { return j.Change.Kind == "user" && u.ID == j.Target.ID }))
	c.judgement = j
	if err := c.verdict(j); err != nil || j.comparison == nil || !j.Change.movesGrants() {
		return err
	}
	return c.compareGrants(j)
}

func (c *change) verdict(j *judgement) error {
	if j.comparison != nil && j.comparison.err != nil {
		return j.comparison.err
	}
	err := c.decide(j.escalation)
	grants := slices.Clone(j.Target.Grants)
	for _, member := range j.Members {
		grants = append(grants, member.Grants...)
	}
	// Each of these grants costs queries, and matters only to a refusal.
	if _, refused := errors.AsType[*serve.Rejection](err); !refused || len(grants) == 0 {
		return err
	}
	held, err := c.held(grants[:min(len(grants), maxComparedGrants)])
	if err != nil {
		return err
	}
	j.Actor.Grants = append(j.Actor.Grants, held...)
	return c.decide(j.escalation)
}

// held returns those of grants that give nothing beyond what the actor may do.
func (c *change) held(grants []grant) (held []grant, err error) {
	for _, g := range grants {
		obj, err := c.object(g.Model, g.Key)
		ok := errors.Is(err, authn.ErrNotFound) // Its object has been deleted.
		if err == nil {
			ok, err = c.engine.HasObjectPerm(c.ctx, c.who, g.Permission, obj)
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
	if err := c.parts.Rules.Ask(c.ctx, c.who, "escalation.decision", in, &decision); err != nil || decision.Allow {
		return err
	}
	p := serve.Problems{}
	for _, r := range decision.Refusals {
		p.Add(r.Field, r.Reason)
	}
	if len(p) == 0 {
		p.Add("", "The policies do not allow this change.")
	}
	return &serve.Rejection{Status: http.StatusForbidden, Problems: p}
}
