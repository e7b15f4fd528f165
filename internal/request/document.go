// Package request reads the API's messages from the YAML and JSON that people write, and writes
// them back.
//
// The schema, not YAML's guess, decides what a scalar means: `no` is a name where a name is wanted,
// and `1e-9` a number where a number is. Every fault is reported at once, with its line.
package request

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/internal/text"
)

// MaxBytes is the size of the largest file that Read accepts.
const MaxBytes = 64 << 20

// Document is a request as it was written, before it is checked against a message.
type Document struct{ root *node }

// Empty returns a document without fields.
func Empty() *Document { return &Document{root: &node{kind: mapping}} }

// Read parses YAML or JSON in any Unicode encoding. source names it in faults.
func Read(source string, r io.Reader) (*Document, error) {
	raw, err := io.ReadAll(io.LimitReader(r, MaxBytes+1))
	if err != nil {
		return nil, err
	}
	if len(raw) > MaxBytes {
		return nil, Faults{{Place: Place{Source: source}, Problem: fmt.Sprintf("is larger than the limit of %d MiB", MaxBytes>>20)}}
	}
	content, err := text.Decode(raw)
	if err != nil {
		return nil, Faults{{Place: Place{Source: source}, Problem: err.Error() + "; save it as UTF-8"}}
	}
	root, err := parse(source, content)
	if err != nil {
		return nil, err
	}
	if root.kind == null {
		return nil, Faults{{Place: Place{Source: source}, Problem: "is empty"}}
	}
	if root.kind != mapping {
		return nil, Faults{{Place: root.Place, Problem: "must hold fields, such as `model:`, not " + root.describe()}}
	}
	return &Document{root: root}, nil
}

// Decode fills the message from the document. Its error is [Faults].
func (d *Document) Decode(message proto.Message) error {
	var decoder decoder
	decoder.message(d.root, message.ProtoReflect(), "")
	if len(decoder.faults) > 0 {
		return decoder.faults
	}
	return nil
}

// Has reports whether the document gives the top-level field.
func (d *Document) Has(field string) bool { return d.root.lookup(field) != nil }

// Locate finds where a field, named as the server names it, was written. For a field that was left
// out it finds the nearest one that encloses it.
func (d *Document) Locate(path string) Place {
	at, place := d.root, Place{Source: d.root.Source}
	for path != "" {
		key, value, rest := at.step(path)
		if value == nil {
			break
		}
		at, place, path = value, cmp.Or(key, value).Place, rest
	}
	return place
}

// step follows the first part of a path. Keys may hold dots and brackets themselves, so the longest
// one that fits is taken.
func (n *node) step(path string) (key, value *node, rest string) {
	path = strings.TrimPrefix(path, ".")
	if n.kind == list {
		if index, after, ok := cutIndex(path); ok && index >= 0 && index < len(n.items) {
			return nil, n.items[index], after
		}
		return nil, nil, ""
	}
	for i, candidate := range n.keys {
		name := candidate.text
		for _, spelling := range []string{name, snakeCase(name), "[" + name + "]", `["` + name + `"]`} {
			after, ok := strings.CutPrefix(path, spelling)
			if ok && (after == "" || after[0] == '.' || after[0] == '[') && (key == nil || len(after) < len(rest)) {
				key, value, rest = candidate, n.items[i], after
			}
		}
	}
	return key, value, rest
}

// Place is where something was written.
type Place struct {
	Source string // a file's name, or the flag that gave the value
	Line   int    // 0 when the source has no lines
}

func (p Place) String() string {
	if p.Line == 0 {
		return p.Source
	}
	return fmt.Sprintf("%s:%d", p.Source, p.Line)
}

// Fault is one thing wrong with a document.
type Fault struct {
	Place   Place
	Field   string
	Problem string
}

// Faults is everything wrong with a document, a line for each.
type Faults []Fault

// A pasted column of bad numbers need not fill the screen.
const faultsShown = 50

func (f Faults) Error() string {
	var lines []string
	for _, fault := range f[:min(len(f), faultsShown)] {
		parts := []string{fault.Place.String(), fault.Field, fault.Problem}
		lines = append(lines, strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), ": "))
	}
	if len(f) > faultsShown {
		lines = append(lines, fmt.Sprintf("and %d more", len(f)-faultsShown))
	}
	return strings.Join(lines, "\n")
}
