package system

import (
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/model"
)

// paths names the parts of a description as the API's fields.
type paths struct{ spec *model.Model }

func (p paths) root() string {
	if p.spec.Name == "" {
		return "model.custom"
	}
	return "model." + p.spec.Name
}

func (p paths) custom(field string) string { return p.root() + "." + field }

func (p paths) definition(name string) string { return fault.Key(p.custom("definitions"), name) }

func (p paths) parameter(parameter model.Parameter) string {
	switch builtIn, grouped := p.spec.Name != "", parameter.ByGroup != nil; {
	case builtIn && grouped:
		return fault.Key(p.custom("by_band"), parameter.Name)
	case builtIn:
		return p.custom(parameter.Name)
	case grouped:
		return fault.Key(p.custom("group_parameters"), parameter.Name)
	}
	return fault.Key(p.custom("parameters"), parameter.Name)
}
