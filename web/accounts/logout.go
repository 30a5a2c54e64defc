package accounts

import (
	"cmp"

	"github.com/regent-auth/regent/adapters/nethttp"
)

// showLogout only asks: were a GET enough, any site could sign a visitor out.
func (v *visit) showLogout() error {
	if v.user() == nil {
		return v.render("logged_out.html", v.page("Signed out"))
	}
	return v.render("logout.html", v.page("Sign out?"))
}

func (v *visit) logout() error {
	if err := nethttp.Logout(v.r); err != nil {
		return err
	}
	return v.redirect(cmp.Or(v.next(), v.config.AfterLogout, v.address("logout/", "")))
}

func (v *visit) logoutThenLogin() error {
	if err := nethttp.Logout(v.r); err != nil {
		return err
	}
	if next := v.next(); next != "" {
		v.guard.RedirectToLogin(v.w, v.r, next)
		return nil
	}
	return v.redirect(v.guard.Redirects().LoginURL)
}
