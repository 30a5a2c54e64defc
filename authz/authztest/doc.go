// Package authztest tests an application's rules with no database and no server.
//
// A [Suite] is a folder of Rego tests (*_test.rego) and scenarios (*.yaml).
// [Run] runs one under go test, a subtest a case, and [Suite.Run] anywhere
// else. [RequirePlans] keeps rules fast and able to filter lists. [Export]
// writes out what stock OPA, Regal and editors need.
//
// The formats are described in docs/testing.md.
package authztest
