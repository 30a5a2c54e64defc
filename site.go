package regent

import (
	"cmp"
	"errors"
	"log/slog"
	"net/url"
	"strings"
	"time"
	"unicode"
)

// A Site is the part of a [Config] that pages and handlers share, with its
// defaults filled in.
type Site struct {
	// Name and URL are SiteName and SiteURL, the latter without a final slash.
	// Either may be empty.
	Name, URL string
	Now       func() time.Time
	Logger    *slog.Logger
}

// Site returns the site's name, address, clock and logger.
func (a *Auth) Site() Site {
	return Site{Name: a.config.SiteName, URL: a.config.SiteURL, Now: a.config.Now, Logger: a.config.Logger}
}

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
