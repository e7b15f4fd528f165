// Package toy writes small models in a line or two, for tests.
package toy

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/model"
)

// Values are numbers by name.
type Values = map[string]float64

// Model has a compartment for each initial value. A line is a definition, "N = S + I", or a flow with perhaps a name,
// "S -> I: beta * S * I # cases". Either end of a flow may be empty, and => marks an infection.
func Model(initial, parameters Values, lines ...string) *model.Model {
	m := &model.Model{InitialState: initial}
	for _, name := range slices.Sorted(maps.Keys(initial)) {
		m.Compartments = append(m.Compartments, model.Compartment{Name: name})
	}
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		m.Parameters = append(m.Parameters, model.Parameter{Name: name, Value: parameters[name]})
	}
	for _, line := range lines {
		if name, expression, isDefinition := strings.Cut(line, " = "); isDefinition {
			m.Definitions = append(m.Definitions, model.Definition{Name: name, Expression: expression})
			continue
		}
		ends, rest, _ := strings.Cut(line, ":")
		source, target, _ := strings.Cut(strings.Replace(ends, "=>", "->", 1), "->")
		rate, name, _ := strings.Cut(rest, "#")
		m.Flows = append(m.Flows, model.Flow{
			Source: strings.TrimSpace(source), Target: strings.TrimSpace(target), Rate: rate, Name: strings.TrimSpace(name),
			Infection: strings.Contains(ends, "=>"),
		})
	}
	return m
}

// SIR is a closed epidemic with a recovery rate of 1, so that beta is its R0.
func SIR(susceptible, infected, beta float64) *model.Model {
	return Model(Values{"S": susceptible, "I": infected, "R": 0}, Values{"beta": beta, "gamma": 1},
		"S => I: beta * S * I / (S + I + R) # cases", "I -> R: gamma * I")
}

// Fields lists the fields that a refusal names.
func Fields(err error) (fields []string) {
	if invalid, ok := errors.AsType[*engine.InvalidError](err); ok {
		for _, f := range invalid.Faults {
			fields = append(fields, f.Field)
		}
	}
	return fields
}
