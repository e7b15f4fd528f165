package fit

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/rubeola-project/rubeola/engine"
)

func validRequest() Request {
	return Request{
		Model:        sir(1, 0.4),
		Observations: []Observations{{Output: "cases", Times: every(1, 5), Values: []float64{14, 25, 44, 80, 140}, Noise: Poisson}},
		Estimate:     []Unknown{between("beta", 0.1, 5), between("gamma", 0.1, 5)},
	}
}

func TestBadInputIsNamed(t *testing.T) {
	nan := math.NaN()
	for _, c := range []struct {
		field, words string
		spoil        func(r *Request, o *Observations)
	}{
		{"observations[0].values[2]", "-1 at t = 3 is negative", func(_ *Request, o *Observations) { o.Values[2] = -1 }},
		{"observations[0].values[1]", "2.5 at t = 2 is not a whole number", func(_ *Request, o *Observations) { o.Values[1], o.Noise = 2.5, NegativeBinomial }},
		{"observations[0].values[4]", "must be above 0 under log-normal", func(_ *Request, o *Observations) { o.Values[4], o.Noise = 0, LogNormal }},
		{"observations[0].values[0]", "too large", func(_ *Request, o *Observations) { o.Values[0] = math.Inf(1) }},
		{"observations[0].values[1]", "25 at t = 2 cannot happen", func(r *Request, o *Observations) { o.Values[0], r.Model.InitialState["I"] = 0, 0 }},
		{"observations[0].values", "has 4 values for 5 times", func(_ *Request, o *Observations) { o.Values = o.Values[:4] }},
		{"observations[0].values", "all missing", func(_ *Request, o *Observations) { o.Values = []float64{nan, nan, nan, nan, nan} }},
		{"observations[0].times", "at least one", func(_ *Request, o *Observations) { o.Times, o.Values = nil, nil }},
		{"observations[0].times[2]", "ascending", func(_ *Request, o *Observations) { o.Times[2] = 2 }},
		{"observations[0].times[3]", "finite", func(_ *Request, o *Observations) { o.Times[3] = nan }},
		{"observations[0].times[0]", "set start_time to -1", func(_ *Request, o *Observations) { o.Times = []float64{0, 1, 2, 3, 4} }},
		{"observations[0].times[0]", "before the model starts", func(r *Request, o *Observations) { o.Output, r.StartTime = "I", 2 }},
		{"observations[0].output", `did you mean "cases"`, func(_ *Request, o *Observations) { o.Output = "case" }},
		{"observations[0].noise", "not a kind", func(_ *Request, o *Observations) { o.Noise = 9 }},
		{"observations[0].interval", "above 0", func(_ *Request, o *Observations) { o.Interval = new(0.0) }},
		{"observations[0].interval", "value at one time", func(_ *Request, o *Observations) { o.Output, o.Interval = "I", new(1.0) }},
		{"observations[0].interval", "is required", func(_ *Request, o *Observations) { o.Times, o.Values = o.Times[:1], o.Values[:1] }},
		{"observations[0].intervals", "has 2 lengths", func(_ *Request, o *Observations) { o.Intervals = []float64{1, 1} }},
		{"observations[0].intervals[1]", "above 0", func(_ *Request, o *Observations) { o.Intervals = []float64{1, -1, 1, 1, 1} }},
		{"observations[0].reporting_fraction", "write 40% as 0.4", func(_ *Request, o *Observations) { o.ReportingFraction = new(40.0) }},
		{"observations[0].dispersion", "negative binomial", func(_ *Request, o *Observations) { o.Dispersion = new(3.0) }},
		{"observations[0].standard_deviation", "normal", func(_ *Request, o *Observations) { o.StandardDeviation = new(3.0) }},
		{"observations", "at least one", func(r *Request, _ *Observations) { r.Observations = nil }},
		{"estimate", "has 2 unknowns, but the observations have only 1", func(r *Request, _ *Observations) { r.HoldOut = 4 }},
		{"estimate", "needs from 1", func(r *Request, _ *Observations) { r.Estimate = nil }},
		{"estimate[0].name", `did you mean "beta"`, func(r *Request, _ *Observations) { r.Estimate[0].Name = "betta" }},
		{"estimate[0].name", `did you mean "reporting_fraction"`, func(r *Request, _ *Observations) { r.Estimate[0].Name = "reporting_fracton" }},
		{"estimate[0].name", "is named initial.I", func(r *Request, _ *Observations) { r.Estimate[0].Name = "I" }},
		{"estimate[0].name", "names no series", func(r *Request, _ *Observations) { r.Estimate[0] = Unknown{Name: "reporting_fraction[1]"} }},
		{"estimate[1].name", "twice", func(r *Request, _ *Observations) { r.Estimate[1].Name = "beta" }},
		{"estimate[0].lower", "above the upper bound", func(r *Request, _ *Observations) { r.Estimate[0] = between("beta", 2, 1) }},
		{"estimate[0].lower", "to fix a value", func(r *Request, _ *Observations) { r.Estimate[0] = between("beta", 1, 1) }},
		{"estimate[0].lower", "0 or more", func(r *Request, _ *Observations) { r.Estimate[0] = between("initial.I", -1, 1) }},
		{"estimate[0].upper", "finite", func(r *Request, _ *Observations) { r.Estimate[0] = between("beta", 1, nan) }},
		{"hold_out", "leaves none", func(r *Request, _ *Observations) { r.HoldOut = 5 }},
		{"forecast", "0 or more", func(r *Request, _ *Observations) { r.Forecast = -1 }},
		{"forecast", "past the limit", func(r *Request, _ *Observations) { r.Forecast = 1e15 }},
		{"confidence", "write 95% as 0.95", func(r *Request, _ *Observations) { r.Confidence = new(95.0) }},
		{"confidence", "below 1", func(r *Request, _ *Observations) { r.Confidence = new(1.0) }},
		{"starts", "limit", func(r *Request, _ *Observations) { r.Starts = 1 << 30 }},
		{"start_time", "finite", func(r *Request, _ *Observations) { r.StartTime = nan }},
		{"model", "required", func(r *Request, _ *Observations) { r.Model = nil }},
		{"model.initial_state", "required", func(r *Request, _ *Observations) { r.Model.InitialState = nil }},
	} {
		r := validRequest()
		c.spoil(&r, &r.Observations[0])
		_, err := Run(t.Context(), engine.Env{}, r, nil)
		invalid, ok := errors.AsType[*engine.InvalidError](err)
		if !ok || len(invalid.Faults) != 1 || invalid.Faults[0].Field != c.field || !strings.Contains(invalid.Faults[0].Problem, c.words) {
			t.Errorf("got %v, want one fault in %s with %q", err, c.field, c.words)
		}
	}
}

func TestAllFaultsComeAtOnce(t *testing.T) {
	r := validRequest()
	r.Model.Flows[0].Rate, r.Observations[0].Values[0], r.Estimate[0], r.Forecast = "beta *", -1, between("beta", 2, 1), -1
	_, err := NewStudy(engine.Env{}, r)
	if invalid, ok := errors.AsType[*engine.InvalidError](err); !ok || len(invalid.Faults) != 4 {
		t.Errorf("got %v, want four faults", err)
	}
}

func TestAModelThatCannotBeSolvedSaysWhy(t *testing.T) {
	r := validRequest()
	r.Model.Flows[0].Rate = "log(-beta)"
	_, err := Run(t.Context(), engine.Env{}, r, nil)
	if _, ok := errors.AsType[*engine.UnsolvableError](err); !ok || !strings.Contains(err.Error(), "at t = 0 the rate of S is NaN") {
		t.Errorf("got %v", err)
	}
}
