package mail_test

import (
	"context"
	"log"
	"os"

	"github.com/regent-auth/regent/authn/mail"
)

func ExampleConsole() {
	err := mail.Console(os.Stdout).Send(context.Background(), mail.Message{
		From:    "Newsroom <desk@example.org>",
		To:      []string{"kim@example.org"},
		Subject: "Welcome",
		Text:    "Your desk is by the window.",
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// From: Newsroom <desk@example.org>
	// To: kim@example.org
	// Subject: Welcome
	//
	// Your desk is by the window.
	// ------------------------------------------------------------------------
}
