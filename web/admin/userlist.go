package admin

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/store"
	"github.com/regent-auth/regent/web/internal/serve"
	"github.com/regent-auth/regent/web/internal/ui"
)

// A column is a heading of the list. Order is the value of aria-sort.
type column struct{ field, Label, URL, Order string }

// userColumns are all that the query string can sort by: an order is a way to
// read a column, a character at a time.
var userColumns = []column{
	{field: "username", Label: "Username"}, {field: "last_name", Label: "Name"}, {field: "email", Label: "E-mail"},
	{field: "last_login", Label: "Last sign-in"}, {field: "date_joined", Label: "Joined"},
}

type usersPage struct {
	page
	Filters []ui.Field
	Sort    string
	Columns []column
	// Shows has the fields of Columns.
	Shows  map[string]bool
	Users  []*authn.User
	Pager  pager
	CanAdd bool
}

func (v *visit) userQuery() (q store.UserQuery, err error) {
	q.Sort = cmp.Or(v.query.Get("sort"), "username")
	if !slices.ContainsFunc(userColumns, func(c column) bool { return c.field == strings.TrimPrefix(q.Sort, "-") }) {
		return q, serve.Answer(http.StatusBadRequest, "Users cannot be sorted by that.")
	}
	for name, into := range map[string]**bool{"staff": &q.IsStaff, "superuser": &q.IsSuperuser, "active": &q.IsActive} {
		switch value := v.query.Get(name); value {
		case "":
		case "yes", "no":
			*into = new(value == "yes")
		default:
			return q, serve.Answer(http.StatusBadRequest, "The filter “"+name+"” takes yes or no.")
		}
	}
	q.GroupID = number(v.query.Get("group"))
	if q.GroupID <= 0 && v.query.Get("group") != "" {
		return q, serve.Answer(http.StatusBadRequest, "The filter “group” takes a group's number.")
	}
	q.Listing, err = v.listing(v.userPerm("view"), v.query.Get("q"))
	return q, err
}

// pageOfUsers returns the page that the query string asks for.
func (v *visit) pageOfUsers(q store.UserQuery) ([]*authn.User, pager, error) {
	total, err := v.store.Users().Count(v.ctx, q)
	if err != nil {
		return nil, pager{}, err
	}
	p := v.pager(total)
	q.Offset, q.Limit = p.offset(), pageSize
	users, err := v.store.Users().List(v.ctx, q)
	return users, p, err
}

func (v *visit) listUsers() error {
	q, err := v.userQuery()
	if err != nil {
		return err
	}
	p := usersPage{page: v.page("Users"), Sort: q.Sort, Shows: map[string]bool{}}
	if p.Users, p.Pager, err = v.pageOfUsers(q); err != nil {
		return err
	}
	if p.CanAdd, err = v.may(nil, v.permsToAddUser()...); err != nil {
		return err
	}
	groups, err := v.groupOptions(q.GroupID)
	if err != nil {
		return err
	}
	yesNo := func(name, label string) ui.Field {
		return ui.Field{Name: name, Label: label, Type: "select", Options: []ui.Option{{Label: "Any"}, {Value: "yes", Label: "Yes"}, {Value: "no", Label: "No"}}}
	}
	p.Filters = v.queryForm().Fill(searchField("Name or e-mail"), yesNo("staff", "Staff"), yesNo("superuser", "Superuser"), yesNo("active", "Active"),
		ui.Field{Name: "group", Label: "Group", Type: "select", Options: groups})
	for _, c := range userColumns {
		p.Shows[c.field] = v.has(c.field) || c.field == "last_name" && v.has("first_name")
		if !p.Shows[c.field] {
			continue
		}
		if c.field == "username" {
			c.Label = v.usernameLabel()
		}
		c.URL = v.here("sort", c.field)
		switch q.Sort {
		case c.field:
			c.URL, c.Order = v.here("sort", "-"+c.field), "ascending"
		case "-" + c.field:
			c.Order = "descending"
		}
		p.Columns = append(p.Columns, c)
	}
	return v.Render("users.html", p)
}

// groupOptions offers the first groups that the actor may view, and the chosen one.
func (v *visit) groupOptions(chosen int64) ([]ui.Option, error) {
	listing, err := v.listing("auth.view_group", "")
	if err != nil {
		return nil, err
	}
	listing.Limit = maxGroupChoices
	groups, err := v.store.Groups().List(v.ctx, listing)
	if chosen != 0 && !slices.ContainsFunc(groups, func(g store.Group) bool { return g.ID == chosen }) {
		groups = append(groups, store.Group{ID: chosen, Name: "Group " + strconv.FormatInt(chosen, 10)})
	}
	options := []ui.Option{{Label: "Any"}}
	for _, g := range groups {
		options = append(options, ui.Option{Value: strconv.FormatInt(g.ID, 10), Label: g.Name})
	}
	return options, err
}

// orInvalid makes a record that is missing, or hidden, a problem of the field that named it.
func orInvalid(err error, field, text string) error {
	if errors.Is(err, authn.ErrNotFound) {
		return invalid(field, text)
	}
	return err
}

const noSuchUser = "No user that you may view has this name."
