package chance_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/internal/testmodel"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/engine/simulate"
)

func TestAReplicateIsTheSameInAnyCompany(t *testing.T) {
	network, err := catalog.ContactNetwork(catalog.Degrees{})
	if err != nil {
		t.Fatal(err)
	}
	waning := catalog.WaningImmunity()
	waning.Campaigns = []model.Campaign{{Source: "S", Target: "V1", Fraction: new(0.3), Timing: model.Timing{Time: 3}}}
	waning.Schedules = []model.Schedule{{Parameter: "recovery_rate", Times: []float64{2, 9}, Values: []float64{3, 4}, Linear: true}}
	for name, m := range map[string]*model.Model{"network": network, "waning": waning, "closed": testmodel.Outbreak(1e5, 3, 2)} {
		t.Run(name, func(t *testing.T) {
			request := simulate.Request{Model: m, Times: engine.Times{Stop: 12, Step: 1}, Outputs: []string{"S", "I", "cases"}}
			ensemble := func(workers, first, replicates int, seed uint64) result {
				r, err := try(t.Context(), engine.Env{Workers: workers}, request, engine.Stochastic{FirstReplicate: first, Replicates: replicates, Seed: seed})
				if err != nil {
					t.Fatal(err)
				}
				return r
			}
			all := ensemble(1, 0, 40, 5)
			if !reflect.DeepEqual(all, ensemble(3, 0, 40, 5)) {
				t.Error("three workers differ from one")
			}
			for _, replicate := range []int{7, 33} {
				for output, alone := range ensemble(1, replicate, 1, 5).columns {
					if among := all.columns[output][13*replicate:][:13]; !slices.Equal(alone, among) {
						t.Errorf("%s in replicate %d is %v alone, and %v in a batch", output, replicate, alone, among)
					}
				}
			}
			if reflect.DeepEqual(all.columns, ensemble(1, 0, 40, 6).columns) {
				t.Error("another seed gave the same runs")
			}
		})
	}
}

func TestTheInterpreterRunsTheSameProcess(t *testing.T) {
	m := testmodel.New(nil, testmodel.Values{"X": 200}, "X ->: 0.1 * (1 + sin(2 * pi * t / 4)) * X")
	for _, method := range methods {
		r, err := try(t.Context(), engine.Env{Interpret: true}, until(m, 10), engine.Stochastic{Replicates: 1000, Method: method})
		if err != nil {
			t.Fatal(err)
		}
		r.expectBinomial(t, "X", 200, math.Exp(-0.1*(10+4/math.Pi)), 0)
	}
}

func TestTheSummaryDescribesTheRows(t *testing.T) {
	request := simulate.Request{Model: testmodel.Outbreak(50, 2, 2), Times: engine.Times{Stop: 6, Step: 2}}
	r := run(t, request, engine.Exact, 101)
	recovered, sizes, faded := r.last("R"), r.last("S"), 0.0
	for i, infected := range r.last("I") {
		if sizes[i] = 50 - sizes[i]; infected == 0 {
			faded++
		}
	}
	slices.Sort(recovered)
	slices.Sort(sizes)
	mean, deviation := r.moments("R")
	if m, d := stat.MeanStdDev(recovered, nil); math.Abs(mean-m) > 1e-12 || math.Abs(deviation-d) > 1e-12 {
		t.Errorf("the moments are %g and %g, want %g and %g", mean, deviation, m, d)
	}
	band := r.Bands[slices.IndexFunc(r.Bands, func(b engine.Band) bool { return b.Output == "R" && b.Probability == 0.75 })]
	if band.Values[3] != recovered[75] || r.OutbreakSize[2].Value != sizes[50] || *r.FadeOut != faded/101 || r.Rows != 404 {
		t.Errorf("the band %v, sizes %v, fade-out %g or %d rows do not match the runs", band, r.OutbreakSize, *r.FadeOut, r.Rows)
	}
	// Each end of Wilson's interval is 1.96 of its own standard errors from the share.
	for _, p := range []float64{r.FadeOutInterval.Lower, r.FadeOutInterval.Upper} {
		if z := math.Abs(*r.FadeOut-p) / math.Sqrt(p*(1-p)/101); math.Abs(z-1.959964) > 1e-6 {
			t.Errorf("the interval's end %g is %g standard errors out", p, z)
		}
	}

	// Past the limit on values only the bands are lost.
	brief, err := try(t.Context(), engine.Env{Limits: engine.Limits{Values: 1000}}, request,
		engine.Stochastic{Replicates: 101, Seed: 1, Method: engine.Exact, SummaryOnly: true})
	if err != nil {
		t.Fatal(err)
	}
	if brief.expectWarning(t, "no bands"); len(brief.Bands) > 0 || len(brief.columns) > 0 || !reflect.DeepEqual(brief.Mean, r.Mean) {
		t.Errorf("the brief summary is %+v", brief)
	}
}

func TestBadRequestsAreRefusedByField(t *testing.T) {
	sir := testmodel.Outbreak(10, 1, 2)
	for name, c := range map[string]struct {
		request  simulate.Request
		settings engine.Stochastic
		fields   []string
	}{
		"delays":      {until(catalog.TwoDose(), 1), engine.Stochastic{}, []string{"stochastic"}},
		"shares":      {until(catalog.LogisticSEIR(), 1), engine.Stochastic{}, []string{"model.initial_state"}},
		"fractions":   {until(testmodel.Outbreak(99.5, 1, 2), 1), engine.Stochastic{}, []string{`model.initial_state["S"]`}},
		"multitudes":  {until(testmodel.Outbreak(1e18, 1, 2), 1), engine.Stochastic{}, []string{"model.initial_state"}},
		"effective_r": {until(sir, 1, "effective_r"), engine.Stochastic{}, []string{"outputs[0]"}},
		"no model":    {until(nil, 1), engine.Stochastic{}, []string{"model"}},
		"rows":        {simulate.Request{Model: sir, Times: engine.Times{Stop: 100, Step: 1}}, engine.Stochastic{Replicates: 1e7}, []string{"stochastic.replicates"}},
		"statistics":  {simulate.Request{Model: sir, Times: engine.Times{Stop: 1e7, Step: 1}}, engine.Stochastic{}, []string{"times"}},
		"settings": {
			until(sir, 1), engine.Stochastic{Replicates: 1e9, FirstReplicate: -1, Method: 9, Quantiles: []float64{0.5, 95}},
			[]string{"stochastic.quantiles[1]", "stochastic.replicates", "stochastic.first_replicate", "stochastic.method"},
		},
	} {
		if _, err := simulate.NewEnsemble(engine.Env{}, c.request, c.settings); !slices.Equal(testmodel.Fields(err), c.fields) {
			t.Errorf("%s: got %v, want faults in %q", name, err, c.fields)
		}
	}
}

func TestRunsWithoutMeaningAreExplained(t *testing.T) {
	for flow, words := range map[string]string{
		"A -> B: -0.1 * A":                      "at t = 0 the rate of the flow from A to B is negative",
		"A -> B: 1e-4 * A * sin(t)":             "the flow from A to B is negative",
		"A -> B: t > 5 && t < 5.0001 ? -1 : 0":  "at t = 5 the rate of the flow from A to B is negative",
		"-> A: A * (1 - A / 50)":                "the flow into A is negative",
		"A -> B: A / B":                         "is +Inf",
		"A ->: sqrt(A - 90.5) + A":              "is NaN",
		"-> A: A * A":                           "grow without bound",
		"-> B: 1 / abs(t - 5)^2":                "too large",
		"-> B: 1e4 * (1 + sin(1e5 * t)) + 1e-9": "limit of 100000 events and leaps",
	} {
		request := until(testmodel.New(nil, testmodel.Values{"A": 100, "B": 0}, flow), 10)
		request.Solver.MaxSteps = 100_000
		_, err := try(t.Context(), engine.Env{}, request, engine.Stochastic{Replicates: 20, FirstReplicate: 3})
		testmodel.Unsolvable(t, err, words)
	}
}

func TestCancellingEndsALongRun(t *testing.T) {
	m := testmodel.New(nil, testmodel.Values{"X": 1000}, "-> X: 1000", "X ->: X")
	for name, method := range methods {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		_, err := try(ctx, engine.Env{Limits: engine.Limits{Steps: math.MaxInt32}}, until(m, 1e9), engine.Stochastic{Replicates: 30, Method: method})
		if cancel(); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
