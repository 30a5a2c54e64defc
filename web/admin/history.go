package admin

import (
	"errors"
	"strconv"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/tables"
)

const historySize = 10

// A history is one page of entries, newest first.
type history struct {
	Entries []tables.Entry
	Older   string
}

func (v *visit) historyOf(r record) (history, error) {
	return v.history(tables.HistoryQuery{Model: r.model, Key: r.key})
}

func (v *visit) history(q tables.HistoryQuery) (h history, err error) {
	q.Before, q.Limit = number(v.query.Get("before")), historySize+1
	if h.Entries, err = v.parts.Tables.History(v.ctx, q); err != nil {
		return h, err
	}
	if len(h.Entries) > historySize {
		h.Entries = h.Entries[:historySize]
		h.Older = v.here("before", strconv.FormatInt(h.Entries[historySize-1].ID, 10)) + "#history"
	}
	if all, err := v.maySeeRelated(); all || err != nil {
		return h, err
	}
	// The actor has seen whatever their own entries say.
	isAboutOthers := func(e tables.Entry) bool { return e.OtherModel != "" && e.ActorID != v.actor.ID }
	var named []party
	for _, e := range h.Entries {
		if e.ActorID != v.actor.ID {
			named = append(named, party{v.userModel(), e.ActorID})
		}
		if isAboutOthers(e) {
			named = append(named, party{e.OtherModel, e.OtherID})
		}
	}
	visible, err := v.visible(named)
	if errors.Is(err, authz.ErrNotFilterable) {
		err = nil // The history is shown all the same, with no names in it.
	}
	for i, e := range h.Entries {
		if e.ActorID != v.actor.ID && !visible[party{v.userModel(), e.ActorID}] {
			h.Entries[i].ActorName = "Somebody else"
		}
		if isAboutOthers(e) && !visible[party{e.OtherModel, e.OtherID}] {
			h.Entries[i].Text = "A change about a user or group that has been deleted, or that you may not view."
		}
	}
	return h, err
}

type indexPage struct {
	page
	History history
}

func (v *visit) showIndex() (err error) {
	p := indexPage{page: v.page("Administration")}
	p.Lead = "Who is here, what they may do, and why."
	if p.History, err = v.history(tables.HistoryQuery{ActorID: v.actor.ID}); err != nil {
		return err
	}
	return v.Render("index.html", p)
}
