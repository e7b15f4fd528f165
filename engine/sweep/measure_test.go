package sweep

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/internal/testmodel"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/engine/reproduction"
	"github.com/rubeola-project/rubeola/engine/simulate"
)

func over(m *model.Model, factor string, values []float64, stop float64, measures ...Measure) Request {
	return Request{Model: m, Design: Rows, Factors: []Factor{{Name: factor, Values: values}}, Times: engine.Times{Stop: stop, Step: stop}, Measures: measures}
}

// A drains into B at rate 1, and B drains at rate k.
func TestMeasuresOfAChain(t *testing.T) {
	m := testmodel.New(testmodel.Values{"k": 1}, testmodel.Values{"A": 100, "B": 0}, "A -> B: A", "B ->: k * B # out")
	b := func(k, t float64) float64 { return 100 * (math.Exp(-t) - math.Exp(-k*t)) / (k - 1) }
	crest := func(k float64) float64 { return math.Log(k) / (k - 1) }
	left := func(k float64) float64 { return 100 - 100*math.Exp(-4) - b(k, 4) }
	request := over(m, "k", []float64{0.3, 0.5, 2, 3, 5, 9, 20, 50, 100, 400}, 4,
		Measure{Kind: Peak, Output: "B"}, Measure{Kind: PeakTime, Output: "B"}, Measure{Kind: Peak, Output: "out"}, Measure{Kind: Peak, Output: "A"},
		Measure{Kind: Total, Output: "out"}, Measure{Kind: Total, Output: "B"}, Measure{Kind: Value, Output: "B"}, Measure{Kind: Value, Output: "out"})
	for name, c := range map[string]struct {
		env    engine.Env
		method engine.Method
	}{"lanes": {}, "interpreter": {env: engine.Env{Interpret: true}}, "stiff": {method: engine.Stiff}} {
		t.Run(name, func(t *testing.T) {
			request.Solver.Method = c.method
			r := sweepIn(t, c.env, request)
			r.expect(t, "peak(B)", "k", 1e-6, func(k float64) float64 { return b(k, crest(k)) })
			r.expect(t, "peak_time(B)", "k", 1e-4, crest)
			r.expect(t, "peak(out)", "k", 1e-6, func(k float64) float64 { return k * b(k, crest(k)) })
			r.expect(t, "peak(A)", "k", 0, func(float64) float64 { return 100 })
			r.expect(t, "total(out)", "k", 1e-7, left)
			r.expect(t, "total(B)", "k", 1e-7, func(k float64) float64 { return left(k) / k })
			r.expect(t, "B@4", "k", 1e-6, func(k float64) float64 { return b(k, 4) })
			r.expect(t, "out@0", "k", 0, func(float64) float64 { return 0 })
			r.expect(t, "out@4", "k", 1e-7, left)
		})
	}
}

func TestPeaksAtCornersAndJumps(t *testing.T) {
	for name, c := range map[string]struct {
		line       string
		campaign   bool
		peak, time float64
	}{
		"at the end":        {"y = X", false, 10, 10},
		"before a campaign": {"y = X", true, 7, 7},
		"at a corner":       {"y = 5 - abs(X - 3.3)", false, 5, 3.3},
		"at a threshold":    {"y = X < 4.4 ? X : X / 10", false, 4.4, 4.4},
		"on a plateau":      {"y = min(t, 2.5)", false, 2.5, 2.5},
		"of a fast wave":    {"y = sin(40 * t) - abs(t - 161 * pi / 80) / 100", false, 1, 161 * math.Pi / 80},
		"in the past":       {"y = 9 - (delay(X, 2) - 3)^2", false, 9, 5},
	} {
		t.Run(name, func(t *testing.T) {
			m := testmodel.New(testmodel.Values{"k": 1}, testmodel.Values{"X": 0, "Y": 0}, "-> X: k", c.line)
			if c.campaign {
				m.Campaigns = []model.Campaign{{Source: "X", Target: "Y", Fraction: new(1.0), Timing: model.Timing{Time: 7}}}
			}
			r := sweep(t, over(m, "k", []float64{1}, 10, Measure{Kind: Peak, Output: "y"}, Measure{Kind: PeakTime, Output: "y"}))
			r.expect(t, "peak(y)", "k", 1e-5, func(float64) float64 { return c.peak })
			r.expect(t, "peak_time(y)", "k", 1e-5, func(float64) float64 { return c.time })
		})
	}
}

func TestASampleIsWhatTheOtherCallsGive(t *testing.T) {
	request := waning(5, Measure{Kind: R0}, Measure{Kind: Value, Output: "cases"}, Measure{Kind: Peak, Output: "I"})
	request.Model.Campaigns = []model.Campaign{{Name: "drive", Source: "S", Target: "V1", Fraction: new(0.0), Timing: model.Timing{Time: 24}}}
	request.Factors = append(request.Factors, Factor{Name: "drive.fraction", Upper: 0.5}, Factor{Name: "initial.E", Lower: 10, Upper: 1e4, Logarithmic: true})
	r := sweep(t, request)
	for i := range r.Samples {
		m := *request.Model
		m.Overrides = map[string]float64{}
		for _, f := range request.Factors {
			m.Overrides[f.Name] = r.columns[f.Name][i]
		}
		r0, err := reproduction.Compute(t.Context(), engine.Env{}, reproduction.Request{Model: &m, SkipElasticities: true})
		if err != nil {
			t.Fatal(err)
		}
		yearly, _, err := simulate.Collect(t.Context(), engine.Env{}, simulate.Request{Model: &m, Times: request.Times, Outputs: []string{"cases"}})
		if err != nil {
			t.Fatal(err)
		}
		fine, _, err := simulate.Collect(t.Context(), engine.Env{}, simulate.Request{Model: &m, Times: engine.Times{Stop: 156, Step: 0.002}, Outputs: []string{"I"}})
		if err != nil {
			t.Fatal(err)
		}
		want := map[string]float64{"r0": r0.R0, "peak(I)": floats.Max(fine.Series[0].Values)}
		for row, time := range yearly.Times[:4] {
			want[fmt.Sprint("cases@", time)] = yearly.Series[0].Values[row]
		}
		for column, x := range want {
			if got := r.columns[column][i]; math.Abs(got-x) > 1e-5*x+1e-5 {
				t.Errorf("sample %d: %s is %.10g, want %.10g", i, column, got, x)
			}
		}
	}
}

func TestEndemicLevelsOnBothSidesOfTheThreshold(t *testing.T) {
	m := testmodel.New(testmodel.Values{"beta": 0}, testmodel.Values{"S": 900, "I": 1}, "-> S: 100", "S ->: 0.1 * S", "S => I: beta * S * I # cases", "I ->: 2 * I")
	request := over(m, "beta", []float64{0.0005, 0.0019, 0.0021, 0.004, 0.03}, 1,
		Measure{Kind: R0}, Measure{Kind: Endemic, Output: "S"}, Measure{Kind: Endemic, Output: "cases"})
	r := sweep(t, request)
	r.expect(t, "r0", "beta", 1e-10, func(beta float64) float64 { return 500 * beta })
	r.expect(t, "endemic(S)", "beta", 1e-9, func(beta float64) float64 { return min(1000, 2/beta) })
	r.expect(t, "endemic(cases)", "beta", 1e-9, func(beta float64) float64 { return max(0, 100-0.2/beta) })

	// A run from the endemic state stays there, and a sample without one fails.
	request.Model.StartEndemic, request.Measures = true, []Measure{{Kind: Total, Output: "cases"}}
	if r = sweep(t, request); r.Failed != 2 || math.Abs(r.columns["total(cases)"][3]-50) > 1e-6 {
		t.Errorf("%d failed, and the totals are %v", r.Failed, r.columns["total(cases)"])
	}
}

// Under forcing, R0 is still in proportion to transmission and to the share left unprotected.
func TestTheSeasonalR0Surface(t *testing.T) {
	r := sweep(t, Request{Model: catalog.SeasonalSEIR(), Design: Grid, Measures: []Measure{{Kind: R0}}, Factors: []Factor{
		{Name: "vaccine_coverage", Upper: 0.9, Points: 4}, {Name: "transmission_rate", Lower: 1e-9, Upper: 4e-9, Points: 3},
	}})
	for i, got := range r.columns["r0"] {
		if want := 0.35269 * r.columns["transmission_rate"][i] / 1.2527e-9 * (1 - r.columns["vaccine_coverage"][i]) / (1 - 0.8216); math.Abs(got/want-1) > 2e-5 {
			t.Errorf("sample %d has R0 %g, want %g", i, got, want)
		}
	}
}

func TestStochasticMeasuresAreMeansOverReplicates(t *testing.T) {
	const replicates = 4000
	// With people to spare, an outbreak is a branching process.
	request := over(testmodel.Outbreak(1e12, 1, 0), "beta", []float64{0.5, 2, 4}, 6, Measure{Kind: FadeOut}, Measure{Kind: R0})
	request.Stochastic = &engine.Stochastic{Replicates: replicates}
	r := sweep(t, request)
	r.expect(t, "r0", "beta", 1e-9, func(beta float64) float64 { return beta })
	r.expect(t, "fade_out", "beta", 4*math.Sqrt(3.0/replicates), func(beta float64) float64 {
		growth := math.Exp(6 * (beta - 1))
		return (growth - 1) / (beta*growth - 1)
	})

	// Arrivals at a steady rate, which are few enough to be exact in one sample and leap in the other.
	m := testmodel.New(testmodel.Values{"k": 0}, testmodel.Values{"X": 0, "Y": 0}, "-> X: k # arrivals", "wave = 1 + sin(t)")
	m.Campaigns = []model.Campaign{{Source: "X", Target: "Y", Fraction: new(1.0), Timing: model.Timing{Time: 3}}}
	request = over(m, "k", []float64{50, 1e6}, 4, Measure{Kind: Total, Output: "arrivals"}, Measure{Kind: Total, Output: "X"},
		Measure{Kind: Peak, Output: "X"}, Measure{Kind: PeakTime, Output: "X"}, Measure{Kind: Value, Output: "X"}, Measure{Kind: Total, Output: "wave"})
	request.Stochastic = &engine.Stochastic{Replicates: 300}
	r = sweep(t, request)
	for column, perRate := range map[string]float64{"total(arrivals)": 4, "total(X)": 5, "peak(X)": 3, "X@4": 1} {
		r.expect(t, column, "k", 4/math.Sqrt(300*50), func(k float64) float64 { return k * perRate })
	}
	r.expect(t, "peak_time(X)", "k", 0.01, func(float64) float64 { return 3 })
	if leapt := r.columns["peak_time(X)"][1]; math.Abs(leapt-3) > 1e-5 { // ten gaps between arrivals, and far less than a leap
		t.Errorf("a peak at the end of a leap is dated %g", leapt)
	}
	r.expect(t, "total(wave)", "k", 1e-5, func(float64) float64 { return 5 - math.Cos(4) })
}

func TestASamplesReplicatesCanBeRunAlone(t *testing.T) {
	request := over(testmodel.Outbreak(500, 2, 3), "beta", []float64{2, 3}, 20, Measure{Kind: Total, Output: "cases"})
	request.Stochastic = &engine.Stochastic{Replicates: 25, FirstReplicate: 4, Seed: 8}
	ensemble, err := simulate.NewEnsemble(engine.Env{}, simulate.Request{Model: request.Model, Times: request.Times, Outputs: []string{"cases"}},
		engine.Stochastic{Replicates: 25, FirstReplicate: 29, Seed: 8})
	if err != nil {
		t.Fatal(err)
	}
	summary, err := ensemble.Run(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	if got, want := sweep(t, request).columns["total(cases)"][1], summary.Mean.Series[0].Values[1]; got != want {
		t.Errorf("sample 1 has %g cases, and its replicates %g", got, want)
	}
}
