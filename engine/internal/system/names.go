package system

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rubeola-project/rubeola/engine/internal/formula"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/internal/spelling"
)

// AllGroups is the group of a bare name.
const AllGroups = -1

// EachGroup is the index that asks for every group apart, as in I[*].
const EachGroup = "*"

// InitialPrefix turns a compartment's name into that of its initial value.
const InitialPrefix = "initial."

// split parts I[7] into I and 7.
func split(name string) (base, index string, indexed bool) {
	open := strings.IndexByte(name, '[')
	if open < 0 || !strings.HasSuffix(name, "]") {
		return name, "", false
	}
	return name[:open], name[open+1 : len(name)-1], true
}

// expand turns I[*] into a name for each group.
func (s *System) expand(name string) []string {
	base, index, _ := split(name)
	if index != EachGroup || len(s.Groups) == 0 {
		return []string{name}
	}
	names := make([]string, len(s.Groups))
	for i, group := range s.Groups {
		names[i] = base + "[" + group + "]"
	}
	return names
}

// Group is the number of a named group.
func (s *System) Group(name string) (int, error) {
	if group, ok := s.group[name]; ok {
		return group, nil
	} else if len(s.Groups) == 0 {
		return 0, fmt.Errorf("there is no group %q, since the model has no groups", name)
	}
	return 0, fmt.Errorf("there is no group %q; %s", name, spelling.Hint(name, s.Groups))
}

// resolve finds a name, with or without a group, among those of one kind.
func resolve[T any](s *System, name, kind string, table map[string]T, names func() []string) (found T, group int, err error) {
	base, index, indexed := split(name)
	found, ok := table[base]
	switch {
	case name == "":
		return found, 0, fmt.Errorf("is required; %s", spelling.Hint("", names()))
	case !ok:
		return found, 0, fmt.Errorf("unknown %s %q; %s", kind, base, spelling.Hint(base, names()))
	case !indexed:
		return found, AllGroups, nil
	}
	group, err = s.Group(index)
	return found, group, err
}

func (s *System) findCompartment(name string) (compartment, group int, err error) {
	return resolve(s, name, "compartment", s.compartment, func() []string { return s.Compartments })
}

func (s *System) findParameter(name string) (Parameter, int, error) {
	i, group, err := resolve(s, name, "parameter", s.parameter, func() (names []string) {
		for _, p := range s.Parameters {
			if !p.Internal {
				names = append(names, p.Name)
			}
		}
		return names
	})
	if err != nil {
		return Parameter{}, 0, err
	}
	if p := s.Parameters[i]; group != AllGroups && p.Count != len(s.Groups) {
		return p, 0, fmt.Errorf("%s has one value for all groups", p.Name)
	}
	return s.Parameters[i], group, nil
}

// Quantity is a number that a request can set: a parameter or an initial value, in one group or in all.
type Quantity struct {
	Name  string
	Range model.Range
	// Slot and Count are a parameter's slots, which all take the one value. Count is 0 for an initial value.
	Slot, Count        int
	compartment, group int
}

// Quantity finds a parameter, or an initial value such as initial.E. One that names a group must have
// been among Needs.Quantities.
func (m *Model) Quantity(name string) (Quantity, error) {
	if rest, ok := strings.CutPrefix(name, InitialPrefix); ok {
		compartment, group, err := m.findCompartment(rest)
		if err == nil && m.Spec.StartEndemic {
			err = errors.New("an initial value has no effect under start_endemic")
		}
		return Quantity{Name: name, Range: model.Range{Upper: math.Inf(1)}, compartment: compartment, group: group}, err
	}
	p, group, err := m.findParameter(name)
	if group != AllGroups {
		p.Slot, p.Count = p.Slot+group, 1
	}
	return Quantity{Name: name, Range: p.Range, Slot: p.Slot, Count: p.Count}, err
}

// CanVary says why a parameter cannot follow a schedule or a control, or is nil.
func (s *System) CanVary(q Quantity) error {
	if q.Count == 0 {
		return errors.New("an initial value cannot change with time")
	}
	if slices.Contains(s.timed[q.Slot:q.Slot+q.Count], true) {
		return fmt.Errorf("%s is part of a lag or of a delayed expression, so it cannot change with time", q.Name)
	}
	return nil
}

// OutputKind is what sort of quantity an output is.
type OutputKind int

// The kinds of output.
const (
	CompartmentOutput OutputKind = iota + 1
	DefinitionOutput
	FlowOutput // its node is a rate, and reports give its integral
)

type output struct {
	kind    OutputKind
	byGroup formula.Value
	total   graph.Node
}

// Output is something that can be reported.
type Output struct {
	Name string
	Kind OutputKind
	Node graph.Node
	// ByGroup has the terms of a total over groups.
	ByGroup []graph.Node
}

// Output finds one output, such as cases or I[7].
func (s *System) Output(name string) (Output, error) {
	o, group, err := resolve(s, name, "output", s.outputs, func() []string { return s.outputNames })
	switch {
	case name == EffectiveR:
		return Output{}, errors.New("effective_r is an output of a deterministic Simulate alone")
	case err != nil && spelling.Nearest(name, []string{EffectiveR}) != "":
		return Output{}, fmt.Errorf("unknown output %q; did you mean %q?", name, EffectiveR)
	case err != nil:
		return Output{}, err
	case group != AllGroups:
		return Output{name, o.kind, o.byGroup.At(group), nil}, nil
	case len(o.byGroup) == len(s.Groups):
		return Output{name, o.kind, o.total, o.byGroup}, nil
	}
	return Output{name, o.kind, o.total, nil}, nil
}

// Outputs is Output, except that I[*] gives one for each group.
func (s *System) Outputs(name string) ([]Output, error) {
	names := s.expand(name)
	outputs := make([]Output, len(names))
	for i, name := range names {
		var err error
		if outputs[i], err = s.Output(name); err != nil {
			return nil, err
		}
	}
	return outputs, nil
}

// OutputNames lists the outputs of the given kinds: compartments, then definitions, then flows.
func (s *System) OutputNames(kinds ...OutputKind) []string {
	return slices.DeleteFunc(slices.Clone(s.outputNames), func(name string) bool {
		return !slices.Contains(kinds, s.outputs[name].kind)
	})
}

// Infections is the rate of all new infections, in a graph from Equations.
func (s *System) Infections(g *graph.Graph) graph.Node {
	var rates []graph.Node
	for _, flow := range s.Flows {
		if flow.Infection {
			rates = append(rates, flow.Rate)
		}
	}
	return g.Sum(rates)
}
