package agreement_test

import (
	"maps"
	"slices"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/store"
)

// Every database has these accounts and groups.
var (
	accounts = []authn.User{
		{ID: 11, Username: "legal", Email: "a@legal", IsActive: true, DateJoined: noon},
		{ID: 12, Username: "le%", Email: "Legal", IsActive: true, IsStaff: true, DateJoined: times[3], LastLogin: &noon},
		{ID: 13, Username: "o'x", FirstName: "légal", DateJoined: times[7], LastLogin: &times[8]},
		{ID: 14, Username: "7", FirstName: "legal ", IsActive: true, IsSuperuser: true, DateJoined: times[9]},
	}
	groups      = []store.Group{{ID: 1, Name: "legal"}, {ID: 2, Name: "le%"}, {ID: 3, Name: "desk:legal"}}
	memberships = map[int64][]int64{11: {1}, 12: {3, 1}, 13: {2}}
)

func accountNodes() nodes {
	byID := nodes{}
	for _, g := range groups {
		byID[g.ID] = newNode(fields{"id": g.ID, "name": g.Name})
	}
	all := nodes{0: missingNode(accountFields(authn.User{}))}
	for _, account := range accounts {
		all[account.ID] = newNode(accountFields(account))
	}
	for id, n := range all {
		n.many["groups"] = byID.all(memberships[id])
	}
	return all
}

func fillAccounts(s *sample, _ dice) {
	all := accountNodes()
	for _, account := range accounts {
		s.rows = append(s.rows, &row{id: account.ID, node: all[account.ID], forms: [...]any{&account, &account, &account}})
	}
}

func fillItems(s *sample, d dice) {
	tags, tagNodes := make([]Tag, 5), nodes{}
	for i := range tags {
		tags[i].Slim = d.slim(int64(i + 1))
		tagNodes.add(tags[i].Slim, nil)
	}
	items, itemNodes := make([]Item, rowCount), nodes{}
	children := map[int64][]int64{}
	for i := range items {
		item := Item{Wide: d.wide(int64(i + 1)), ParentID: d.key(rowCount / 2), OriginID: d.key(rowCount / 2)}
		// The reference's input ends somewhere, so in it no record equals its own parent.
		if item.ParentID != nil && *item.ParentID == item.ID {
			item.ParentID = new(item.ID + 1)
		}
		if item.ParentID != nil {
			children[*item.ParentID] = append(children[*item.ParentID], item.ID)
		}
		items[i], s.wide = item, append(s.wide, item.Wide)
		itemNodes[item.ID] = newNode(item.fields().with(fields{"parent_id": item.ParentID, "origin_id": item.OriginID}))
	}
	missing := missingNode(itemNodes[1].fields)
	missing.one, missing.many = map[string]*node{"parent": missing, "origin": missing}, map[string][]*node{"children": nil, "tags": nil}
	itemNodes[0] = missing

	links, loaded := []ItemTag{{ItemID: 100, TagID: 1}}, slices.Clone(items)
	for i, item := range items {
		var tagIDs []int64
		for _, tag := range d.Perm(len(tags) + 1)[:d.IntN(4)] {
			links, tagIDs = append(links, ItemTag{ItemID: item.ID, TagID: int64(tag + 1)}), append(tagIDs, int64(tag+1))
			if tagNodes[int64(tag+1)] != nil {
				loaded[i].Tags = append(loaded[i].Tags, tags[tag])
			}
		}
		n := itemNodes[item.ID]
		n.one["parent"], n.one["origin"] = itemNodes.at(item.ParentID), itemNodes.at(item.OriginID)
		n.many["children"], n.many["tags"] = itemNodes.all(children[item.ID]), tagNodes.all(tagIDs)

		loaded[i].Parent, loaded[i].Origin = rowAt(loaded, itemNodes, item.ParentID), rowAt(loaded, itemNodes, item.OriginID)
		for _, id := range children[item.ID] {
			loaded[i].Children = append(loaded[i].Children, &loaded[id-1])
		}
		forged := item
		forged.Parent, forged.Origin = &Item{Wide: d.wide(d.forged(item.ParentID).ID)}, &Item{Wide: Wide{ID: d.forged(item.OriginID).ID}}
		forged.Children, forged.Tags = []*Item{{Wide: d.wide(1), ParentID: &item.ID}}, []Tag{{Slim: d.forged(nil)}}
		s.rows = append(s.rows, &row{id: item.ID, node: n, forms: [...]any{&items[i], &loaded[i], &forged}})
	}
	s.inserts = []any{shuffled(d, items), shuffled(d, tags), &links}
}

// rowAt returns the struct that Bun would load for key. The keys of rows start at 1.
func rowAt[T any](rows []T, live nodes, key *int64) *T {
	if key == nil || live[*key] == nil {
		return nil
	}
	return &rows[*key-1]
}

// docTables are the rows that docs relate to, as structs and as nodes.
type docTables struct {
	people  []Person
	covers  []Cover
	remarks []Remark
	reviews []Review

	personNodes, coverNodes, remarkNodes nodes
}

func fillDocs(s *sample, d dice) {
	teams, teamNodes := make([]Team, 3), nodes{0: missingNode(Slim{}.fields())}
	for i := range teams {
		teams[i].Slim = d.slim(int64(i + 1))
		teamNodes.add(teams[i].Slim, nil)
	}
	t := &docTables{
		people:      make([]Person, 4),
		personNodes: nodes{0: missingNode(Slim{}.fields().with(fields{"team_id": nil}))},
		coverNodes:  nodes{0: missingNode(Slim{}.fields().with(fields{"doc_id": nil}))},
		remarkNodes: nodes{},
	}
	t.personNodes[0].one["team"] = teamNodes[0]
	for i := range t.people {
		p := Person{Slim: d.slim(int64(i + 1)), TeamID: d.key(len(teams))}
		p.Team = rowAt(teams, teamNodes, p.TeamID)
		t.people[i] = p
		t.personNodes.add(p.Slim, fields{"team_id": p.TeamID}).one["team"] = teamNodes.at(p.TeamID)
	}
	docs, owners := make([]Doc, rowCount), accountNodes()
	for i := range docs {
		doc := Doc{Wide: d.wide(int64(i + 1)), AuthorID: d.key(len(t.people)), CheckerID: d.key(len(t.people)), DeletedAt: d.deletedAt()}
		n := newNode(doc.fields().with(fields{"author_id": doc.AuthorID, "checker_id": doc.CheckerID, "deleted_at": nullIfZero(doc.DeletedAt)}))
		n.one["owner"], n.one["author"], n.one["checker"] = owners.at(&doc.OwnerID), t.personNodes.at(doc.AuthorID), t.personNodes.at(doc.CheckerID)

		loaded, forged := doc, doc
		loaded.Author = rowAt(t.people, t.personNodes, doc.AuthorID)
		if checker := rowAt(t.people, t.personNodes, doc.CheckerID); checker != nil {
			loaded.Checker = *checker
		}
		t.addRemarks(d, &loaded, n)
		t.addReviews(d, &loaded, n)
		twin := t.addCovers(d, &loaded, n)

		forged.Owner = &authn.User{ID: max(doc.OwnerID, 1), Username: d.text(), IsStaff: true}
		forged.Author, forged.Checker = &Person{Slim: d.forged(doc.AuthorID), TeamID: d.key(len(teams))}, Person{Slim: d.forged(doc.CheckerID)}
		forged.Cover, forged.Remarks = &Cover{Slim: d.forged(nil), DocID: doc.ID}, []Remark{{Slim: d.forged(nil), DocID: doc.ID}}
		forged.Reviewers = []*Person{{Slim: d.forged(doc.AuthorID)}}

		docs[i], s.wide = doc, append(s.wide, doc.Wide)
		s.rows = append(s.rows, &row{id: doc.ID, node: n, twin: twin, forms: [...]any{&docs[i], &loaded, &forged}})
	}
	s.inserts = []any{shuffled(d, docs), &teams, shuffled(d, t.people), shuffled(d, t.covers), shuffled(d, t.remarks), &t.reviews}
}

func (t *docTables) addRemarks(d dice, doc *Doc, n *node) {
	var ids []int64
	for range d.IntN(4) {
		r := Remark{Slim: d.slim(int64(len(t.remarks) + 1)), DocID: doc.ID, AuthorID: d.key(len(t.people))}
		r.Author = rowAt(t.people, t.personNodes, r.AuthorID)
		t.remarks, ids = append(t.remarks, r), append(ids, r.ID)
		t.remarkNodes.add(r.Slim, fields{"doc_id": r.DocID, "author_id": r.AuthorID}).one["author"] = t.personNodes.at(r.AuthorID)
		if r.DeletedAt.IsZero() {
			doc.Remarks = append(doc.Remarks, r)
		}
	}
	n.many["remarks"] = t.remarkNodes.all(ids)
}

func (t *docTables) addReviews(d dice, doc *Doc, n *node) {
	var ids []int64
	for _, i := range d.Perm(len(t.people) + 1)[:d.IntN(4)] {
		id := int64(i + 1)
		// A reviewer may have left, or have left and come back.
		for _, deletedAt := range pick(d, []time.Time{{}}, []time.Time{{}}, []time.Time{noon}, []time.Time{noon, {}}) {
			t.reviews = append(t.reviews, Review{ID: int64(len(t.reviews) + 1), DocID: doc.ID, PersonID: id, DeletedAt: deletedAt})
			if deletedAt.IsZero() && t.personNodes[id] != nil {
				ids, doc.Reviewers = append(ids, id), append(doc.Reviewers, &t.people[i])
			}
		}
	}
	n.many["reviewers"] = t.personNodes.all(ids)
}

// addCovers gives the last doc two covers, and returns its twin unless one is deleted.
func (t *docTables) addCovers(d dice, doc *Doc, n *node) (twin *node) {
	count := pick(d, 0, 1, 1)
	if doc.ID == rowCount {
		count = 2
	}
	n.one["cover"] = t.coverNodes[0]
	for range count {
		c := Cover{Slim: d.slim(int64(len(t.covers) + 1)), DocID: doc.ID}
		t.covers = append(t.covers, c)
		cover := t.coverNodes.add(c.Slim, fields{"doc_id": c.DocID})
		switch {
		case !c.DeletedAt.IsZero():
		case doc.Cover == nil:
			doc.Cover, n.one["cover"] = &c, cover
		default:
			twin = newNode(n.fields)
			twin.one, twin.many = maps.Clone(n.one), n.many
			twin.one["cover"] = cover
		}
	}
	return twin
}
