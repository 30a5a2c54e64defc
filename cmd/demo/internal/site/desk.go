package site

import (
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	regentecho "github.com/regent-auth/regent/adapters/echo"
	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/cmd/demo/internal/news"
)

// A desk is a user's own page: their profile, permissions and a bearer token.
type desk struct {
	HasProfile  bool
	Bio         string
	Faults      []string
	Permissions []string
	// Token is shown once, when it is issued.
	Token, SiteURL string
}

var deskPage = pageOf[desk]("desk.html")

func (s *site) deskOf(c echo.Context) (d desk, err error) {
	ctx, user := c.Request().Context(), regentecho.User(c)
	d = desk{HasProfile: s.Layout.Own, SiteURL: s.Auth.Site().URL}
	if d.Bio, err = s.bio(ctx, user); err != nil {
		return d, err
	}
	d.Permissions, err = s.Auth.Permissions(ctx, user, authz.ViaAny)
	return d, err
}

func (s *site) showDesk(c echo.Context) error {
	d, err := s.deskOf(c)
	if err != nil {
		return err
	}
	return deskPage.render(s, c, http.StatusOK, d)
}

func (s *site) saveProfile(c echo.Context) error {
	if !s.Layout.Own {
		return echo.ErrNotFound
	}
	d, err := s.deskOf(c)
	if err != nil {
		return err
	}
	f, err := readForm(c)
	if err != nil {
		return err
	}
	f.text("bio", "line about you", 300, &d.Bio)
	d.Faults = f.faults
	if len(d.Faults) > 0 {
		return deskPage.render(s, c, http.StatusUnprocessableEntity, d)
	}
	// A user that another program created has no profile yet.
	ctx, profile := c.Request().Context(), news.Profile{UserID: regentecho.User(c).ID, Bio: d.Bio}
	if _, err := s.DB.NewInsert().Model(&profile).Ignore().Returning("NULL").Exec(ctx); err != nil {
		return err
	}
	if _, err := s.DB.NewUpdate().Model(&profile).Column("bio").Where("user_id = ?", profile.UserID).Exec(ctx); err != nil {
		return err
	}
	return s.done(c, "/desk/", "Your profile is saved.")
}

func (s *site) issueToken(c echo.Context) error {
	// A token that could issue the next one would never expire.
	if c.Request().Header.Get("Authorization") != "" {
		return nethttp.ErrForbidden
	}
	d, err := s.deskOf(c)
	if err != nil {
		return err
	}
	if d.Token, _, err = s.Auth.Tokens().Issue(c.Request().Context(), regentecho.User(c), "from the desk", time.Hour); err != nil {
		return err
	}
	c.Response().Header().Set("Cache-Control", "no-store")
	return deskPage.render(s, c, http.StatusOK, d)
}

// me answers a session cookie and a bearer token alike.
func me(c echo.Context) error {
	user := regentecho.User(c)
	return c.JSON(http.StatusOK, struct {
		ID       int64  `json:"id"`
		Username string `json:"username"`
		Name     string `json:"name"`
		Email    string `json:"email"`
	}{user.ID, user.Username, user.FullName(), user.Email})
}
