package request

import (
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/rubeola-project/rubeola/internal/spelling"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

var modelKinds = (&pb.Model{}).ProtoReflect().Descriptor().Oneofs().ByName("kind").Fields()

// BuiltIn returns a document that holds the named built-in model at its defaults.
func BuiltIn(name string) (*Document, error) {
	var names []string
	for i := range modelKinds.Len() {
		if kind := string(modelKinds.Get(i).Name()); kind != "custom" {
			names = append(names, kind)
		}
	}
	if !slices.Contains(names, name) {
		if guess := spelling.Nearest(name, names); guess != "" {
			return nil, fmt.Errorf("no built-in model has that name; did you mean %s?", guess)
		}
		return nil, fmt.Errorf("a built-in model is %s", listed(names))
	}
	d := Empty()
	d.root.put(name, &node{kind: mapping})
	return d, nil
}

// kindOf returns the field of a model that holds its equations, or nil.
func kindOf(model *node) protoreflect.FieldDescriptor {
	for i := range modelKinds.Len() {
		if model.lookup(string(modelKinds.Get(i).Name())) != nil {
			return modelKinds.Get(i)
		}
	}
	return nil
}

// expand turns the name of one of the model's parameters into the path where its value is decided.
// Any other path is returned as it is.
func (d *Document) expand(schema protoreflect.MessageDescriptor, path string) (string, error) {
	name, rest := cutName(path)
	model := d.root.lookup("model")
	kind := kindOf(model)
	if findField(schema, name) != nil || kind == nil {
		return path, nil
	}
	if overrides := model.lookup("overrides"); overrides != nil && overrides.index(path) >= 0 {
		return "model.overrides." + path, nil
	}
	prefix, parameters := "model."+string(kind.Name())+".", fieldNames(kind.Message())
	if kind.Name() == "custom" {
		prefix, parameters = prefix+"parameters.", nil
		if given := model.lookup("custom").lookup("parameters"); given != nil {
			for _, key := range given.keys {
				parameters = append(parameters, key.text)
			}
		}
	}
	if slices.Contains(parameters, name) {
		if field := findField(kind.Message(), name); strings.HasPrefix(rest, "[") && (field == nil || !field.IsList() && field.Message() == nil) {
			return "model.overrides." + path, nil // one group's value
		}
		return prefix + path, nil
	}
	if guess := spelling.Nearest(name, append(fieldNames(schema), parameters...)); slices.Contains(parameters, guess) {
		return "", fmt.Errorf("is neither a field nor a parameter; did you mean %s?", guess)
	}
	return path, nil
}

// SetModel takes the model from another document: a bare model, or any request or result that has a
// `model` field.
//
// It replaces a whole model. A model without equations is instead laid over it: its schedules,
// campaigns, importations and overrides are added, and its other fields replace those of their name.
func (d *Document) SetModel(from *Document) {
	model := from.root.lookup("model")
	if model == nil {
		model = from.root
	}
	own := d.root.lookup("model")
	d.root.put("model", model)
	if own == nil || own.kind != mapping || model.kind != mapping || kindOf(own) != nil {
		return
	}
	for i, key := range own.keys {
		name, value := snakeCase(key.text), own.items[i]
		switch base := model.lookup(name); {
		case base == nil:
			model.put(key.text, value)
		case base.kind == list && value.kind == list:
			base.items = append(base.items, value.items...)
		case name == "overrides" && base.kind == mapping && value.kind == mapping:
			for j, parameter := range value.keys {
				base.put(parameter.text, value.items[j])
			}
		default:
			model.put(model.spelling(name), value)
		}
	}
}
