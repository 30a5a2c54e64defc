// Package lint finds the mistakes that plain Rego passes over in silence,
// such as a misspelt field that switches a deny rule off.
//
// [Check] runs each rule on descriptions of values in place of values:
// value.go has the descriptions, input.go those of the input, and rules.go,
// body.go, terms.go and calls.go carry them through a policy. Whatever it
// cannot describe is "anything", of which it reports nothing. packages.go and
// heads.go check names, builtins.go operands, and records.go comparisons of
// records. [Schemas] describes the same input to other tools.
package lint
