package fit

import (
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/engine/simulate"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func between(name string, lower, upper float64) Unknown {
	return Unknown{Name: name, Lower: &lower, Upper: &upper}
}

// every gives the times step, 2·step and so on.
func every(step float64, count int) []float64 {
	times := make([]float64, count)
	for i := range times {
		times[i] = step * float64(i+1)
	}
	return times
}

// with is a model with some overrides.
func with(m *model.Model, values map[string]float64) *model.Model {
	changed := *m
	changed.Overrides = values
	return &changed
}

// simulated is an output from time 0 on, by package simulate.
func simulated(m *model.Model, output string, times []float64) []float64 {
	whole, _, err := simulate.Collect(context.Background(), engine.Env{}, simulate.Request{
		Model: m, Times: engine.Times{Points: append([]float64{0}, times...)}, Outputs: []string{output},
		Solver: engine.Solver{RelativeTolerance: new(1e-12)},
	})
	return must(whole, err).Series[0].Values[1:]
}

// scatter adds noise with the given standard deviation or dispersion.
func scatter(means []float64, noise Noise, spread float64, seed uint64) []float64 {
	random := rand.New(rand.NewPCG(seed, splitMix(seed)))
	values := make([]float64, len(means))
	for i, mean := range means {
		switch noise {
		case LogNormal:
			values[i] = mean * math.Exp(spread*random.NormFloat64())
		case NegativeBinomial:
			mean *= distuv.Gamma{Alpha: spread, Beta: spread, Src: random}.Rand()
			fallthrough
		case Poisson:
			values[i] = distuv.Poisson{Lambda: mean, Src: random}.Rand()
		default:
			values[i] = mean + spread*random.NormFloat64()
		}
	}
	return values
}

func observe(m *model.Model, output string, times []float64, noise Noise, spread float64, seed uint64) Observations {
	return Observations{Output: output, Times: times, Values: scatter(simulated(m, output, times), noise, spread, seed), Noise: noise}
}

func run(t testing.TB, request Request) *Result {
	t.Helper()
	result, err := Run(t.Context(), engine.Env{}, request, nil)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func near(t *testing.T, what string, got, want, relative float64) {
	t.Helper()
	if !(math.Abs(got-want) <= relative*math.Abs(want)) {
		t.Errorf("%s is %.10g, want %.10g", what, got, want)
	}
}

// custom is a model with the given flows among S, I and R.
func custom(parameters map[string]float64, start map[string]float64, flows ...model.Flow) *model.Model {
	m := &model.Model{Compartments: []model.Compartment{{Name: "S"}, {Name: "I"}, {Name: "R"}}, Flows: flows, InitialState: start}
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		m.Parameters = append(m.Parameters, model.Parameter{Name: name, Value: parameters[name]})
	}
	return m
}

// outbreak is an epidemic among 10,000 people with the given rate of infection, and recovery at rate gamma.
func outbreak(infection string, parameters map[string]float64) *model.Model {
	return custom(parameters, map[string]float64{"S": 9990, "I": 10},
		model.Flow{Source: "S", Target: "I", Rate: infection, Name: "cases", Infection: true},
		model.Flow{Source: "I", Target: "R", Rate: "gamma * I", Name: "recoveries"})
}

func sir(beta, gamma float64) *model.Model {
	return outbreak("beta * S * I / (S + I + R)", map[string]float64{"beta": beta, "gamma": gamma})
}

// arrivals has I grow from 0 by the flow cases, at the rate a.
func arrivals(a float64) *model.Model {
	return custom(map[string]float64{"a": a}, map[string]float64{"I": 0}, model.Flow{Target: "I", Rate: "a", Name: "cases"})
}

// unitedStates fits the yearly cases of 1951 to 1962 in Table 1 of Pang and others (2015).
func unitedStates() Request {
	return Request{
		Model: with(catalog.LogisticSEIR(), map[string]float64{"crowding": 5e-11, "death_rate": 0.0020322, "vaccination_rate": 0}),
		Observations: []Observations{{
			Output: "cases", Times: every(12, 12), Noise: LogNormal,
			Values: []float64{450e3, 680e3, 450e3, 680e3, 550e3, 600e3, 500e3, 760e3, 400e3, 430e3, 410e3, 470e3},
		}},
		Estimate: []Unknown{
			between("growth_rate", 0.005, 1), between("transmission_rate", 1e-7, 1e-4), between("progression_rate", 1, 4),
			between("recovery_rate", 1, 4), between("initial.S", 1e5, 1e8), between("initial.E", 1e3, 1e6), between("initial.I", 1e3, 1e6),
		},
		Starts: 1000,
	}
}
