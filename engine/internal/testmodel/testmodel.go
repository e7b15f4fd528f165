// Package testmodel gives the engine's tests a short way to write models and to compare numbers.
package testmodel

import (
	"cmp"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/model"
)

// Values are numbers by name.
type Values = map[string]float64

// New builds a model from lines such as "S -> I: beta * S * I" for a flow, "S => I: ..." for an
// infection, which is named cases, and "N = S + I" for a definition. A flow that ends in "# name" has that name.
// The compartments are the initial state's, and then those that only the flows name.
func New(parameters, initial Values, lines ...string) *model.Model {
	m := &model.Model{InitialState: initial}
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		m.Parameters = append(m.Parameters, model.Parameter{Name: name, Value: parameters[name]})
	}
	names := slices.Sorted(maps.Keys(initial))
	for _, line := range lines {
		if name, expression, ok := strings.Cut(line, " = "); ok {
			m.Definitions = append(m.Definitions, model.Definition{Name: name, Expression: expression})
			continue
		}
		ends, rate, _ := strings.Cut(line, ": ")
		rate, name, _ := strings.Cut(rate, " # ")
		flow := model.Flow{Rate: rate, Name: name, Infection: strings.Contains(ends, "=>")}
		source, target, _ := strings.Cut(strings.Replace(ends, "=>", "->", 1), "->")
		if flow.Source, flow.Target = strings.TrimSpace(source), strings.TrimSpace(target); flow.Infection {
			flow.Name = cmp.Or(name, "cases")
		}
		m.Flows, names = append(m.Flows, flow), append(names, flow.Source, flow.Target)
	}
	for _, name := range names {
		name, _, _ = strings.Cut(name, "[")
		if c := (model.Compartment{Name: name}); name != "" && !slices.Contains(m.Compartments, c) {
			m.Compartments = append(m.Compartments, c)
		}
	}
	return m
}

// SIR is a closed population of 1 with an R0 of 2, and a parameter u that cuts transmission.
func SIR() *model.Model {
	return New(Values{"beta": 0.5, "gamma": 0.25, "u": 0}, Values{"S": 0.99, "I": 0.01},
		"N = S + I + R", "S => I: (1 - u) * beta * S * I / N", "I -> R: gamma * I")
}

// Outbreak is a closed population of whole people with a recovery rate of 1, so that beta is its R0.
func Outbreak(susceptible, infected, beta float64) *model.Model {
	return New(Values{"beta": beta}, Values{"S": susceptible, "I": infected, "R": 0}, "S => I: beta * S * I / (S + I + R)", "I -> R: I")
}

// With sets a model's overrides.
func With(m *model.Model, overrides Values) *model.Model {
	m.Overrides = overrides
	return m
}

// Must is for a call that a test does not expect to fail.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Near fails the test unless got is within a relative tolerance of want.
func Near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %.12g, want %.12g within %g", what, got, want, tolerance)
	}
}

// Refused fails the test unless err has a fault in the field that mentions the words.
func Refused(t testing.TB, err error, field, words string) {
	t.Helper()
	if invalid, ok := errors.AsType[*engine.InvalidError](err); !ok || !slices.ContainsFunc(invalid.Faults, func(f engine.Fault) bool {
		return f.Field == field && strings.Contains(f.Problem, words)
	}) {
		t.Errorf("want a fault in %s about %q, got %v", field, words, err)
	}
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

// Unsolvable fails the test unless err says, with the words, that there is no answer.
func Unsolvable(t testing.TB, err error, words string) {
	t.Helper()
	if _, ok := errors.AsType[*engine.UnsolvableError](err); !ok || !strings.Contains(err.Error(), words) {
		t.Errorf("want no answer because of %q, got %v", words, err)
	}
}

// BothBackEnds runs a test on machine code, where that can run, and on the interpreter.
func BothBackEnds(t *testing.T, test func(t *testing.T, env engine.Env)) {
	t.Run("default", func(t *testing.T) { test(t, engine.Env{}) })
	t.Run("interpreter", func(t *testing.T) { test(t, engine.Env{Interpret: true}) })
}
