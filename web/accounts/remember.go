package accounts

import (
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/web/internal/serve"
)

// persistence reads "keep me signed in". A browser sends nothing for an unticked
// box, so the built-in page puts a hidden remember=off beside it.
func (v *visit) persistence() authn.Persistence {
	answers, answered := v.R.PostForm["remember"]
	switch {
	case slices.ContainsFunc(answers, isTicked):
		return authn.Persist
	case answered, v.rememberHasNoHiddenField && v.R.Method == http.MethodPost:
		return authn.UntilBrowserCloses
	}
	return authn.SiteDefault
}

// isTicked lists the values that mean no, since a box may have any value.
func isTicked(answer string) bool {
	return !slices.Contains([]string{"", "0", "false", "no", "off"}, strings.ToLower(strings.TrimSpace(answer)))
}

var (
	rememberInput = regexp.MustCompile(`(?i)<input\b[^>]*\sname\s*=\s*["']?remember(?:["'\s/][^>]*)?>`)
	hiddenType    = regexp.MustCompile(`(?i)\stype\s*=\s*["']?hidden`)
)

// lacksHiddenRememberField reports whether the sign-in page has the box without the hidden
// field, so that a missing value must mean no. If the page cannot be drawn, the
// answer is true, because a shorter session is the safer mistake.
func (s *site) lacksHiddenRememberField() bool {
	blank := &visit{s, &serve.Request{R: new(http.Request)}}
	var html strings.Builder
	if s.pages.Execute(&html, "login.html", blank.loginPage(page{Prefix: s.config.Prefix})) != nil {
		return true
	}
	inputs := rememberInput.FindAllString(html.String(), -1)
	all, boxes := len(inputs), len(slices.DeleteFunc(inputs, hiddenType.MatchString))
	return boxes > all-boxes
}
