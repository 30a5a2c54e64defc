package authz_test

import (
	"context"
	"fmt"
	"log"
	"testing/fstest"

	"github.com/regent-auth/regent/authz"
)

// The engine needs no database: here it guards a plain struct.
func Example() {
	type Invoice struct {
		ID, OwnerID int64
		Paid        bool
	}
	rules := fstest.MapFS{"invoice.rego": {Data: []byte(`
package rules.shop.invoice

allow if input.obj.owner_id == input.user.id

deny contains "paid invoices are final" if {
	input.action != "view"
	input.obj.paid
}`)}}

	ctx := context.Background()
	engine, err := authz.New(ctx, authz.Config{Models: []authz.Model{authz.ModelOf[Invoice]("shop")}, Policies: rules})
	if err != nil {
		log.Fatal(err)
	}
	owner := authz.NewSubject(authz.User{ID: 7, IsActive: true})
	invoice := &Invoice{ID: 1, OwnerID: 7, Paid: true}

	fmt.Println(engine.HasObjectPerm(ctx, owner, "shop.change_invoice", invoice))
	fmt.Println(engine.ObjectPermissions(ctx, owner, authz.ViaAny, invoice))
	// Output:
	// false <nil>
	// [shop.view_invoice] <nil>
}
