package source

import (
	"fmt"
	"io/fs"
	"regexp"
	"strings"
	"sync"

	"github.com/open-policy-agent/opa/v1/ast"
)

// maxNesting bounds brackets within brackets, over which every later stage recurses.
const maxNesting = 100

// Load parses every .rego file of fsys but the tests, in name order.
func Load(fsys fs.FS) ([]*ast.Module, error) { return load(fsys, "", IsRules) }

// LoadBuiltin is [Load] for the built-in policies, whose file names it keeps
// apart from an application's.
func LoadBuiltin(fsys fs.FS) ([]*ast.Module, error) { return load(fsys, "<regent>/", IsRules) }

// LoadTests parses the _test.rego files of fsys, in name order.
func LoadTests(fsys fs.FS) ([]*ast.Module, error) { return load(fsys, "", isTest) }

// IsRules reports whether a file of that name holds rules.
func IsRules(name string) bool { return strings.HasSuffix(name, ".rego") && !isTest(name) }

func isTest(name string) bool { return strings.HasSuffix(name, "_test.rego") }

func load(fsys fs.FS, prefix string, wanted func(string) bool) ([]*ast.Module, error) {
	files, err := Read(fsys, wanted)
	if err != nil {
		return nil, err
	}
	var modules []*ast.Module
	var problems Problems
	for _, file := range files {
		module, err := Parse(File{prefix + file.Name, file.Text})
		if err != nil {
			problems = append(problems, ProblemsOf(err)...)
			continue
		}
		modules = append(modules, module)
	}
	if len(problems) > 0 {
		return nil, problems.Sorted()
	}
	return modules, nil
}

// The parser would otherwise list the built-ins afresh for each file.
var capabilities = sync.OnceValue(func() *ast.Capabilities { return ast.CapabilitiesForThisVersion() })

// Parse parses file as Rego v1.
func Parse(file File) (*ast.Module, error) {
	text, err := normalizeSpaces(file)
	if err != nil {
		return nil, err
	}
	module, err := ast.ParseModuleWithOpts(file.Name, text, ast.ParserOptions{RegoVersion: ast.RegoV1, Capabilities: capabilities()})
	if err == nil {
		// OPA's parser lets such a head through, and its compiler panics on it.
		for _, rule := range module.Rules {
			if _, named := rule.Head.Ref()[0].Value.(ast.Var); !named {
				return nil, At(rule.Location, "a rule must start with its name; %v does not", rule.Head.Ref())
			}
		}
		return module, nil
	}
	// Later errors mostly follow from the first.
	p := ProblemsOf(err)[0]
	p.File = file.Name
	if lines := strings.Split(text, "\n"); 0 < p.Line && p.Line <= len(lines) {
		p.Message = withAdvice(p.Message, lines[p.Line-1])
	} else {
		p.Message = withAdvice(p.Message, "")
	}
	return nil, p
}

// normalizeSpaces replaces look-alike spaces between tokens. In a string it cannot know which
// character was meant, and a wrong guess would switch a rule off.
func normalizeSpaces(file File) (string, error) {
	var out strings.Builder
	var within rune // the character that opened the string or comment
	line, depth, escaped := 1, 0, false
	for _, r := range file.Text {
		plain := plainSpace(r)
		switch quoted := within == '"' || within == '`'; {
		case quoted && plain != r:
			return "", Problem{file.Name, line, fmt.Sprintf(`a string holds %U, a no-break space or the like; retype it, or write \u%04x if you mean it`, r, r)}
		case r == '\n':
			line, escaped = line+1, false
			if within != '`' {
				within = 0
			}
		case escaped:
			escaped = false
		case within == '"' && r == '\\':
			escaped = true
		case quoted && r == within:
			within = 0
		case within != 0:
		case r == '"', r == '`', r == '#':
			within = r
		case IsCurlyQuote(r):
			return "", Problem{file.Name, line, fmt.Sprintf(`%c is a curly quote; write a straight "`, r)}
		case r == '(', r == '[', r == '{':
			if depth++; depth > maxNesting {
				return "", Problem{file.Name, line, fmt.Sprintf("brackets nest more than %d deep", maxNesting)}
			}
		case r == ')', r == ']', r == '}':
			depth = max(depth-1, 0)
		}
		if plain >= 0 {
			out.WriteRune(plain)
		}
	}
	return out.String(), nil
}

// syntaxMistakes are habits from other languages. Each is recognised in the line
// at which the parser stopped.
var syntaxMistakes = []struct {
	line   *regexp.Regexp
	advice string
}{
	{regexp.MustCompile(`[“”„]`), `the line has a curly quote; write a straight "`},
	{regexp.MustCompile(`(^|\s)(//|/\*)`), "a comment starts with #"},
	{regexp.MustCompile(`&&`), "in place of &&, put each condition on its own line"},
	{regexp.MustCompile(`\|\|`), "in place of ||, write the rule twice, once for each case"},
	{regexp.MustCompile(`(^|[\s(])![a-zA-Z(]`), "in place of !, write not"},
	{regexp.MustCompile(`\snot\s+in\s`), "write not x in xs"},
	{regexp.MustCompile(`[\s(\[{]'[^']*'`), "a string takes double quotes"},
	{regexp.MustCompile(`^\s*deny\s*\[`), `write deny contains "the reason" if {`},
}

func withAdvice(message, line string) string {
	advice := ""
	if strings.HasPrefix(message, "empty module") || strings.HasPrefix(message, "package expected") {
		advice = "start the file with a line such as: package rules"
	}
	for _, mistake := range syntaxMistakes {
		if mistake.line.MatchString(line) {
			advice = mistake.advice
			break
		}
	}
	if advice == "" {
		return message
	}
	first, details, found := strings.Cut(message, "\n")
	if found {
		details = "\n" + details
	}
	return first + "; " + advice + details
}
