package manage

// The parsers, for fuzzing.
var (
	ReadLine      = readLine
	ParseLifetime = parseLifetime
	Printable     = printable
)

// Again returns a CLI that shares the policies that c compiled, for tests that
// run thousands of commands. c's App must bring its own database.
func (c *CLI) Again() *CLI {
	again := New(c.app)
	again.site = c.site
	return again
}
