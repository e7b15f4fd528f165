package sweep

import (
	"math"
	"strings"
	"testing"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/internal/testmodel"
)

// result is a sweep with its chunks joined.
type result struct {
	*Summary
	columns map[string][]float64
}

func sweepIn(t *testing.T, env engine.Env, request Request) result {
	t.Helper()
	r := result{columns: map[string][]float64{}}
	var err error
	if r.Summary, err = Run(t.Context(), env, request, func(c Chunk) error {
		for _, series := range append(c.Factors, c.Measures...) {
			r.columns[series.Name] = append(r.columns[series.Name], series.Values...)
		}
		return nil
	}, nil); err != nil {
		t.Fatal(err)
	}
	return r
}

func sweep(t *testing.T, request Request) result {
	t.Helper()
	return sweepIn(t, engine.Env{}, request)
}

// expect checks a column against a function of the first factor.
func (r result) expect(t *testing.T, column, factor string, tolerance float64, want func(x float64) float64) {
	t.Helper()
	if len(r.columns[column]) != r.Samples || len(r.columns[factor]) != r.Samples {
		t.Fatalf("%s or %s is missing", column, factor)
	}
	for i, x := range r.columns[factor] {
		if got := r.columns[column][i]; !(math.Abs(got-want(x)) <= tolerance*math.Abs(want(x))+1e-300) {
			t.Errorf("%s at %s = %g is %.12g, want %.12g", column, factor, x, got, want(x))
		}
	}
}

func (r result) expectWarning(t *testing.T, words string) {
	t.Helper()
	if !strings.Contains(strings.Join(r.Warnings, "\n"), words) {
		t.Errorf("the warnings are %q, want one with %q", r.Warnings, words)
	}
}

// function measures y, an expression of a, b and c, each from lower to upper.
func function(y string, lower, upper float64, design Design, samples int) Request {
	r := Request{
		Model:  testmodel.New(testmodel.Values{"a": 0, "b": 0, "c": 0}, testmodel.Values{"X": 1}, "X ->: X", "y = "+y),
		Design: design, Samples: samples, Times: engine.Times{Points: []float64{0}}, Measures: []Measure{{Kind: Value, Output: "y"}},
	}
	for _, name := range []string{"a", "b", "c"} {
		r.Factors = append(r.Factors, Factor{Name: name, Lower: lower, Upper: upper})
	}
	return r
}

// waning varies the parameters that Xue, Ruan and Xiao (2020) do.
func waning(samples int, measures ...Measure) Request {
	return Request{
		Model: catalog.WaningImmunity(), Design: LatinHypercube, Samples: samples, Measures: measures, Times: engine.Times{Stop: 156, Step: 12},
		Factors: []Factor{
			{Name: "transmission_rate", Lower: 1.16e-9, Upper: 2e-9}, {Name: "recovery_rate", Lower: 2.9, Upper: 4},
			{Name: "vaccination_rate", Upper: 0.0014}, {Name: "asymptomatic_infectiousness", Lower: 0.0005, Upper: 0.0015},
			{Name: "waned_susceptibility", Lower: 0.009, Upper: 0.015}, {Name: "symptomatic_fraction", Lower: 0.004, Upper: 0.0055},
		},
	}
}
