package scenario

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/regent-auth/regent/authz/internal/source"
)

// Aliases can make a small file stand for a huge or an endless one.
const (
	maxNodes = 500_000
	maxDepth = 32
)

// A document reads YAML strictly. It keeps the first mistake, and from then on
// finds everything empty.
type document struct {
	file         string
	nodes, depth int
	err          error
}

type entry struct {
	name       string
	key, value *yaml.Node
}

var yamlError = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)

func (d *document) parse(text string) *yaml.Node {
	text = source.PlainSpaces(text)
	decoder := yaml.NewDecoder(strings.NewReader(text))
	var root, second yaml.Node
	err := decoder.Decode(&root)
	if err == nil {
		if err = decoder.Decode(&second); errors.Is(err, io.EOF) || err == nil && isNull(second.Content[0]) {
			return root.Content[0]
		}
	}
	switch {
	case err == nil:
		d.fail(&second, "a second YAML document starts here; give each scenario a file of its own")
	case errors.Is(err, io.EOF):
		d.fail(&root, "the file is empty")
	default:
		d.err = syntaxProblem(d.file, text, err)
	}
	return nil
}

func syntaxProblem(file, text string, err error) source.Problem {
	p := source.Problem{File: file, Message: yamlError.ReplaceAllString(err.Error(), "")}
	if match := yamlError.FindStringSubmatch(err.Error()); match != nil {
		p.Line, _ = strconv.Atoi(match[1]) // No number is line zero.
	}
	for i, line := range strings.Split(text, "\n") {
		if strings.HasPrefix(strings.TrimLeft(line, " "), "\t") {
			return source.Problem{File: file, Line: i + 1, Message: "the line is indented with a tab; YAML takes spaces"}
		}
	}
	return p
}

func (d *document) fail(at *yaml.Node, format string, args ...any) {
	if d.err == nil {
		d.err = source.Problem{File: d.file, Line: at.Line, Message: fmt.Sprintf(format, args...)}
	}
}

func (d *document) unknown(at *yaml.Node, what, name string, choices []string) {
	d.fail(at, "unknown %s %q; %s", what, name, source.Suggest(name, choices))
}

// resolve follows an alias. It returns nil for null, and after a mistake.
func (d *document) resolve(n *yaml.Node) *yaml.Node {
	if n == nil || d.err != nil {
		return nil
	}
	if d.nodes++; d.nodes > maxNodes {
		d.fail(n, "with its aliases written out, the file has more than %d values", maxNodes)
		return nil
	}
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	if isNull(n) {
		return nil
	}
	return n
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

// descend runs read one level further into n.
func (d *document) descend(n *yaml.Node, read func()) {
	if d.depth++; d.depth > maxDepth {
		d.fail(n, "values nest more than %d deep", maxDepth)
	} else {
		read()
	}
	d.depth--
}

// entries returns a mapping's entries in order, then those that it merges in.
func (d *document) entries(n *yaml.Node) []entry {
	n = d.resolve(n)
	if n == nil {
		return nil
	}
	if n.Kind != yaml.MappingNode {
		d.fail(n, "expected names with values, as in name: value")
		return nil
	}
	var own, merged []entry
	lines := map[string]int{}
	for pair := range slices.Chunk(n.Content, 2) {
		key, value := pair[0], pair[1]
		if key.ShortTag() == "!!merge" {
			for _, other := range d.items(value) {
				d.descend(other, func() { merged = append(merged, d.entries(other)...) })
			}
			continue
		}
		name := d.text(key)
		if line, taken := lines[name]; taken {
			d.fail(key, "%q is already given on line %d", name, line)
		}
		lines[name], own = key.Line, append(own, entry{name, key, value})
	}
	for _, e := range merged {
		if _, taken := lines[e.name]; !taken {
			lines[e.name], own = e.key.Line, append(own, e)
		}
	}
	if d.err != nil {
		return nil
	}
	return own
}

// keys returns a mapping whose keys must be among known.
func (d *document) keys(n *yaml.Node, known ...string) map[string]*yaml.Node {
	values := map[string]*yaml.Node{}
	for _, e := range d.entries(n) {
		values[e.name] = e.value
		if !slices.Contains(known, e.name) {
			d.unknown(e.key, "key", e.name, known)
		}
	}
	return values
}

// items takes a single value for a list of one.
func (d *document) items(n *yaml.Node) []*yaml.Node {
	n = d.resolve(n)
	switch {
	case n == nil:
		return nil
	case n.Kind == yaml.SequenceNode:
		return n.Content
	case n.Kind == yaml.ScalarNode && n.Style == 0 && strings.Contains(n.Value, ","):
		d.fail(n, "put a list in brackets, as in [%s], or a single value in quotes", n.Value)
		return nil
	}
	return []*yaml.Node{n}
}

func (d *document) text(at *yaml.Node) string {
	n := d.resolve(at)
	if n == nil || n.Kind != yaml.ScalarNode {
		d.fail(at, "expected a single value")
		return ""
	}
	if first, _ := utf8.DecodeRuneInString(n.Value); n.Style == 0 && source.IsCurlyQuote(first) {
		d.fail(n, `%s is in curly quotes, which would become part of it; write straight ones`, n.Value)
	}
	return n.Value
}

func (d *document) texts(n *yaml.Node) []string {
	var texts []string
	for _, item := range d.items(n) {
		texts = append(texts, d.text(item))
	}
	return texts
}
