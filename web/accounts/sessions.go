package accounts

import (
	"errors"
	"slices"
	"strings"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/web/internal/serve"
)

type sessionsPage struct {
	page
	Sessions []sessionRow
}

type sessionRow struct{ authn.SessionInfo }

func (v *visit) showSessions() error {
	sessions, err := v.auth.Sessions().List(v.ctx(), v.user(), v.session())
	if err != nil {
		return err
	}
	p := sessionsPage{page: v.page("Your sessions")}
	for _, s := range sessions {
		if s.Current {
			p.Sessions = append([]sessionRow{{s}}, p.Sessions...)
		} else {
			p.Sessions = append(p.Sessions, sessionRow{s})
		}
	}
	return v.Render("sessions.html", p)
}

func (v *visit) endSessions() error {
	sessions := v.auth.Sessions()
	switch end := v.Posted.Get("end"); end {
	case "":
		return serve.ErrForm
	case "all", "others":
		if err := sessions.EndAll(v.ctx(), v.user(), v.session()); err != nil {
			return err
		}
		if end == "all" {
			return v.logout()
		}
		return v.notify("sessions/", "You are signed out everywhere else.")
	default:
		if err := sessions.End(v.ctx(), v.user(), end); err != nil && !errors.Is(err, authn.ErrNotFound) {
			return err
		}
		return v.notify("sessions/", "That session has ended.")
	}
}

// Browsers claim to be one another, so the most specific text comes first.
var (
	browsers = [][2]string{{"Edg", "Edge"}, {"OPR/", "Opera"}, {"Firefox/", "Firefox"}, {"FxiOS/", "Firefox"}, {"Chrome/", "Chrome"}, {"CriOS/", "Chrome"}, {"Safari/", "Safari"}, {"curl/", "curl"}}
	systems  = [][2]string{{"iPhone", "iPhone"}, {"iPad", "iPad"}, {"Android", "Android"}, {"CrOS", "ChromeOS"}, {"Windows", "Windows"}, {"Macintosh", "macOS"}, {"Linux", "Linux"}}
)

// Device says what the browser claimed to be, such as "Firefox on Linux".
func (s sessionRow) Device() string {
	var words []string
	for _, marks := range [][][2]string{browsers, systems} {
		if i := slices.IndexFunc(marks, func(mark [2]string) bool { return strings.Contains(s.Client.UserAgent, mark[0]) }); i >= 0 {
			words = append(words, marks[i][1])
		}
	}
	if words == nil {
		return "Unknown device"
	}
	return strings.Join(words, " on ")
}
