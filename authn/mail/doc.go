// Package mail sends the mail that accounts need, such as reset links.
//
// A [Sender] delivers a [Message]. [NewSMTP] makes one for production and
// [Console] one for development; a type with one method plugs in any other
// service.
package mail
