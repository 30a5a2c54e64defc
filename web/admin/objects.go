package admin

import (
	"cmp"
	"slices"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/web/internal/ui"
)

func definition(m authz.Model) *schema.Model { return schema.Of(schema.Handle(m)) }

// findable reports whether the store can read m's objects by their keys.
func findable(m authz.Model) bool {
	def := definition(m)
	return def.Table != "" && def.Key != nil && def.Key.Kind.IsKey()
}

func (s *site) model(name string) (authz.Model, bool) {
	for _, m := range s.engine.Models() {
		if m.String() == name {
			return m, true
		}
	}
	return authz.Model{}, false
}

// object returns what checks take for an object: its row or, where the model has
// no Go type, a Ref. It does not ask whether the actor may view it.
func (v *visit) object(model, key string) (any, error) {
	if m, ok := v.model(model); ok && findable(m) {
		return v.store.Objects().Get(v.ctx, m, key)
	}
	return authz.Ref{Model: model, Key: key}, nil
}

// An object is a row of a registered model, as pages show it.
type object struct {
	Model, Key, Label string
	Columns           []authz.Fact

	model authz.Model
	row   any
}

func (o object) record() record { return record{o.Model, o.Key, o.Label} }

func describe(m authz.Model, row any) (o object, err error) {
	def := definition(m)
	o = object{Model: m.String(), model: m, row: row}
	if o.Key, err = m.Key(row); err != nil {
		return o, err
	}
	var named, first string
	for _, f := range def.Fields {
		if !f.Visible() || f == def.Key {
			continue
		}
		text := shorten(columnText(f, def.Row(row)))
		o.Columns = append(o.Columns, authz.Fact{Path: f.Name, Value: text})
		if slices.Contains([]string{"username", "title", "name"}, f.Name) {
			named = cmp.Or(named, text)
		} else if f.Kind == schema.String {
			first = cmp.Or(first, text)
		}
	}
	o.Label = cmp.Or(named, first, m.Name()+" "+o.Key)
	return o, nil
}

// viewObject returns an object that the actor may view.
func (v *visit) viewObject(model, key string) (object, error) {
	m, ok := v.model(model)
	if !ok || !findable(m) {
		return object{}, authn.ErrNotFound
	}
	row, err := v.store.Objects().Get(v.ctx, m, key)
	if err == nil {
		err = v.guard(row, permOf(m, "view"))
	}
	if err != nil {
		return object{}, err
	}
	return describe(m, row)
}

func (v *visit) objectFrame(o object) page {
	p := v.page(o.Label)
	p.Lead = o.Model + " " + o.Key
	p.Trail = append(p.Trail, ui.Link{Label: o.Model, URL: v.url("objects/" + o.Model + "/")})
	p.Tabs = []ui.Link{v.tab("Grants", v.objectURL("grants", o.Model, o.Key)), v.tab("Who may act on it", v.objectURL("who", o.Model, o.Key))}
	return p
}

type modelsPage struct {
	page
	Models []authz.Model
}

func (v *visit) listModels() error {
	p := modelsPage{page: v.page("Objects")}
	p.Lead = "Find an object to see who may act on it, and to grant or revoke."
	p.Models = slices.DeleteFunc(v.engine.Models(), func(m authz.Model) bool { return !findable(m) })
	slices.SortFunc(p.Models, func(a, b authz.Model) int { return cmp.Compare(a.String(), b.String()) })
	return v.Render("models.html", p)
}

type objectsPage struct {
	page
	Search  []ui.Field
	Objects []object
	Pager   pager
}

func (v *visit) listObjects() error {
	m, ok := v.model(v.R.PathValue("model"))
	if !ok || !findable(m) {
		return errMissing
	}
	listing, err := v.listing(permOf(m, "view"), v.query.Get("q"))
	if err != nil {
		return err
	}
	total, err := v.store.Objects().Count(v.ctx, m, listing)
	if err != nil {
		return err
	}
	p := objectsPage{page: v.page(m.String()), Pager: v.pager(total), Search: v.queryForm().Fill(searchField("Key or text"))}
	listing.Offset, listing.Limit = p.Pager.offset(), pageSize
	rows, err := v.store.Objects().List(v.ctx, m, listing)
	if err != nil {
		return err
	}
	p.Objects = make([]object, len(rows))
	for i, row := range rows {
		if p.Objects[i], err = describe(m, row); err != nil {
			return err
		}
	}
	return v.Render("objects.html", p)
}
