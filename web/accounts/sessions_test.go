package accounts_test

import (
	"regexp"
	"testing"

	"github.com/regent-auth/regent/internal/testkit/webtest"
)

const (
	firefox = "Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:140.0) Gecko/20100101 Firefox/140.0"
	iPhone  = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_5 like Mac OS X) AppleWebKit/605.1.15 Version/18.5 Mobile/15E148 Safari/604.1"
)

func TestOwnSessions(t *testing.T) {
	webtest.Each(t, with(), func(_ *testing.T, s *webtest.Site) {
		const path = "/accounts/sessions/"
		desk, phone, bob := s.SignIn("ann", "User-Agent", firefox), s.SignIn("ann", "User-Agent", iPhone), s.SignIn("bob")
		page := desk.Get(path).Want(200, "Firefox on Windows", "Safari on iPhone", "127.0.0.1", "This browser").Lacks(desk.Key(), phone.Key(), "Unknown device")
		id := regexp.MustCompile(`value="([^"]+)" aria-label`).FindStringSubmatch(page.Body)[1]

		bob.Post(path, "end", id).LeadsTo(path)
		phone.Is("ann")
		desk.Post(path, "end", id).LeadsTo(path)
		phone.Is(nobody)
		desk.Get(path).Want(200, "That session has ended.")
		desk.Get(path).Lacks("That session has ended.", "iPhone")

		phone = s.SignIn("ann")
		desk.Post(path, "end", "others").LeadsTo(path)
		phone.Is(nobody)
		desk.Is("ann")

		phone = s.SignIn("ann")
		desk.Post(path, "end", "all").LeadsTo("/accounts/logout/")
		phone.Is(nobody)
		desk.Is(nobody)
		bob.Is("bob")
	})
}
