package admin_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	pquerna "github.com/pquerna/otp/totp"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/browsertest"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/internal/testkit/webtest"
)

func (s *site) browserAs(name string) *browsertest.Browser {
	b := browsertest.New(s.t)
	b.Open(s.URL + "/admin/")
	b.Fill("#id_username", name)
	b.Fill("#id_password", webtest.Password)
	b.Enter("#id_password")
	b.See("Administration")
	return b
}

func TestAddAUserGrantAStoryAndSeeWhy(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	b := s.browserAs("root")

	b.Follow(`nav a[href="/admin/users/"]`)
	b.Follow("#add")
	b.Fill("#id_username", "gus t")
	b.Fill("#id_first_name", "Gus")
	b.Enter("#id_first_name")
	b.Inspect("admin-user-add")
	b.Fill("#id_username", "gus")
	b.Follow("#save")
	b.See("Added gus.")

	b.Click(`input[value="Board"]`)
	b.Follow("#save")
	b.See("Added groups: Board")

	b.Follow(`nav a[href="/admin/objects/"]`)
	b.Inspect("admin-models")
	b.Follow(`a[href="/admin/objects/news.story/"]`)
	b.Fill("#id_q", "budget")
	b.Enter("#id_q")
	b.Inspect("admin-objects")
	b.Follow("tbody th a")
	b.Fill("#id_name", "gus")
	b.Click(`#grant input[value="news.change_story"]`)
	b.Follow("#save")
	b.See("Granted news.change_story to gus.")
	b.Inspect("admin-grants")

	b.Follow(`tbody a[href^="/admin/why/"]`)
	b.See("gus may change “Budget”")
	b.See("hold a grant on this object")
	if file, facts := b.Text(".rule figcaption"), b.Texts(".read dd"); !strings.Contains(file, "object.rego") || !slices.Contains(facts, `["news.change_story"]`) {
		t.Errorf("the reason is in %q, with the facts %q", file, facts)
	}
	b.Inspect("admin-why-allowed")
	b.Follow("#everyone")
	b.Inspect("admin-who")
	b.Follow(`a[aria-label^="gus may not delete"]`)
	b.See("Nothing allows it")
	b.Inspect("admin-why-refused")
	b.Follow(".verdict a")
	b.Inspect("admin-user")
	b.Follow(".brand")
	b.Inspect("admin-index")
}

func TestTheOtherPagesInABrowser(t *testing.T) {
	dbtest.Long(t)
	t.Parallel()
	s := newSite(t, withFactor)
	s.addThousandPermissions()
	s.SignIn("ann", "User-Agent", "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0")
	_, _, err := s.Auth.Tokens().Issue(t.Context(), s.Ann, "nightly export", time.Hour)
	s.Must(err)
	factor := s.Auth.SecondFactor().(authn.Enroller)
	must(factor.Confirm(t.Context(), s.Ann, must(pquerna.GenerateCode(must(factor.Begin(t.Context(), s.Ann)).Secret, s.Now()))))
	b := s.browserAs("root")

	user, group := userPath(s.Ann), groupPath(s.board)
	for name, path := range map[string]string{
		"users": "/admin/users/", "password": user + "password/", "access": user + "access/", "delete": user + "delete/",
		"groups": "/admin/groups/", "group-add": "/admin/groups/add/", "members": group + "members/", "why": "/admin/why/", "missing": "/admin/none/",
	} {
		b.Open(s.URL + path)
		b.Inspect("admin-" + name)
	}

	b.Open(s.URL + user + "access/")
	b.Follow("#reset-factor")
	if must(factor.Enrolled(t.Context(), s.Ann)) {
		t.Error("the second factor is still on")
	}

	b.Open(s.URL + group)
	b.Fill("#id_find_permissions", "thing12")
	b.Enter("#id_find_permissions")
	b.Click(`input[value="app04.view_thing123"]`)
	b.Inspect("admin-group")
	s.Exec("UPDATE auth_group SET name = 'Trustees' WHERE id = ?", s.board.ID)
	if status := b.Follow("#save"); status != http.StatusConflict {
		t.Errorf("status %d after another's change", status)
	}
	b.Inspect("admin-conflict")
	b.Follow("#save")
	b.See("Added permissions: app04.view_thing123")
	b.Follow("#sign-out")
	b.Open(s.URL + "/admin/")
	b.See("Sign in")
}
