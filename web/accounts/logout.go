package accounts

import (
	"cmp"

	"github.com/regent-auth/regent/adapters/nethttp"
)

// showLogout only asks: were a GET enough, any site could sign a visitor out.
func (v *visit) showLogout() error {
	if v.user() == nil {
		return v.Render("logged_out.html", v.page("Signed out"))
	}
	return v.Render("logout.html", v.page("Sign out?"))
}

func (v *visit) logout() error {
	if err := nethttp.Logout(v.R); err != nil {
		return err
	}
	return v.Redirect(cmp.Or(v.next(), v.config.AfterLogout, v.address("logout/", "")))
}

func (v *visit) logoutThenLogin() error {
	if err := nethttp.Logout(v.R); err != nil {
		return err
	}
	if next := v.next(); next != "" {
		v.Guard.RedirectToLogin(v.W, v.R, next)
		return nil
	}
	return v.Redirect(v.Guard.Redirects().LoginURL)
}
