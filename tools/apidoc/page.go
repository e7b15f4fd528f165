package main

import (
	"fmt"
	"path"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"
)

// page is Markdown being written.
type page struct{ strings.Builder }

func (p *page) line(format string, args ...any) { fmt.Fprintf(p, format+"\n", args...) }

func all[D any](list interface {
	Len() int
	Get(int) D
}) []D {
	items := make([]D, list.Len())
	for i := range items {
		items[i] = list.Get(i)
	}
	return items
}

// declarations returns a file's services, messages and enums, nested ones after their parent.
func declarations(scope interface {
	Messages() protoreflect.MessageDescriptors
	Enums() protoreflect.EnumDescriptors
}) (found []protoreflect.Descriptor) {
	if file, ok := scope.(protoreflect.FileDescriptor); ok {
		for _, service := range all(file.Services()) {
			found = append(found, service)
		}
	}
	for _, message := range all(scope.Messages()) {
		if !message.IsMapEntry() {
			found = append(append(found, message), declarations(message)...)
		}
	}
	for _, enum := range all(scope.Enums()) {
		found = append(found, enum)
	}
	return found
}

func (p *page) contents(files []protoreflect.FileDescriptor) {
	p.line("\n| File | Holds |\n|---|---|")
	for _, file := range files {
		var links []string
		for _, d := range declarations(file) {
			links = append(links, link(d))
		}
		p.line("| [%s](../proto/%s) | %s |", path.Base(file.Path()), file.Path(), strings.Join(links, ", "))
	}
}

func (p *page) file(file protoreflect.FileDescriptor) {
	p.line("\n## %s", path.Base(file.Path()))
	for _, d := range declarations(file) {
		p.line("\n### %s\n\n%s", shortName(d), comment(d))
		switch d := d.(type) {
		case protoreflect.ServiceDescriptor:
			p.service(d)
		case protoreflect.MessageDescriptor:
			p.message(d)
		case protoreflect.EnumDescriptor:
			p.line("\n| Value | Meaning |\n|---|---|")
			for _, value := range all(d.Values()) {
				p.line("| `%s` | %s |", value.Name(), cell(value))
			}
		}
	}
}

func (p *page) service(service protoreflect.ServiceDescriptor) {
	p.line("\n| Call | Request | Response | Purpose |\n|---|---|---|---|")
	for _, method := range all(service.Methods()) {
		response := link(method.Output())
		if method.IsStreamingServer() {
			response = "stream of " + response
		}
		p.line("| `%s` | %s | %s | %s |", method.Name(), link(method.Input()), response, cell(method))
	}
}

func (p *page) message(message protoreflect.MessageDescriptor) {
	if message.Fields().Len() == 0 {
		return
	}
	p.line("\n| Field | Type | Meaning |\n|---|---|---|")
	for _, field := range all(message.Fields()) {
		p.line("| `%s` | %s | %s |", field.Name(), fieldType(field), cell(field))
	}
	for _, choice := range all(message.Oneofs()) {
		if choice.IsSynthetic() {
			continue
		}
		var names []string
		for _, field := range all(choice.Fields()) {
			names = append(names, "`"+string(field.Name())+"`")
		}
		p.line("\n%s", strings.TrimSpace("One of "+strings.Join(names, ", ")+". "+comment(choice)))
	}
}

func fieldType(field protoreflect.FieldDescriptor) string {
	name := field.Kind().String()
	switch {
	case field.IsMap():
		return "map from " + fieldType(field.MapKey()) + " to " + fieldType(field.MapValue())
	case field.Message() != nil:
		name = link(field.Message())
	case field.Enum() != nil:
		name = link(field.Enum())
	}
	switch {
	case field.IsList():
		return "list of " + name
	case field.HasOptionalKeyword():
		return "optional " + name
	}
	return name
}

func shortName(d protoreflect.Descriptor) string {
	return strings.TrimPrefix(string(d.FullName()), apiPackage+".")
}

func link(d protoreflect.Descriptor) string {
	if d.ParentFile().Package() != apiPackage {
		return string(d.FullName())
	}
	return fmt.Sprintf("[%s](#%s)", shortName(d), strings.ToLower(strings.ReplaceAll(shortName(d), ".", "")))
}

// comment returns the comment above a declaration, which is Markdown already.
func comment(d protoreflect.Descriptor) string {
	leading := d.ParentFile().SourceLocations().ByDescriptor(d).LeadingComments
	return strings.TrimSpace(strings.ReplaceAll(leading, "\n ", "\n"))
}

func cell(d protoreflect.Descriptor) string {
	return strings.ReplaceAll(strings.Join(strings.Fields(comment(d)), " "), "|", `\|`)
}
