package mail_test

import (
	"context"
	"fmt"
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

func ExampleNewSMTP() {
	sender, err := mail.NewSMTP(mail.SMTPConfig{
		Addr:     "smtp.example.org:587",
		Username: "newsroom",
		Password: os.Getenv("SMTP_PASSWORD"),
	})
	if err != nil {
		log.Fatal(err)
	}

	// A message is checked before the server is contacted.
	fmt.Println(sender.Send(context.Background(), mail.Message{From: "desk@example.org"}))
	// Output: mail: invalid message: it has 0 recipients, and needs 1 to 100
}
