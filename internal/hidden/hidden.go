// Package hidden is how one of Regent's packages reaches a part of another that
// is no part of its API. A public type embeds a [Hook] under an unexported name,
// which adds no exported one, and [Of] returns what the hook holds:
//
//	hidden.Of(auth.Store()).Sessions().Get(ctx, key)
//
// For an Engine, a Store and an Auth, that is the type internals of their package.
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
