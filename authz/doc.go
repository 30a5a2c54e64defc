// Package authz decides what a user may do. Go gathers the facts and Rego
// decides: the built-in policies of package policies, with your rules.
//
// It needs no database, HTTP or sign-in, and can be used alone. An application
// on the root package uses it through regent.Auth, and meets only its types.
//
//   - [Model] declares a kind of object and its permissions.
//   - [User] and [Subject] are who asks; [Source] has the stored grants.
//   - [New] compiles the rules into an [Engine].
//   - [Engine.HasPerm] and [Engine.HasObjectPerm] check, and
//     [HasObjectPermEach] checks many objects at once.
//   - [Engine.Explain] says why.
//   - Package authztest tests rules.
//
// Each permission's rules are reduced to a plan that reads struct fields
// directly and allocates nothing. Rules that no plan can express run on OPA's
// interpreter, with the same answer. No decision is cached.
//
// A check that fails returns false and an error; one that refuses returns false
// and nil.
package authz
