package request

import (
	"fmt"
	"math"
	"strings"
	"unicode"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/rubeola-project/rubeola/internal/spelling"
)

// decoder fills a message from nodes, and collects what does not fit.
type decoder struct{ faults Faults }

func (d *decoder) fail(at *node, path, format string, args ...any) {
	d.faults = append(d.faults, Fault{Place: at.Place, Field: path, Problem: fmt.Sprintf(format, args...)})
}

func joinPath(path, name string) string {
	if path == "" {
		return name
	}
	return path + "." + name
}

func (d *decoder) message(n *node, message protoreflect.Message, path string) {
	schema := message.Descriptor()
	n = longhand(n, schema)
	if n.kind == null {
		return
	}
	if n.kind != mapping {
		d.fail(n, path, "must be a set of fields (%s), not %s", listed(fieldNames(schema)), n.describe())
		return
	}
	given := map[protoreflect.Descriptor]*node{}
	for i, key := range n.keys {
		value, path := n.items[i], joinPath(path, key.text)
		field := findField(schema, key.text)
		if field == nil {
			d.fail(key, path, "%s", unknownField(schema, key.text))
			continue
		}
		if first := given[field]; first != nil {
			d.fail(key, path, "is given twice; the first is at %s", first.Place)
			continue
		}
		given[field] = key
		choice := field.ContainingOneof()
		// As in protobuf's JSON, null leaves a field unset. But `logistic_seir: null` is what other
		// tools make of `logistic_seir:`, and it still chooses the model.
		if value.kind == null && value.text != "" && (choice == nil || field.Message() == nil) {
			continue
		}
		if choice != nil {
			if other := given[choice]; other != nil {
				d.fail(key, path, "cannot be given with %s; choose one", other.text)
				continue
			}
			given[choice] = key
		}
		d.field(value, message, field, path)
	}
}

// longhand spells out a vector or a matrix that was written as plain lists.
func longhand(n *node, schema protoreflect.MessageDescriptor) *node {
	if n.kind != list || !isListWrapper(schema) {
		return n
	}
	wrapper := &node{Place: n.Place, kind: mapping}
	wrapper.put(string(schema.Fields().Get(0).Name()), n)
	return wrapper
}

func isListWrapper(schema protoreflect.MessageDescriptor) bool {
	return schema.FullName() == "rubeola.v1.Vector" || schema.FullName() == "rubeola.v1.Matrix"
}

func (d *decoder) field(n *node, message protoreflect.Message, field protoreflect.FieldDescriptor, path string) {
	switch {
	case field.IsMap():
		d.entries(n, message.Mutable(field).Map(), field.MapValue(), path)
	case field.IsList():
		d.items(n, message.Mutable(field).List(), field, path)
	case field.Message() != nil:
		d.message(n, message.Mutable(field).Message(), path)
	default:
		if value, ok := d.scalar(n, field, path); ok {
			message.Set(field, value)
		}
	}
}

func (d *decoder) entries(n *node, entries protoreflect.Map, field protoreflect.FieldDescriptor, path string) {
	if n.kind != mapping && n.kind != null {
		d.fail(n, path, "must be `name: value` pairs, not %s", n.describe())
		return
	}
	given := map[string]*node{}
	for i, key := range n.keys {
		name, path := protoreflect.ValueOfString(key.text).MapKey(), joinPath(path, key.text)
		if first := given[key.text]; first != nil {
			d.fail(key, path, "is given twice; the first is at %s", first.Place)
			continue
		}
		given[key.text] = key
		if field.Message() != nil {
			d.message(n.items[i], entries.Mutable(name).Message(), path)
		} else if value, ok := d.scalar(n.items[i], field, path); ok {
			entries.Set(name, value)
		}
	}
}

func (d *decoder) items(n *node, items protoreflect.List, field protoreflect.FieldDescriptor, path string) {
	if n.kind != list && n.kind != null {
		d.fail(n, path, "must be a list, in [ ] or with a dash before each item, not %s", n.describe())
		return
	}
	mayBeMissing := field.FullName() == "rubeola.v1.Observations.values"
	for i, item := range n.items {
		path := fmt.Sprintf("%s[%d]", path, i)
		switch {
		case mayBeMissing && (item.kind == null || item.text == "NA"):
			items.Append(protoreflect.ValueOfFloat64(math.NaN()))
		case item.kind == null:
			d.fail(item, path, "has no value")
		case field.Message() != nil:
			d.message(item, items.AppendMutable().Message(), path)
		default:
			if value, ok := d.scalar(item, field, path); ok {
				items.Append(value)
			}
		}
	}
}

func (d *decoder) scalar(n *node, field protoreflect.FieldDescriptor, path string) (protoreflect.Value, bool) {
	if n.kind == null {
		d.fail(n, path, "has no value")
		return protoreflect.Value{}, false
	}
	value, err := scalarValue(n, field)
	if err != nil {
		d.fail(n, path, "%v", err)
	}
	return value, err == nil
}

func findField(schema protoreflect.MessageDescriptor, name string) protoreflect.FieldDescriptor {
	if field := schema.Fields().ByName(protoreflect.Name(name)); field != nil {
		return field
	}
	return schema.Fields().ByJSONName(name)
}

func fieldNames(schema protoreflect.MessageDescriptor) []string {
	names := make([]string, schema.Fields().Len())
	for i := range names {
		names[i] = string(schema.Fields().Get(i).Name())
	}
	return names
}

// unknownField says what was probably meant: a field one level down, which is a slip of indentation,
// or one spelt nearly the same.
func unknownField(schema protoreflect.MessageDescriptor, name string) string {
	names := fieldNames(schema)
	var parents []string
	for i, parent := range names {
		if inner := schema.Fields().Get(i).Message(); inner != nil && !inner.IsMapEntry() && findField(inner, name) != nil {
			parents = append(parents, parent)
		}
	}
	guess := spelling.Nearest(name, names)
	switch before, _, glued := strings.Cut(name, ":"); {
	case strings.Contains(name, noBreakSpace):
		return "unknown field; " + noBreakHint
	case glued && findField(schema, before) != nil:
		return "unknown field; put a space after the colon"
	case guess != "" && len(parents) > 0:
		return fmt.Sprintf("unknown field; did you mean %s, or does it belong under %s?", guess, listed(parents))
	case guess != "":
		return fmt.Sprintf("unknown field; did you mean %s?", guess)
	case len(parents) > 0:
		return "unknown field here; it belongs under " + listed(parents)
	case len(names) == 0:
		return "unknown field"
	}
	return "unknown field; expected " + listed(names)
}

func listed(names []string) string {
	if len(names) < 2 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:len(names)-1], ", ") + " or " + names[len(names)-1]
}

func snakeCase(name string) string {
	var snake []rune
	for _, r := range name {
		if unicode.IsUpper(r) {
			snake = append(snake, '_')
		}
		snake = append(snake, unicode.ToLower(r))
	}
	return string(snake)
}
