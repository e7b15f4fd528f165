package request

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"
)

// Set applies an assignment, PATH=VALUE, to a document that will be decoded as schema. The value is
// YAML, and null removes the field. In the path, [2] is a list's third item and [*] is every item.
// A parameter of the model needs no path. source names the assignment in faults.
func (d *Document) Set(schema protoreflect.MessageDescriptor, source, assignment string) error {
	path, value, ok := strings.Cut(assignment, "=")
	if !ok {
		return Faults{{Place: Place{Source: source}, Problem: fmt.Sprintf("%q is not PATH=VALUE", assignment)}}
	}
	path = strings.TrimSpace(path)
	edit := edit{place: Place{Source: source}, value: strings.TrimSpace(value)}
	full, err := d.expand(schema, path)
	if err == nil {
		err = edit.message(d.root, schema, full)
	}
	if err != nil {
		return Faults{{Place: edit.place, Field: path, Problem: err.Error()}}
	}
	return nil
}

// edit carries a value down a path. The schema says where a map's key, which may hold dots and
// brackets, begins.
type edit struct {
	place Place
	value string
}

func (e edit) message(n *node, schema protoreflect.MessageDescriptor, path string) error {
	if n.kind == list && isListWrapper(schema) {
		written := *n
		*n = *longhand(&written, schema)
	}
	if isListWrapper(schema) && strings.HasPrefix(path, "[") {
		path = string(schema.Fields().Get(0).Name()) + path
	}
	name, rest := cutName(strings.TrimPrefix(path, "."))
	field := findField(schema, name)
	if field == nil {
		return fmt.Errorf("%s is an %s", name, unknownField(schema, name))
	}
	if choice := field.ContainingOneof(); choice != nil && rest == "" && e.value != "null" {
		for i := range choice.Fields().Len() {
			n.remove(n.spelling(string(choice.Fields().Get(i).Name())))
		}
	}
	whole := field.IsList() || field.IsMap()
	return e.member(n, n.spelling(string(field.Name())), rest, !whole && field.Kind() == protoreflect.StringKind, func(child *node) error {
		switch {
		case field.IsMap():
			return e.entry(child, field.MapValue(), rest)
		case field.IsList():
			return e.item(child, field, rest)
		}
		return e.inside(child, field, rest)
	})
}

// member sets a mapping's key when the path ends there, and otherwise descends into it.
func (e edit) member(n *node, key, rest string, isText bool, descend func(*node) error) error {
	if n.kind != mapping && n.kind != null {
		return fmt.Errorf("%s holds %s, which has no field %s", n.Place, n.describe(), key)
	}
	n.kind = mapping
	switch {
	case rest == "" && e.value == "null":
		n.remove(key)
		return nil
	case rest == "":
		value, err := e.parsed(isText)
		if err == nil {
			n.put(key, value)
		}
		return err
	case n.index(key) < 0:
		n.put(key, &node{Place: e.place})
	}
	return descend(n.items[n.index(key)])
}

func (e edit) inside(n *node, field protoreflect.FieldDescriptor, path string) error {
	if field.Message() == nil {
		return fmt.Errorf("a single value has no part %s", path)
	}
	return e.message(n, field.Message(), path)
}

func (e edit) entry(n *node, value protoreflect.FieldDescriptor, path string) error {
	path, ok := strings.CutPrefix(path, ".")
	if !ok {
		return errors.New("name the entry after a dot, as in model.initial_state.I")
	}
	key, rest := path, ""
	if value.Message() != nil {
		key, rest = cutName(path)
	}
	return e.member(n, key, rest, value.Kind() == protoreflect.StringKind, func(child *node) error {
		return e.inside(child, value, rest)
	})
}

func (e edit) item(n *node, field protoreflect.FieldDescriptor, path string) error {
	if n.kind != list && n.kind != null {
		return fmt.Errorf("%s holds %s, not a list", n.Place, n.describe())
	}
	n.kind = list
	first, rest, ok := cutIndex(path)
	end := first + 1
	if after, all := strings.CutPrefix(path, "[*]"); all {
		first, end, rest, ok = 0, len(n.items), after, true
	}
	switch {
	case !ok:
		return fmt.Errorf("%[1]s is a list; choose an item, as in %[1]s[0], or all with %[1]s[*]", field.Name())
	case first < 0 || first > len(n.items) || end == 0 || end > len(n.items) && e.value == "null":
		return fmt.Errorf("%s has %d items, counted from 0", field.Name(), len(n.items))
	case end > len(n.items):
		n.items = append(n.items, &node{Place: e.place})
	}
	if rest == "" && e.value == "null" {
		n.items = slices.Delete(n.items, first, end)
		return nil
	}
	for i := first; i < end; i++ {
		var err error
		if rest == "" {
			n.items[i], err = e.parsed(field.Kind() == protoreflect.StringKind)
		} else {
			err = e.inside(n.items[i], field, rest)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// parsed reads the value. Text is taken as it stands, so that an expression needs no second quoting.
func (e edit) parsed(isText bool) (*node, error) {
	if isText && !strings.HasPrefix(e.value, `"`) {
		return &node{Place: e.place, kind: scalar, text: e.value}, nil
	}
	value, err := parse(e.place.Source, e.value)
	var faults Faults
	if errors.As(err, &faults) {
		return nil, errors.New(faults[0].Problem)
	} else if err != nil {
		return nil, err
	}
	value.relocate(e.place)
	return value, nil
}

func (n *node) relocate(place Place) {
	n.Place = place
	for _, child := range slices.Concat(n.keys, n.items) {
		child.relocate(place)
	}
}

func cutName(path string) (name, rest string) {
	if end := strings.IndexAny(path, ".["); end >= 0 {
		return path[:end], path[end:]
	}
	return path, ""
}

func cutIndex(path string) (index int, rest string, ok bool) {
	inner, rest, closed := strings.Cut(path, "]")
	inner, opened := strings.CutPrefix(inner, "[")
	index, err := strconv.Atoi(inner)
	return index, rest, opened && closed && err == nil
}
