package sessiondata

import (
	"cmp"
	"math"
	"strconv"
	"time"
)

// expiryName holds a number of seconds, zero for "until the browser closes",
// or, since Django 4.1, an ISO 8601 time. Only numbers are written, since an
// older Django fails on a time.
const expiryName = "_session_expiry"

// A Lifetime is the site's setting for sessions with no expiry of their own.
type Lifetime struct {
	Age             time.Duration
	EndsWithBrowser bool
	// Zone is that of an expiry date that names none. The default is UTC.
	Zone *time.Location
}

// ExpireAfter ends the session d after its last change, or with the browser.
func (s *State) ExpireAfter(d time.Duration) {
	seconds := int64(math.Ceil(max(d, 0).Seconds()))
	s.put(newMember(expiryName, strconv.AppendInt(nil, seconds, 10)))
}

// ExpireByDefault returns the session to the site's setting.
func (s *State) ExpireByDefault() { s.Delete(expiryName) }

// EndsWithBrowser reports whether the cookie has no expiry date.
func (s *State) EndsWithBrowser() bool {
	raw, ok := s.Raw(expiryName)
	if !ok || string(raw) == "null" {
		return s.browserDefault
	}
	seconds, err := strconv.ParseFloat(string(raw), 64)
	return err == nil && seconds == 0
}

// expires returns when the session ends if it is saved at now.
func (s *State) expires(now time.Time, lifetime Lifetime) time.Time {
	raw, _ := s.Raw(expiryName)
	if text, ok := unquote(raw); ok {
		for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05"} {
			if t, err := time.ParseInLocation(layout, text, cmp.Or(lifetime.Zone, time.UTC)); err == nil {
				return t
			}
		}
	}
	seconds, err := strconv.ParseFloat(string(raw), 64)
	if err != nil || seconds == 0 || math.IsNaN(seconds) {
		return now.Add(lifetime.Age)
	}
	const twoCenturies = 200 * 365 * 86400 // A Duration holds 292 years.
	return now.Add(time.Duration(max(-1, min(seconds, twoCenturies))) * time.Second)
}
