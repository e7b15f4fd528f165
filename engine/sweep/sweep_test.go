package sweep

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/internal/testmodel"
)

func TestASampleDependsOnlyOnItsNumber(t *testing.T) {
	deterministic := waning(70, Measure{Kind: R0}, Measure{Kind: Endemic, Output: "I"}, Measure{Kind: PeakTime, Output: "cases"}, Measure{Kind: Value, Output: "I"})
	// Some samples are stiff, some are not, and some fail.
	mixed := over(testmodel.New(testmodel.Values{"k": 0}, testmodel.Values{"A": 1, "B": 0}, "A -> B: k * A", "B -> A: B * (2 + sin(t))"), "k",
		slices.Repeat([]float64{1, 1e7, 30, -1e4, 1e5, 2, 3}, 10), 20, Measure{Kind: Total, Output: "A"}, Measure{Kind: Peak, Output: "B"})
	delayed := Request{
		Model: catalog.TwoDose(), Design: Sobol, Samples: 70, Factors: []Factor{{Name: "dose_interval", Lower: 0.5, Upper: 3}},
		Times: engine.Times{Stop: 10, Step: 5}, Measures: []Measure{{Kind: R0}, {Kind: Endemic, Output: "I"}, {Kind: Peak, Output: "I"}},
	}
	random := waning(70, Measure{Kind: FadeOut}, Measure{Kind: Peak, Output: "I"}, Measure{Kind: Total, Output: "I"})
	random.Times, random.Stochastic = engine.Times{Stop: 2, Step: 1}, &engine.Stochastic{Replicates: 3}
	for name, request := range map[string]Request{"deterministic": deterministic, "mixed": mixed, "delayed": delayed, "stochastic": random} {
		t.Run(name, func(t *testing.T) {
			whole := sweepIn(t, engine.Env{Workers: 1}, request)
			if whole.Failed > 10 {
				t.Fatalf("too many failed: %v", whole.Failures[0])
			}
			if again := sweepIn(t, engine.Env{Workers: 3}, request); fmt.Sprint(again.columns, *again.Summary) != fmt.Sprint(whole.columns, *whole.Summary) {
				t.Error("three workers differ from one")
			}
			for _, part := range []Range{{7, 1}, {8, 1}, {29, 41}} {
				request.Range = &part
				for column, values := range sweep(t, request).columns {
					if want := whole.columns[column][part.First:][:part.Count]; fmt.Sprint(values) != fmt.Sprint(want) {
						t.Errorf("%s in %v is %v, want %v", column, part, values, want)
					}
				}
			}
		})
	}
}

func TestSamplesAllocateNothing(t *testing.T) {
	allocations := func(samples int) float64 {
		request := waning(samples, Measure{Kind: Total, Output: "cases"}, Measure{Kind: Peak, Output: "I"}, Measure{Kind: Value, Output: "I"})
		request.Times = engine.Times{Stop: 0.5, Step: 0.25}
		return testing.AllocsPerRun(1, func() {
			if _, err := Run(t.Context(), engine.Env{Workers: 1}, request, nil, nil); err != nil {
				t.Fatal(err)
			}
		})
	}
	// Each block allocates a little, and a busy machine cuts more of them.
	if each := (allocations(20_100) - allocations(100)) / 20_000; each > 0.2 {
		t.Errorf("a sample makes %.2f allocations", each)
	}
}

func TestProgressAndEarlyEnds(t *testing.T) {
	request := function("a", 0, 1, Sobol, 5000)
	var done []int
	if _, err := Run(t.Context(), engine.Env{}, request, nil, func(p engine.Progress) { done = append(done, p.Done) }); err != nil {
		t.Fatal(err)
	}
	if len(done) < 2 || !slices.IsSorted(done) || done[len(done)-1] != 5000 {
		t.Errorf("the progress was %v", done)
	}
	full := errors.New("full")
	if _, err := Run(t.Context(), engine.Env{}, request, func(Chunk) error { return full }, nil); !errors.Is(err, full) {
		t.Errorf("got %v", err)
	}
	for _, measure := range []Measure{{Kind: R0}, {Kind: Total, Output: "I"}} {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		_, err := Run(ctx, engine.Env{}, waning(5e6, measure), nil, nil)
		if cancel(); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	}
}

func TestBadRequestsAreRefusedByField(t *testing.T) {
	grid := func(r *Request, factors ...Factor) { r.Design, r.Samples, r.Factors = Grid, 0, factors }
	for _, c := range []struct {
		spoil  func(r *Request)
		fields []string
	}{
		{func(r *Request) { *r = Request{} }, []string{"model", "factors", "design", "measures"}},
		{func(r *Request) { r.Samples = 0 }, []string{"samples"}},
		{func(r *Request) { r.Samples = 2e7 }, []string{"samples"}},
		{func(r *Request) { r.Samples, r.Measures[0].Kind = 5e6, Value }, []string{"samples"}},
		{func(r *Request) { r.Samples, r.PRCC = 7, true }, []string{"prcc"}},
		{func(r *Request) { r.SobolIndices = true }, []string{"sobol_indices"}},
		{func(r *Request) { r.Design, r.SobolIndices, r.Samples = Sobol, true, 1e9 }, []string{"samples"}},
		{func(r *Request) { r.Factors[0].Name, r.Factors[2].Name = "transmission", "recovery_rate" }, []string{"factors[0].name", "factors[2].name"}},
		{func(r *Request) { r.Factors[1].Upper = r.Factors[1].Lower }, []string{"factors[1].upper"}},
		{func(r *Request) { r.Factors[4].Upper, r.Factors[5].Lower = 95, math.NaN() }, []string{"factors[4].upper", "factors[5].lower"}},
		{func(r *Request) { r.Factors[2].Logarithmic = true }, []string{"factors[2].lower"}},
		{func(r *Request) { r.Factors[0].Points, r.Factors[1].Values = 3, []float64{3} }, []string{"factors[0].points", "factors[1].values"}},
		{func(r *Request) { grid(r, Factor{Name: "births", Upper: 1}) }, []string{"factors[0].points"}},
		{func(r *Request) { grid(r, Factor{Name: "births", Values: []float64{1, -1}}) }, []string{"factors[0].values[1]"}},
		{func(r *Request) { grid(r, Factor{Name: "births", Upper: 1, Points: 2}); r.Samples = 5 }, []string{"samples"}},
		{func(r *Request) {
			grid(r, Factor{Name: "births", Upper: 1, Points: 2e9}, Factor{Name: "death_rate", Upper: 1, Points: 2e9})
		}, []string{"factors"}},
		{func(r *Request) {
			grid(r, Factor{Name: "births", Values: []float64{1, 2}}, Factor{Name: "death_rate", Values: []float64{1}}, Factor{Name: "waning_rate"})
			r.Design = Rows
		}, []string{"factors[1].values", "factors[2].values"}},
		{func(r *Request) { r.Range = &Range{} }, []string{"range.count"}},
		{func(r *Request) { r.Range = &Range{100, 1} }, []string{"range.first"}},
		{func(r *Request) { r.Range = &Range{99, 2} }, []string{"range.count"}},
		{func(r *Request) { r.Quantiles = []float64{50} }, []string{"quantiles[0]"}},
		{func(r *Request) { r.Times = engine.Times{} }, []string{"times"}},
		{func(r *Request) { r.Times.Step, r.Measures[0].Kind = 1e-4, Value }, []string{"measures[0]"}},
		{func(r *Request) {
			r.Measures = append(r.Measures, Measure{}, Measure{Kind: Peak}, Measure{Kind: Peak, Output: "case"}, Measure{Kind: R0, Output: "I"},
				Measure{Kind: FadeOut}, r.Measures[0])
		}, []string{"measures[1].kind", "measures[2].output", "measures[3].output", "measures[4].output", "measures[5].kind", "measures[6].name"}},
		{func(r *Request) { r.Stochastic = &engine.Stochastic{Replicates: 1e6} }, []string{"stochastic.replicates"}},
		{func(r *Request) { r.Stochastic, r.Measures = &engine.Stochastic{}, []Measure{{Kind: R0}} }, []string{"stochastic"}},
		{func(r *Request) {
			r.Stochastic, r.Model, r.Factors = &engine.Stochastic{}, catalog.TwoDose(), r.Factors[:2]
		}, []string{"stochastic"}},
	} {
		request := waning(100, Measure{Kind: Total, Output: "cases"})
		c.spoil(&request)
		if _, err := NewStudy(engine.Env{}, request); !slices.Equal(testmodel.Fields(err), c.fields) {
			t.Errorf("got %v, want faults in %q", err, c.fields)
		}
	}
}
