package chance_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/internal/testmodel"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/engine/simulate"
)

func birthDeath(start float64) *model.Model {
	return testmodel.New(nil, testmodel.Values{"X": start}, "-> X: 0.1 * X", "X ->: 0.11 * X")
}

func TestBirthAndDeath(t *testing.T) {
	for name, method := range methods {
		t.Run(name, func(t *testing.T) {
			run(t, until(birthDeath(100), 50), method, 10_000).expect(t, "X", 60.653, 22.387, 0)
		})
	}
	// The mean and the variance are both in proportion to the start.
	r := run(t, until(birthDeath(1e6), 50), engine.ExactOrLeaping, 3000)
	r.expect(t, "X", 606530.66, 2238.7, 1e-4)
	if r.Steps > 200*r.Replicates {
		t.Errorf("a million people took %d steps a replicate, so they did not leap", r.Steps/r.Replicates)
	}
}

func TestOneCaseFadesOutWithChanceOneOverR0(t *testing.T) {
	const replicates, r0 = 2000, 2.5
	for name, population := range map[string]float64{"exact": 5000, "leaping": 1e6, "default": 1e6} {
		t.Run(name, func(t *testing.T) {
			r := run(t, until(testmodel.Outbreak(population, 1, r0), 60), methods[name], replicates)
			major := slices.DeleteFunc(r.last("cases"), func(cases float64) bool { return cases < 200 })
			if minor := 1 - float64(len(major))/replicates; math.Abs(minor-1/r0) > 4*math.Sqrt(0.24/replicates) {
				t.Errorf("%.4f of the outbreaks were minor, want %.4f", minor, 1/r0)
			}
			const finalSize = 0.8926447536 // z = 1 − exp(−2.5 z)
			if size := stat.Mean(major, nil) / population; math.Abs(size-finalSize) > 1e-3 {
				t.Errorf("major outbreaks reached %.5f of the people, want %.5f", size, finalSize)
			}
		})
	}
	r := run(t, until(testmodel.Outbreak(1e9, 1, r0), 10), engine.ExactOrLeaping, replicates)
	if i := r.FadeOutInterval; math.Abs(*r.FadeOut-1/r0) > i.Upper-i.Lower {
		t.Errorf("the chance of fade-out is %.4f, within %v, want %.4f", *r.FadeOut, *i, 1/r0)
	}
}

// The sizes of a small epidemic, against the probabilities of its chain of jumps.
func TestOutbreakSizesFollowTheMasterEquation(t *testing.T) {
	const susceptible, beta, replicates = 9, 2.0, 50_000
	var expected, observed [susceptible + 1]float64
	var walk func(s, i int, chance float64)
	walk = func(s, i int, chance float64) {
		if i == 0 {
			expected[susceptible-s] += chance * replicates
			return
		}
		odds := beta * float64(s) / (susceptible + 1)
		if walk(s, i-1, chance/(1+odds)); s > 0 {
			walk(s-1, i+1, chance*odds/(1+odds))
		}
	}
	walk(susceptible, 1, 1)
	for _, size := range run(t, until(testmodel.Outbreak(susceptible, 1, beta), 1000), engine.Exact, replicates).last("cases") {
		observed[int(size)]++
	}
	if p := (distuv.ChiSquared{K: susceptible}).Survival(stat.ChiSquare(observed[:], expected[:])); p < 1e-3 {
		t.Errorf("the sizes %v are unlike %.0f: p = %g", observed, expected, p)
	}
}

// Leaps of the first order would inflate this variance by a tenth.
func TestLeapsKeepAStationaryVariance(t *testing.T) {
	m := testmodel.New(nil, testmodel.Values{"X": 1e5}, "-> X: 1e5", "X ->: X")
	run(t, until(m, 8), engine.TauLeaping, 15_000).expect(t, "X", 1e5, math.Sqrt(1e5), 0)
}

// Arrivals at a rate that depends on time alone are Poisson, with its integral as their mean.
func TestArrivalsFollowTheirRateThroughTime(t *testing.T) {
	for rate, integral := range map[string]float64{
		"1 + sin(2 * pi * t / 4)":            10 + 4/math.Pi,
		"1 + 0.05 * cos(7 * t)":              10 + 0.05*math.Sin(70)/7,
		"100 * exp(-((t - 6.3) / 0.01)^2)":   math.Sqrt(math.Pi),
		"t > 3 && t < 3.001 ? 2000 : 0":      2,
		"max(0, t - 8)":                      2,
		"abs(t - 4) / 5":                     5.2,
		"floor(t / 3)":                       12,
		"1 / (1 + exp(-500 * (t - 7)))":      3,
		"1 + tanh(t - 5)":                    10,
		"sqrt(t) + log(1 + t) + 1 / (t + 1)": 2*math.Pow(10, 1.5)/3 + 12*math.Log(11) - 10,
		"0.5^t + (t / 10)^2.5":               (1-math.Pow(0.5, 10))/math.Ln2 + 10/3.5,
		"1 / (t * t - 10 * t + 26)":          2 * math.Atan(5),
		"(X + 20 > t) * (Y < t)":             6,
	} {
		t.Run(rate, func(t *testing.T) {
			for method, scale := range map[engine.StochasticMethod]float64{engine.Exact: 20, engine.ExactOrLeaping: 1e6} {
				m := testmodel.New(testmodel.Values{"scale": scale}, testmodel.Values{"X": 0, "Y": 4}, "-> X: scale * ("+rate+")")
				replicates := 1000
				if method != engine.Exact {
					replicates = 50
				}
				run(t, until(m, 10), method, replicates).expect(t, "X", scale*integral, math.Sqrt(scale*integral), 1e-4)
			}
		})
	}
}

// Each person survives a hazard on their own, so the survivors are binomial.
func TestSurvivalUnderSeasonsAndSchedules(t *testing.T) {
	for name, c := range map[string]struct {
		rate     string
		schedule *model.Schedule
		hazard   float64
	}{
		"season":   {"mu * (1 + sin(2 * pi * t / 4)) * X", nil, 0.1 * (10 + 4/math.Pi)},
		"steps":    {"mu * X", &model.Schedule{Times: []float64{2, 2.5}, Values: []float64{1, 0}}, 0.2 + 0.5},
		"linear":   {"mu * X", &model.Schedule{Times: []float64{0, 4, 8}, Values: []float64{0, 0.3, 0}, Linear: true}, 1.2},
		"periodic": {"mu * X", &model.Schedule{Times: []float64{0, 1}, Values: []float64{0.2, 0}, Period: 3}, 0.8},
	} {
		t.Run(name, func(t *testing.T) {
			for method, people := range map[engine.StochasticMethod]float64{engine.Exact: 30, engine.TauLeaping: 100, engine.ExactOrLeaping: 1e6} {
				m := testmodel.New(testmodel.Values{"mu": 0.1}, testmodel.Values{"X": people}, "X ->: "+c.rate)
				if c.schedule != nil {
					c.schedule.Parameter = "mu"
					m.Schedules = []model.Schedule{*c.schedule}
				}
				bias, replicates := 1e-3, 400
				if method == engine.Exact {
					bias, replicates = 0, 10_000
				}
				run(t, until(m, 10), method, replicates).expectBinomial(t, "X", people, math.Exp(-c.hazard), bias)
			}
		})
	}
}

func TestALargePopulationFollowsTheEquations(t *testing.T) {
	request := simulate.Request{Model: catalog.SeasonalSEIR(), Times: engine.Times{Stop: 36, Step: 3}, Outputs: []string{"S", "I", "cases"}}
	request.Model.InitialState = testmodel.Values{"S": 1.29e9, "E": 2e7, "I": 2e7}
	want, _, err := simulate.Collect(t.Context(), engine.Env{}, request)
	if err != nil {
		t.Fatal(err)
	}
	r := run(t, request, engine.ExactOrLeaping, 200)
	for column, series := range want.Series {
		for row, x := range series.Values {
			if mean := r.Mean.Series[column].Values[row]; math.Abs(mean-x) > 0.005*x+4*r.StandardDeviation.Series[column].Values[row]/math.Sqrt(200) {
				t.Errorf("the mean of %s at t = %g is %.7g, want %.7g", series.Name, want.Times[row], mean, x)
			}
		}
	}
}

// Near elimination the infected are few and the susceptible many, so leaps and single events run side by side.
func TestLeapingAgreesWithExactRunsNearElimination(t *testing.T) {
	const replicates = 1500
	m := testmodel.New(nil, testmodel.Values{"S": 20_000, "E": 24, "I": 6},
		"-> S: 1000", "S ->: 0.05 * S", "S => E: 1.3e-4 * (1 + 0.3 * sin(pi * t / 6)) * S * I", "E -> I: 2 * E", "I ->: 3 * I")
	exact := run(t, until(m, 10), engine.Exact, replicates)
	r, err := try(t.Context(), engine.Env{}, until(m, 10), engine.Stochastic{Replicates: replicates, Method: engine.TauLeaping, Seed: 2})
	if err != nil {
		t.Fatal(err)
	}
	if p := *exact.FadeOut; p < 0.05 || math.Abs(*r.FadeOut-p) > 4*math.Sqrt(2*p*(1-p)/replicates) {
		t.Errorf("the chance of fade-out is %.4f with leaps and %.4f without", *r.FadeOut, p)
	}
	a, b := exact.last("cases"), r.last("cases")
	slices.Sort(a)
	slices.Sort(b)
	if d := stat.KolmogorovSmirnov(a, nil, b, nil); d > 1.95*math.Sqrt(2.0/replicates) { // p < 0.001
		t.Errorf("the distributions of cases differ by %.4f", d)
	}
	if r.Steps > exact.Steps/5 {
		t.Errorf("leaping took %d steps for %d events", r.Steps, exact.Steps)
	}
}

func TestPeopleAreWholeConservedAndNeverNegative(t *testing.T) {
	for name, method := range methods {
		t.Run(name, func(t *testing.T) {
			m := testmodel.New(nil, testmodel.Values{"A": 3000, "B": 0, "C": 21},
				"A -> B: 0.01 * A * C", "B -> C: 40 * B", "C -> A: 900 # drain", "A -> C: A * (1 + sin(9 * t))", "B -> A: sqrt(B)")
			r := run(t, simulate.Request{Model: m, Times: engine.Times{Stop: 3, Step: 0.25}}, method, 100)
			for i, a := range r.columns["A"] {
				b, c := r.columns["B"][i], r.columns["C"][i]
				if a+b+c != 3021 || min(a, b, c) < 0 || a != math.Floor(a) || b != math.Floor(b) {
					t.Fatalf("row %d has %g, %g and %g", i, a, b, c)
				}
			}
		})
	}
}

func TestAFlowStopsAtAnEmptySource(t *testing.T) {
	for name, method := range methods {
		t.Run(name, func(t *testing.T) {
			r := run(t, until(testmodel.New(nil, testmodel.Values{"S": 5000, "V": 0}, "S -> V: 1000 # doses"), 10), method, 50)
			r.expect(t, "doses", 5000, 0, 0)
			r.expectWarning(t, "the flow from S to V has a rate above 0 while its source is empty")
		})
	}
}

func TestAPopulationMayDieOut(t *testing.T) {
	m := testmodel.New(nil, testmodel.Values{"S": 3, "I": 1}, "S => I: 2 * S * I / (S + I)", "S ->: S", "I ->: I")
	if r := run(t, until(m, 100), engine.ExactOrLeaping, 100); *r.FadeOut != 1 || len(r.Warnings) > 0 {
		t.Errorf("the chance of fade-out is %g, with warnings %q", *r.FadeOut, r.Warnings)
	}
}

func TestBirthsStopAtACeilingThatIsNotWhole(t *testing.T) {
	for name, method := range methods {
		t.Run(name, func(t *testing.T) {
			r := run(t, until(testmodel.New(nil, testmodel.Values{"X": 100}, "-> X: 5 * (2000.5 - X)"), 20), method, 200)
			r.expect(t, "X", 2001, 0, 0)
			r.expectWarning(t, "ceiling")
		})
	}
}
