// Package sitetest holds the tests of a whole site: a regent.Auth on a real
// database, driven through the root package's API. fixture_test.go builds the site.
package sitetest
