package regent_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/mail"
	"github.com/regent-auth/regent/authn/password"
)

// exampleSiteWithKim returns a site that has the one user kim.
func exampleSiteWithKim(config regent.Config) (*regent.Auth, *authn.User) {
	auth := exampleSite(config)
	user, err := auth.CreateUser(context.Background(), regent.NewUser{Username: "kim", Email: "kim@example.org", Password: "a long passphrase"})
	if err != nil {
		log.Fatal(err)
	}
	return auth, user
}

func ExampleAuth_CreateUser() {
	ctx, auth := context.Background(), exampleSite(regent.Config{})
	user, err := auth.CreateUser(ctx, regent.NewUser{
		Username: "kim",
		Email:    "kim@example.org",
		Password: "a long passphrase",
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(user.Username, user.IsActive, user.IsStaff)
	// Output: kim true false
}

func ExampleAuth_UpdateUser() {
	ctx := context.Background()
	auth, user := exampleSiteWithKim(regent.Config{Backends: []authn.Backend{authn.ModelBackend{By: []string{"username", "email"}}}})
	if _, err := auth.CreateUser(ctx, regent.NewUser{Username: "lee", Email: "lee@example.org"}); err != nil {
		log.Fatal(err)
	}

	user.Email = "lee@example.org"
	err := auth.UpdateUser(ctx, user)
	if errors.Is(err, authn.ErrEmailTaken) {
		fmt.Println("Somebody else signs in with that address.")
	}
	// Output: Somebody else signs in with that address.
}

func ExampleAuth_SetPassword() {
	ctx, session := context.Background(), new(authn.Session)
	auth, user := exampleSiteWithKim(regent.Config{})
	if err := auth.Login(ctx, session, user, authn.SiteDefault); err != nil {
		log.Fatal(err)
	}
	change := func(current, chosen string) error {
		correct, err := auth.CheckPassword(ctx, user, current)
		if err != nil {
			return err
		}
		if !correct {
			return errors.New("the current password is wrong")
		}
		if err := auth.Passwords().Validate(ctx, user, chosen); err != nil {
			return err
		}
		return auth.SetPassword(ctx, session, user, chosen)
	}
	fmt.Println(change("a guess", "purple monkey dishwasher"))
	fmt.Println(change("a long passphrase", "purple monkey dishwasher"))
	fmt.Println(auth.Sessions().User(ctx, session))
	// Output:
	// the current password is wrong
	// <nil>
	// kim <nil>
}

func ExamplePasswords_Validate() {
	ctx := context.Background()
	auth, user := exampleSiteWithKim(regent.Config{})

	err := auth.Passwords().Validate(ctx, user, "12345")
	if violations, ok := errors.AsType[password.Violations](err); ok {
		for _, violation := range violations {
			fmt.Println(violation.Code)
		}
	}
	// Output:
	// password_too_short
	// password_too_common
	// password_entirely_numeric
}

func ExampleSessions_EndAll() {
	ctx, session := context.Background(), new(authn.Session)
	auth, user := exampleSiteWithKim(regent.Config{})
	for _, s := range []*authn.Session{new(authn.Session), session} {
		if err := auth.Login(ctx, s, user, authn.SiteDefault); err != nil {
			log.Fatal(err)
		}
	}

	// Sign the user out everywhere, except in this session.
	if err := auth.Sessions().EndAll(ctx, user, session); err != nil {
		log.Fatal(err)
	}
	remaining, err := auth.Sessions().List(ctx, user, session)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(remaining), remaining[0].Current)
	// Output: 1 true
}

func ExampleAuth_Throttle() {
	auth := exampleSite(regent.Config{Throttle: regent.ThrottleConfig{PerNameAndAddress: 1}})
	r := httptest.NewRequest(http.MethodPost, "/invitation/", nil)
	checkInvitation := func(_, _ string) error { return errors.New("wrong code") }
	email, code := "kim@example.org", "0000"

	for range 2 {
		err := auth.Throttle(auth.WithClient(r), "invitation", email, func() error {
			return checkInvitation(email, code) // Any error counts as a failed attempt.
		})
		fmt.Println(errors.Is(err, authn.ErrThrottled))
	}
	// Output:
	// false
	// true
}

func ExampleTokens_Issue() {
	ctx := context.Background()
	auth, user := exampleSiteWithKim(regent.Config{Backends: []authn.Backend{authn.ModelBackend{}, authn.TokenBackend{}}})
	r := httptest.NewRequest(http.MethodGet, "/api/me", nil)

	secret, token, err := auth.Tokens().Issue(ctx, user, "nightly export", 30*24*time.Hour)
	if err != nil {
		log.Fatal(err)
	}
	r.Header.Set("Authorization", "Bearer "+secret) // The client does this.

	_, caller, err := auth.Sessions().Identify(r, "")
	fmt.Println(caller, err)
	if err := auth.Tokens().Revoke(ctx, user, token.ID); err != nil {
		log.Fatal(err)
	}
	_, _, err = auth.Sessions().Identify(r, "")
	fmt.Println(errors.Is(err, authn.ErrRefused))
	// Output:
	// kim <nil>
	// true
}

func ExampleMessages() {
	ctx := context.Background()
	auth, user := exampleSiteWithKim(regent.Config{})

	if err := auth.Messages().Add(ctx, user, authn.LevelSuccess, "Your story was published."); err != nil {
		log.Fatal(err)
	}
	messages, err := auth.Messages().Take(ctx, user) // in a later request
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(messages[0].Level, messages[0].Text)
	// Output: success Your story was published.
}

func Example_hooks() {
	auth, _ := exampleSiteWithKim(regent.Config{
		Hooks: authn.Hooks{
			SignedIn: func(ctx context.Context, user *authn.User, _ *authn.Session) {
				fmt.Println(user.Username, "signed in from", authn.ClientFrom(ctx).Addr)
			},
		},
	})
	r := httptest.NewRequest(http.MethodPost, "/login/", nil)
	signInWith(auth.WithClient(r), auth, new(authn.Session), "kim", "a long passphrase")
	// Output: kim signed in from 192.0.2.1
}

func Example_proxyHeader() {
	auth, _ := exampleSiteWithKim(regent.Config{
		TrustedProxies: []netip.Prefix{netip.MustParsePrefix("10.0.0.5/32")},
		Backends: []authn.Backend{
			authn.RemoteUserBackend{Header: "X-Remote-User", ExistingUsers: true},
		},
	})
	for _, peer := range []string{"10.0.0.5:4000", "192.0.2.1:4000"} {
		r := httptest.NewRequest(http.MethodGet, "/", nil)
		r.RemoteAddr = peer
		r.Header.Set("X-Remote-User", "kim")
		_, user, err := auth.Sessions().Identify(r, "")
		fmt.Println(user, err)
	}
	// Output:
	// kim <nil>
	// AnonymousUser <nil>
}

func ExampleBackends_Link() {
	ctx := context.Background()
	library := Library{authn.BackendInfo{ID: "library"}, map[string]string{"1042": "8315"}}
	auth, user := exampleSiteWithKim(regent.Config{Backends: []authn.Backend{authn.ModelBackend{}, library}})

	// From now on, this user is the person whom the backend "library" knows as "1042".
	err := auth.Backends().Link(ctx, user, "library", "1042")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(auth.Authenticate(ctx, authn.Credentials{"card": "1042", "pin": "8315"}))
	// Output: kim <nil>
}

func ExampleAuth_MailUser() {
	ctx := context.Background()
	auth, user := exampleSiteWithKim(regent.Config{Mail: mail.Console(os.Stdout), MailFrom: "desk@example.org"})

	err := auth.MailUser(ctx, user, mail.Message{Subject: "Welcome", Text: "Your desk is ready."})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// From: desk@example.org
	// To: kim@example.org
	// Subject: Welcome
	//
	// Your desk is ready.
	// ------------------------------------------------------------------------
}

func ExampleResets_Link() {
	ctx, auth := context.Background(), exampleSite(regent.Config{SiteURL: "https://news.example.org"})
	user, err := auth.CreateUser(ctx, regent.NewUser{Username: "lee"})
	if err != nil {
		log.Fatal(err)
	}

	link, err := auth.Resets().Link(ctx, user)
	if err != nil {
		log.Fatal(err)
	}
	invitation := link.SiteURL + "/accounts/reset/" + link.UID + "/" + link.Token + "/"

	fmt.Println(invitation[:len(invitation)-len(link.Token)-1])
	fmt.Println(auth.Resets().Finish(ctx, link.UID, link.Token, "purple monkey dishwasher"))
	// Output:
	// https://news.example.org/accounts/reset/MQ/
	// lee <nil>
}
