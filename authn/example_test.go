package authn_test

import (
	"fmt"
	"log"

	"github.com/regent-auth/regent/authn"
)

func ExampleSession() {
	session := new(authn.Session) // In a handler, the adapter gives the request's.

	if err := session.Set("basket", []int{7, 12}); err != nil {
		log.Fatal(err)
	}
	var basket []int
	found, err := session.Get("basket", &basket)

	fmt.Println(basket, found, err, session.Modified())
	// Output: [7 12] true <nil> true
}
