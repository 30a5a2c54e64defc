// Package policies holds Regent's built-in Rego. Start at decision.rego, whose
// data.regent.allow answers every check; application.rego consults your rules,
// and each other file is named after whom or what it decides for.
//
// To replace them, copy these files and give the copy as BuiltinPolicies in
// the configuration.
package policies

import (
	"embed"
	"io/fs"
)

//go:embed *.rego
var files embed.FS

// FS returns the built-in policies.
func FS() fs.FS { return files }
