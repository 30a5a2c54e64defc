// Package project holds the tests of the repository itself: the direction of
// its imports, and that its docs match its code.
package project
