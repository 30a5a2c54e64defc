// Package sessiondata holds a session's values and reads and writes them in
// Django's signed format. It is shared by authn, whose Session is a [State],
// and the root package, which stores it.
//
// state.go has the values, expiry.go their lifetime, codec.go the format and
// object.go the JSON inside it.
package sessiondata
