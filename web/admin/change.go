package admin

import (
	"context"
	"strconv"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/tables"
	"github.com/regent-auth/regent/store"
)

// A change is a visit inside the transaction of one change.
type change struct {
	visit
	entries []tables.Entry
	// judgement is set once the change has been checked by the policies.
	judgement *judgement
}

// change runs f with its history in one transaction. A lock orders the changes of
// all instances, and the actor's facts are read under that lock. So if two
// superusers demote each other at once, the second is refused.
func (v *visit) change(f func(*change) error) error {
	return v.parts.Tables.Change(v.ctx, func(ctx context.Context) ([]tables.Entry, error) {
		c, actor := &change{visit: *v}, *v.actor
		if err := v.parts.Facts.Load(ctx, &actor); err != nil {
			return nil, err
		}
		c.ctx, c.actor, c.who = ctx, &actor, actor.Facts
		if err := c.enter(); err != nil {
			return nil, err
		}
		if err := f(c); err != nil {
			return nil, err
		}
		return c.entries, c.judgeOutcome()
	})
}

// A record is what a history belongs to.
type record struct{ model, key, label string }

func (s *site) userRecord(u *authn.User) record {
	return record{s.userModel(), strconv.FormatInt(u.ID, 10), u.Username}
}

func groupRecord(g *store.Group) record {
	return record{groupModel, strconv.FormatInt(g.ID, 10), g.Name}
}

func (c *change) log(r record, text string) { c.logAbout(r, party{}, text) }

// logAbout is log for a text that names another user or group.
func (c *change) logAbout(r record, other party, text string) {
	c.entries = append(c.entries, tables.Entry{
		ActorID: c.actor.ID, ActorName: c.actor.Username, Model: r.model, Key: r.key, Label: r.label,
		Text: text, OtherModel: other.model, OtherID: other.id,
	})
}
