package fit

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/model"
)

func warns(t *testing.T, r *Result, words string) {
	t.Helper()
	if !slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, words) }) {
		t.Errorf("no warning has %q: %q", words, r.Warnings)
	}
}

// spelt is every number of a result, to the last bit.
func spelt(r *Result) string {
	text := fmt.Sprint(r.Status, r.Iterations, r.LogLikelihood, r.R0, r.R0Interval, r.Correlations, r.StartsAtBest, r.FailedStarts, r.OtherOptima, r.Warnings)
	for _, e := range r.Estimates {
		text += fmt.Sprint(e.Value, e.StandardError, e.Interval, e.ProfileInterval)
	}
	for _, s := range r.Series {
		text += fmt.Sprint(s.Fitted, s.Forecast)
	}
	return text
}

func TestTheAnswerDoesNotDependOnWorkersOrPieces(t *testing.T) {
	request := unitedStates()
	request.Starts, request.Seed, request.Forecast = 40, 7, 24
	want := spelt(must(Run(t.Context(), engine.Env{Workers: 1}, request, nil)))
	if got := spelt(must(Run(t.Context(), engine.Env{Workers: 5}, request, nil))); got != want {
		t.Errorf("five workers give\n%s\nand one gives\n%s", got, want)
	}
	var outcomes []Outcome
	for _, count := range []int{1, 2, 20, 17} {
		outcomes = append(outcomes, must(must(NewStudy(engine.Env{}, request)).Search(t.Context(), len(outcomes), count))...)
	}
	if got := spelt(must(must(NewStudy(engine.Env{}, request)).Finish(t.Context(), outcomes))); got != want {
		t.Errorf("pieces give\n%s\nand the whole gives\n%s", got, want)
	}
	if request.Seed++; spelt(run(t, request)) == want {
		t.Error("another seed changes nothing")
	}
}

func TestTheUnitedStatesFitFindsItsBestOptimumAmongMany(t *testing.T) {
	request := unitedStates()
	request.Starts = 64
	r := run(t, request)
	near(t, "the sum of squares", r.SumOfSquares, 0.28346, 1e-4)
	if len(r.OtherOptima) < 3 || r.StartsAtBest < 2 || r.StartsAtBest > 32 {
		t.Errorf("%d starts reached the best, and there are %d other optima", r.StartsAtBest, len(r.OtherOptima))
	}
	last := r.LogLikelihood
	for _, o := range r.OtherOptima {
		if o.LogLikelihood >= last || o.Starts < 1 {
			t.Errorf("an optimum of %g with %d starts follows %g", o.LogLikelihood, o.Starts, last)
		}
		last = o.LogLikelihood
	}

	request.Model, request.Starts = r.Model, 1
	near(t, "a fit from the fitted model", run(t, request).SumOfSquares, r.SumOfSquares, 1e-6)
}

// A least-squares optimum fits at least as well as the truth, which no other optimum comes near.
func TestDefaultStartsFindTheOptimumWithoutAGuess(t *testing.T) {
	type values = map[string]float64
	massAction := outbreak("beta * S * I", values{"beta": 1, "gamma": 1})
	massAction.InitialState = values{"S": 1e9, "I": 100}
	biennial := catalog.SeasonalSEIR()
	biennial.Parameters = slices.Clone(biennial.Parameters)
	for i, value := range []float64{30000, 0, 0.0015, 3.8, 4.3} { // births, coverage, death, progression, recovery
		biennial.Parameters[i].Value = value
	}
	for name, c := range map[string]struct {
		model    *model.Model
		truth    values
		estimate []Unknown
		months   int
	}{
		"a rate a billion times below the model's": {massAction, values{"beta": 1e-9, "gamma": 0.4}, []Unknown{{Name: "beta"}, {Name: "gamma"}}, 60},
		"the same between 0 and 1":                 {massAction, values{"beta": 1e-9, "gamma": 0.4}, []Unknown{between("beta", 0, 1), between("gamma", 0, 10)}, 60},
		"epidemics every other year": {
			biennial, values{"transmission_rate": 4.2e-6, "seasonal_amplitude": 0.2, "seasonal_phase": -2, "initial.S": 1.1e6, "initial.E": 3000},
			[]Unknown{
				between("transmission_rate", 1e-6, 3e-5), {Name: "seasonal_amplitude"}, {Name: "seasonal_phase"},
				between("initial.S", 1e5, 4e6), between("initial.E", 100, 1e5),
			}, 96,
		},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint32(3) {
				truth := with(c.model, c.truth)
				o := observe(truth, "cases", every(1, c.months), LogNormal, 0.1, uint64(seed))
				o.Noise = Normal
				squares := 0.0
				for i, mean := range simulated(truth, "cases", o.Times) {
					squares += (o.Values[i] - mean) * (o.Values[i] - mean)
				}
				r := run(t, Request{Model: c.model, Observations: []Observations{o}, Estimate: c.estimate, Seed: seed})
				if r.SumOfSquares > squares || r.StartsAtBest < 4 {
					t.Errorf("seed %d: %d starts reach %g, and the truth has %g", seed, r.StartsAtBest, r.SumOfSquares, squares)
				}
			}
		})
	}
}

func TestAFailedStartDoesNotEndTheFit(t *testing.T) {
	m := arrivals(-1)
	m.Flows[0].Rate = "sqrt(a)"
	r := run(t, Request{
		Model: m, Observations: []Observations{{Output: "cases", Times: every(1, 3), Values: []float64{2, 3, 4}}}, Estimate: []Unknown{between("a", -20, 20)},
	})
	if near(t, "a", r.Estimates[0].Value, 9, 1e-5); r.FailedStarts == 0 || r.FailedStarts+r.StartsAtBest != r.Starts {
		t.Errorf("of %d starts %d failed and %d reached the best", r.Starts, r.FailedStarts, r.StartsAtBest)
	}
}

func TestFactorsOfAProductAreBothNamed(t *testing.T) {
	m := outbreak("contacts * chance * S * I / 1e4", map[string]float64{"contacts": 10, "chance": 0.3, "gamma": 1, "unused": 1})
	o := observe(sir(1, 0.4), "I", every(1, 30), Poisson, 0, 1)
	r := run(t, Request{Model: m, Observations: []Observations{o}, Profile: true, Estimate: []Unknown{
		between("contacts", 2, 50), between("gamma", 0, 5), between("chance", 0, 1), {Name: "unused"},
	}})
	for j, partners := range [][]string{{"chance"}, nil, {"contacts"}, nil} {
		e := r.Estimates[j]
		if !slices.Equal(e.ConfoundedWith, partners) || e.Identifiable != (j == 1) || math.IsNaN(e.StandardError) == (j == 1) || math.IsNaN(r.Correlations[j][j]) == (j == 1) {
			t.Errorf("got %+v", e)
		}
	}
	warns(t, r, "cannot separate contacts and chance")
	warns(t, r, "unused has next to no effect")
	for j, want := range map[int]engine.Interval{0: {Lower: 2, Upper: 50}, 3: {Lower: math.Inf(-1), Upper: math.Inf(1)}} {
		if got := *r.Estimates[j].ProfileInterval; got != want {
			t.Errorf("the profile of %s gives %v, want %v", r.Estimates[j].Name, got, want)
		}
	}

	// What the data do determine is as sure as when the product is one unknown.
	plain := run(t, Request{Model: sir(1, 1), Observations: []Observations{o}, Estimate: []Unknown{{Name: "beta"}, {Name: "gamma"}}, Profile: true})
	near(t, "gamma's standard error", r.Estimates[1].StandardError, plain.Estimates[1].StandardError, 1e-4)
	near(t, "the upper end of R0", r.R0Interval.Upper, plain.R0Interval.Upper, 1e-5)
	near(t, "the highest chance", r.Estimates[2].ProfileInterval.Upper, plain.Estimates[0].ProfileInterval.Upper/2, 1e-4)
	near(t, "the lowest chance", r.Estimates[2].ProfileInterval.Lower, plain.Estimates[0].ProfileInterval.Lower/50, 1e-4)
}

func TestR0HasNoIntervalWhenTheDataLeaveItOpen(t *testing.T) {
	m := outbreak("beta * I", map[string]float64{"beta": 1, "gamma": 0.8})
	r := run(t, Request{
		Model: m, Observations: []Observations{observe(m, "I", every(1, 15), Poisson, 0, 1)}, Estimate: []Unknown{between("beta", 0, 5), between("gamma", 0.1, 3)},
	})
	if r.R0Interval != nil || r.Estimates[0].Identifiable || r.Estimates[1].Identifiable {
		t.Errorf("only beta − gamma is seen, but R0 has the interval %v, and the estimates are %+v", r.R0Interval, r.Estimates)
	}
	warns(t, r, "do not determine R0")
}

func TestAnEstimateOnABoundIsFlagged(t *testing.T) {
	o := observe(sir(1, 0.4), "I", every(1, 30), Poisson, 0, 1)
	r := run(t, Request{Model: sir(1, 1), Observations: []Observations{o}, Estimate: []Unknown{{Name: "beta"}, between("gamma", 0.01, 0.3)}, Profile: true})
	held := run(t, Request{Model: sir(1, 0.3), Observations: []Observations{o}, Estimate: []Unknown{{Name: "beta"}}})
	if e := r.Estimates[1]; e.Value != 0.3 || !e.AtBound || !e.Identifiable || e.Interval != nil || e.ProfileInterval.Upper != 0.3 || !(e.ProfileInterval.Lower < 0.3) {
		t.Errorf("got %+v with profile %v", e, e.ProfileInterval)
	}
	near(t, "beta", r.Estimates[0].Value, held.Estimates[0].Value, 1e-5)
	near(t, "its standard error", r.Estimates[0].StandardError, held.Estimates[0].StandardError, 1e-4)
	warns(t, r, "gamma is on its upper bound, 0.3")
	warns(t, r, "use negative binomial noise")
	warns(t, r, "neighbouring residuals")
}

func TestAnEquallyGoodOptimumIsMentioned(t *testing.T) {
	m := arrivals(1)
	m.Flows[0].Rate = "a^2"
	warns(t, run(t, Request{
		Model: m, Observations: []Observations{observe(arrivals(100), "cases", every(1, 10), Poisson, 0, 1)}, Estimate: []Unknown{between("a", -20, 20)},
	}), "another optimum")
}

func TestTheIterationLimitIsReported(t *testing.T) {
	r := run(t, Request{
		Model: sir(3, 0.1), Observations: []Observations{observe(sir(1, 0.4), "I", every(1, 30), Poisson, 0, 1)},
		Estimate: []Unknown{{Name: "beta"}, {Name: "gamma"}}, Starts: 1, MaxIterations: 2,
	})
	if r.Status != engine.IterationLimit || r.Iterations != 2 {
		t.Errorf("status %d after %d iterations", r.Status, r.Iterations)
	}
	warns(t, r, "raise max_iterations")
}

func TestAForecastThatBlowsUpKeepsTheFit(t *testing.T) {
	m := arrivals(0.1)
	m.Flows[0].Rate, m.InitialState["I"] = "a * I^2", 1
	r := run(t, Request{
		Model: m, Observations: []Observations{observe(m, "I", every(1, 6), LogNormal, 0.01, 1)}, Estimate: []Unknown{{Name: "a"}}, Forecast: 10,
	})
	if near(t, "a", r.Estimates[0].Value, 0.1, 0.02); !(r.Series[0].Fitted.Upper[5] > r.Series[0].Fitted.Values[5]) || !math.IsNaN(r.Series[0].Forecast.Values[9]) {
		t.Errorf("got %+v and the forecast %+v", r.Series[0].Fitted, r.Series[0].Forecast)
	}
	warns(t, r, "there is no forecast")
}

func TestProgressCountsTheStartsAndCancellingEndsThem(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	last := engine.Progress{Done: -1, Best: math.NaN()}
	_, err := Run(ctx, engine.Env{Workers: 2}, unitedStates(), func(p engine.Progress) {
		if p.Done != last.Done+1 || p.Total != 1000 || p.Best > last.Best {
			t.Errorf("%+v follows %+v", p, last)
		}
		if last = p; p.Done == 5 {
			cancel()
		}
	})
	if !errors.Is(err, context.Canceled) || last.Done > 5+2*mostLanes {
		t.Errorf("got %v after %d starts", err, last.Done)
	}
}
