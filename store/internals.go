package store

import (
	"github.com/regent-auth/regent/internal/hidden"
)

type hook = hidden.Hook[internals]

// internals is what Regent's other packages need of a store beyond its API. They
// get it from [hidden.Of]. Each method is in the file of its table.
type internals struct{ s *Store }

// accounts is [Users] with the calls that sign-in, checks and the commands need.
type accounts struct{ Users }

func (in internals) Accounts() accounts { return in.s.accounts() }

func (s *Store) accounts() accounts { return accounts{s.Users()} }
