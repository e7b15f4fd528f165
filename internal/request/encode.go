package request

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

// YAML writes the fields that are set, for Read to take back. Numbers keep every digit.
func YAML(message proto.Message) ([]byte, error) {
	raw, err := protojson.MarshalOptions{UseProtoNames: true}.Marshal(message)
	if err != nil {
		return nil, err
	}
	root, err := parse("", string(raw))
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	if err := encoder.Encode(root.yaml()); err != nil {
		return nil, err
	}
	err = encoder.Close()
	return out.Bytes(), err
}

func (n *node) yaml() *yaml.Node {
	y := &yaml.Node{Kind: yaml.ScalarNode, Value: n.text}
	switch n.kind {
	case mapping:
		y.Kind = yaml.MappingNode
		for i, key := range n.keys {
			y.Content = append(y.Content, key.yaml(), n.items[i].yaml())
		}
	case list:
		y.Kind, y.Style = yaml.SequenceNode, yaml.FlowStyle
		for _, item := range n.items {
			y.Content = append(y.Content, item.yaml())
			if item.kind != scalar {
				y.Style = 0
			}
		}
	default:
		// Other programs' readers take these for null or a truth value.
		if slices.Contains([]string{"", "~", "null", "<<", "y", "n", "yes", "no", "on", "off"}, strings.ToLower(n.text)) {
			y.Style = yaml.DoubleQuotedStyle
		}
	}
	return y
}

// JSON writes a message as protobuf's JSON, with snake_case names and with false and zero written
// out. A list of numbers or names stays on one line.
func JSON(message proto.Message) ([]byte, error) {
	raw, err := protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}.Marshal(message)
	if err != nil {
		return nil, err
	}
	// protojson varies its spacing from build to build on purpose.
	var compact bytes.Buffer
	if err := json.Compact(&compact, raw); err != nil {
		return nil, err
	}
	return indent(compact.Bytes()), nil
}

// indent lays out compact JSON in which no list mixes objects with other values.
func indent(compact []byte) []byte {
	out := make([]byte, 0, len(compact)+len(compact)/8)
	var broken []bool // whether each open bracket has its members on lines of their own
	newline := func() {
		out = append(out, '\n')
		for range broken {
			out = append(out, "  "...)
		}
	}
	for i := 0; i < len(compact); i++ {
		switch c := compact[i]; c {
		case '"':
			start := i
			for i++; compact[i] != '"'; i++ {
				if compact[i] == '\\' {
					i++
				}
			}
			out = append(out, compact[start:i+1]...)
		case '{', '[':
			out = append(out, c)
			breaks := c == '{' && compact[i+1] != '}' || c == '[' && compact[i+1] == '{'
			if broken = append(broken, breaks); breaks {
				newline()
			}
		case '}', ']':
			breaks := broken[len(broken)-1]
			if broken = broken[:len(broken)-1]; breaks {
				newline()
			}
			out = append(out, c)
		case ',', ':':
			out = append(out, c)
			if c == ',' && broken[len(broken)-1] {
				newline()
			} else {
				out = append(out, ' ')
			}
		default:
			out = append(out, c)
		}
	}
	return append(out, '\n')
}
