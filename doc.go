// Package regent is Django's contrib.auth for Go, with rules for single objects,
// every decision made by embedded Rego.
//
// [New] turns a [Config] into an [Auth], and [Auth.Migrate] creates its tables.
// Most applications then hand the Auth to an adapter (adapters/nethttp or
// adapters/echo) and to the account pages (web/accounts), which call the rest.
//
//   - To sign in from your own handlers: [Auth.Authenticate], [Auth.Login],
//     [Auth.VerifySecondFactor] and [Auth.Logout].
//   - For accounts: [Auth.CreateUser], [Auth.SetPassword], [Auth.CheckPassword]
//     and [ProfileOf]. Groups, permissions and grants are managed through [Auth.Store].
//   - For new and forgotten passwords: [Auth.Passwords] and [Auth.Resets].
//   - For what belongs to a user: [Auth.Sessions], [Auth.Tokens] and [Auth.Messages].
//   - To ask what a user may do: [Auth.HasPerm], [Auth.HasObjectPerm] and [Auth.Filter].
//
// The types that these take are in package authn (who you are) and package
// authz (what you may do).
package regent
