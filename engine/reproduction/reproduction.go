// Package reproduction computes a model's basic reproduction number.
//
// Without forcing, R0 is the spectral radius of the next-generation matrix at the disease-free state.
// Seasons, periodic schedules and campaigns without end are forcing, and R0 is then the factor by which
// transmission must be divided for a small infection to be the same size after their common period.
package reproduction

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/generation"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/model"
)

// Request asks for a model's R0.
type Request struct {
	Model *model.Model
	// Time is when schedules without a period are read [0]. A model whose rates depend on t without a
	// period needs it, and they are then held there too.
	Time             *float64
	SkipElasticities bool
	// AtInitialState takes R0 at the initial state, with the infected returned to the susceptible.
	AtInitialState bool
}

// Result is a model's R0.
type Result struct {
	R0 float64
	// TimeAveraged is the next-generation figure of the mean rates. It is no threshold under forcing.
	TimeAveraged float64
	// Period is that of the forcing, or 0.
	Period float64
	// DiseaseFree is the state used; at the start of a period, if it varies.
	DiseaseFree  map[string]float64
	Elasticities []Elasticity
	// Infected are the compartments counted as infected.
	Infected []string
	Warnings []string
}

// Elasticity is d ln R0 / d ln parameter.
type Elasticity struct {
	Name  string
	Value float64
}

// Compute finds R0.
func Compute(ctx context.Context, env engine.Env, request Request) (*Result, error) {
	var faults fault.List
	m := system.New(env, request.Model, system.Needs{}, &faults)
	if err := faults.Err(); err != nil {
		return nil, err
	}
	forcing, err := steady.NewForcing(m, request.Time)
	if err != nil {
		return nil, err
	}
	basic, err := generation.NewBasic(m, forcing, request.AtInitialState)
	if err != nil {
		return nil, err
	}
	if request.AtInitialState && m.Spec.StartEndemic {
		return nil, fault.Invalid("at_initial_state", "cannot be used with model.start_endemic; ask Simulate for effective_r instead")
	}
	numbers, err := basic.Compute(ctx)
	if err != nil {
		return nil, err
	}
	result := &Result{
		R0: numbers.R0, TimeAveraged: numbers.Averaged, Period: forcing.Period,
		DiseaseFree: m.Named(basic.DiseaseFree.State), Warnings: slices.Concat(m.Spec.Warnings, forcing.Warnings, doubts(m)),
	}
	for c, name := range m.Compartments {
		if m.Infected[c] {
			result.Infected = append(result.Infected, name)
		}
	}
	if result.R0 == 0 && !request.AtInitialState && nobodySusceptible(m, basic.DiseaseFree.Mean) {
		result.Warnings = append(result.Warnings, "without disease nobody stays susceptible; set at_initial_state for R0 in the starting population")
	}
	if request.SkipElasticities {
		return result, nil
	}
	return result, result.addElasticities(ctx, m, basic)
}

func nobodySusceptible(m *system.Model, state []float64) bool {
	return m.HasSusceptibles() && !slices.ContainsFunc(m.Flows, func(f system.Flow) bool {
		return f.Infection && f.Source != system.Outside && state[f.Source] > 0
	})
}

func (r *Result) addElasticities(ctx context.Context, m *system.Model, basic *generation.Basic) error {
	if r.R0 == 0 {
		r.Warnings = append(r.Warnings, "R0 is 0, so it has no elasticities")
		return nil
	}
	parameters := slices.DeleteFunc(slices.Clone(m.Parameters), func(p system.Parameter) bool { return p.Internal })
	values, err := basic.Elasticities(ctx, r.R0, parameters)
	var undefined []string
	for i, value := range values {
		if math.IsNaN(value) || math.IsInf(value, 0) {
			undefined = append(undefined, parameters[i].Name)
		} else {
			r.Elasticities = append(r.Elasticities, Elasticity{parameters[i].Name, value})
		}
	}
	if len(undefined) > 0 {
		r.Warnings = append(r.Warnings, "no elasticity is given for "+strings.Join(undefined, ", ")+": a small change leaves R0 zero or undefined")
	}
	return err
}
