// Package hidden lets a public type carry a value that is no part of its API. The
// type embeds a [Hook] under an unexported name, which adds no exported one.
//
// Only the wiring uses it: regent.New opens the store, and package parts opens an
// engine and an Auth. All other code is handed what it needs.
package hidden

// A Hook holds a T that only this package can read or write.
type Hook[T any] struct{ inner T }

func (h *Hook[T]) hook() *Hook[T] { return h }

// An Owner points to a struct that embeds a [Hook].
type Owner[T any] interface{ hook() *Hook[T] }

// Set fills owner's hook, before owner is shared.
func Set[T any](owner Owner[T], inner T) { owner.hook().inner = inner }

// Of returns what owner's hook holds.
func Of[T any](owner Owner[T]) T { return owner.hook().inner }
