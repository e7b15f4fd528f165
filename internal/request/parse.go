package request

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

type kind int

const (
	null kind = iota
	scalar
	list
	mapping
)

// node is a value of YAML or JSON, with scalars still as text.
type node struct {
	Place
	kind  kind
	text  string  // a scalar, or the spelling of a null: empty when nothing was written
	keys  []*node // a mapping's keys
	items []*node // a list's items, or a mapping's values
}

func (n *node) describe() string {
	switch n.kind {
	case scalar:
		return strconv.Quote(shorten(n.text))
	case list:
		return "a list"
	case mapping:
		return "a set of fields"
	}
	return "nothing"
}

func shorten(s string) string {
	if runes := []rune(s); len(runes) > 60 {
		return string(runes[:60]) + "…"
	}
	return s
}

func (n *node) index(key string) int {
	return slices.IndexFunc(n.keys, func(k *node) bool { return k.text == key })
}

// lookup finds a field under either of its spellings. A nil node has none.
func (n *node) lookup(field string) *node {
	if n == nil {
		return nil
	}
	if i := n.index(n.spelling(field)); i >= 0 {
		return n.items[i]
	}
	return nil
}

func (n *node) spelling(field string) string {
	for _, key := range n.keys {
		if snakeCase(key.text) == field {
			return key.text
		}
	}
	return field
}

func (n *node) put(key string, value *node) {
	name := &node{Place: value.Place, kind: scalar, text: key}
	if i := n.index(key); i >= 0 {
		n.keys[i], n.items[i] = name, value
		return
	}
	n.keys, n.items = append(n.keys, name), append(n.items, value)
}

func (n *node) remove(key string) {
	if i := n.index(key); i >= 0 {
		n.keys, n.items = slices.Delete(n.keys, i, i+1), slices.Delete(n.items, i, i+1)
	}
}

// parse reads strict JSON as JSON, because the YAML parser refuses some of its escapes.
func parse(source, content string) (*node, error) {
	if json.Valid([]byte(content)) {
		reader := jsonReader{Decoder: json.NewDecoder(strings.NewReader(content)), content: content, place: Place{source, 1}}
		reader.UseNumber()
		return reader.value()
	}
	decoder := yaml.NewDecoder(strings.NewReader(content))
	root := &node{Place: Place{Source: source}}
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return root, nil
		} else if err != nil {
			return nil, syntaxFault(source, content, err)
		}
		// Without aliases there are fewer nodes than bytes; the rest is room for honest reuse.
		converter := yamlConverter{source: source, budget: len(content) + 1_000_000}
		next := converter.convert(document.Content[0], 0)
		switch {
		case len(converter.faults) > 0:
			return nil, converter.faults
		case next.kind != null && root.kind != null:
			return nil, Faults{{Place: next.Place, Problem: "a second document begins here; a file holds one request"}}
		case next.kind != null:
			root = next
		}
	}
}

type jsonReader struct {
	*json.Decoder
	content string
	offset  int64
	place   Place
}

func (r *jsonReader) value() (*node, error) {
	token, err := r.Token()
	if err != nil {
		return nil, err
	}
	r.place.Line += strings.Count(r.content[r.offset:r.InputOffset()], "\n")
	r.offset = r.InputOffset()
	n := &node{Place: r.place}
	switch token {
	case nil:
		n.text = "null"
		return n, nil
	case json.Delim('['):
		n.kind = list
	case json.Delim('{'):
		n.kind = mapping
	default:
		n.kind, n.text = scalar, fmt.Sprint(token)
		return n, nil
	}
	for r.More() {
		child, err := r.value()
		if err != nil {
			return nil, err
		}
		if n.kind == mapping && len(n.keys) == len(n.items) {
			n.keys = append(n.keys, child)
		} else {
			n.items = append(n.items, child)
		}
	}
	_, err = r.Token()
	return n, err
}

// No message nests a tenth as deep, so only an alias that contains itself gets here.
const maxDepth = 100

type yamlConverter struct {
	source string
	budget int
	faults Faults
}

func (c *yamlConverter) fail(at Place, problem string) {
	c.faults = append(c.faults, Fault{Place: at, Problem: problem})
}

// convert copies what an alias names, so that a later edit changes one place only.
func (c *yamlConverter) convert(y *yaml.Node, depth int) *node {
	n := &node{Place: Place{c.source, y.Line}}
	if c.budget < 0 {
		return n
	}
	if c.budget--; c.budget < 0 || depth > maxDepth {
		c.budget = -1
		c.fail(n.Place, "nests too deeply, or its aliases expand without bound")
		return n
	}
	if y.Style&yaml.TaggedStyle != 0 && !strings.HasPrefix(y.Tag, "!!") {
		c.fail(n.Place, fmt.Sprintf("YAML reads %q as a tag; put quotes around text that begins with !", y.Tag))
	}
	switch y.Kind {
	case yaml.AliasNode:
		return c.convert(y.Alias, depth+1)
	case yaml.SequenceNode:
		n.kind = list
		for _, item := range y.Content {
			n.items = append(n.items, c.convert(item, depth+1))
		}
	case yaml.MappingNode:
		n.kind = mapping
		c.fill(n, y.Content, depth+1)
	default:
		n.text = y.Value
		if y.ShortTag() != "!!null" {
			n.kind = scalar
		}
	}
	return n
}

// fill adds a mapping's own pairs, and then those that its merge keys (<<) bring.
func (c *yamlConverter) fill(n *node, pairs []*yaml.Node, depth int) {
	var bases []*node
	for pair := range slices.Chunk(pairs, 2) {
		key, value := c.convert(pair[0], depth), c.convert(pair[1], depth)
		switch merge := pair[0].ShortTag() == "!!merge"; {
		case merge && value.kind == list:
			bases = append(bases, value.items...)
		case merge:
			bases = append(bases, value)
		case key.kind == list || key.kind == mapping:
			c.fail(key.Place, "a field's name must be text, not "+key.describe())
		default:
			n.keys, n.items = append(n.keys, key), append(n.items, value)
		}
	}
	if len(bases) == 0 {
		return
	}
	given := map[string]bool{}
	for _, key := range n.keys {
		given[key.text] = true
	}
	for _, base := range bases {
		if base.kind != mapping && c.budget >= 0 {
			c.fail(base.Place, "<< merges a set of fields, not "+base.describe())
		}
		for i, key := range base.keys {
			if !given[key.text] {
				given[key.text] = true
				n.keys, n.items = append(n.keys, key), append(n.items, base.items[i])
			}
		}
	}
}

var yamlErrorPrefix = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)

// What a writer of models most often means when the YAML parser says each of these.
var syntaxHints = []struct{ symptom, hint string }{
	{"mapping values are not allowed", "check the indentation, and put quotes around text that holds \": \""},
	{"did not find expected ','", `inside [ ] or { }, put quotes around text that holds brackets, commas or "?", such as "I[7]"`},
	{"did not find expected key", "check the indentation and the quotes"},
	{"cannot start any token", "indent with spaces, not tabs, and put quotes around text that begins with a symbol"},
	{"tab character", "indent with spaces, not tabs"},
}

// Text copied from a web page or a chat brings marks that a parser's own message would not explain.
const (
	noBreakSpace = "\u00a0"
	noBreakHint  = "replace the no-break spaces, which come with copied text, by plain ones"
)

func syntaxFault(source, content string, yamlError error) Faults {
	for i, line := range strings.Split(content, "\n") {
		if code, _, _ := strings.Cut(line, "#"); strings.Contains(code, noBreakSpace) {
			return Faults{{Place: Place{source, i + 1}, Problem: noBreakHint}}
		} else if strings.HasPrefix(code, "```") {
			return Faults{{Place: Place{source, i + 1}, Problem: "remove the ``` lines, which belong to Markdown"}}
		}
	}
	var jsonError *json.SyntaxError
	if strings.HasSuffix(strings.ToLower(source), ".json") || strings.HasPrefix(strings.Join(strings.Fields(shorten(content)), ""), `{"`) {
		if errors.As(json.Unmarshal([]byte(content), new(any)), &jsonError) {
			line := 1 + strings.Count(content[:max(jsonError.Offset-1, 0)], "\n")
			return Faults{{Place: Place{source, line}, Problem: "not valid JSON: " + jsonError.Error()}}
		}
	}
	fault := Fault{Place: Place{Source: source}, Problem: yamlError.Error()}
	if match := yamlErrorPrefix.FindStringSubmatch(fault.Problem); match != nil {
		fault.Place.Line, _ = strconv.Atoi(match[1]) // Stays 0 when the parser names no line.
		fault.Problem = fault.Problem[len(match[0]):]
	}
	fault.Problem = "not valid YAML: " + fault.Problem
	for _, h := range syntaxHints {
		if strings.Contains(fault.Problem, h.symptom) {
			fault.Problem += "; " + h.hint
			break
		}
	}
	return Faults{fault}
}
