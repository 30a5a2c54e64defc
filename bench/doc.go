// Package bench measures Regent beside its peers, in one run. It is a module of
// its own, so that the peers stay out of users' go.mod. docs/performance.md has
// the method and the figures.
package bench
