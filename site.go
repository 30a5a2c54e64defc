package regent

import (
	"cmp"
	"errors"
	"net/url"
	"strings"
	"unicode"
)

// SiteName returns Config.SiteName, or its default.
func (a *Auth) SiteName() string { return a.config.SiteName }

// SiteURL returns Config.SiteURL, without a final slash.
func (a *Auth) SiteURL() string { return a.config.SiteURL }

// completeSite checks the site's name and address, and fills in the name.
func (c *Config) completeSite() error {
	if strings.ContainsFunc(c.SiteName, unicode.IsControl) {
		return errors.New("regent: Config.SiteName holds a line break or other control character")
	}
	if c.SiteURL == "" {
		return nil
	}
	u, err := url.Parse(c.SiteURL)
	if err != nil || (u.Scheme != "https" && u.Scheme != "http") || u.Hostname() == "" || u.User != nil || strings.ContainsAny(c.SiteURL, "?# ") {
		return errors.New(`regent: Config.SiteURL must be an address such as "https://news.example.org"`)
	}
	c.SiteURL = strings.TrimRight(u.String(), "/")
	c.SiteName = cmp.Or(c.SiteName, u.Hostname())
	return nil
}
