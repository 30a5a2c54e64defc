// Package source reads policy and scenario files as people save them.
//
// [Load] parses an application's rules and [LoadTests] their tests. [Read]
// gives the text of any other kind of file. Each reports a mistake as
// [Problems], with file and line.
package source
