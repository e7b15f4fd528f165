package sweep

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/internal/testmodel"
	"github.com/rubeola-project/rubeola/engine/model"
)

func ishigami(samples int, seed uint64) Request {
	r := function("sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)", -math.Pi, math.Pi, Sobol, samples)
	r.SobolIndices, r.SummaryOnly, r.Seed = true, true, seed
	return r
}

// The Ishigami function's shares of variance, in closed form.
func ishigamiIndices() (first, total [3]float64) {
	a, b, ac := math.Pow(1+0.1*math.Pow(math.Pi, 4)/5, 2)/2, 49.0/8, 0.01*math.Pow(math.Pi, 8)*(1.0/18-1.0/50)
	all := a + b + ac
	return [3]float64{a / all, b / all, 0}, [3]float64{(a + ac) / all, b / all, ac / all}
}

func TestIshigamiIndices(t *testing.T) {
	first, total := ishigamiIndices()
	r := sweep(t, ishigami(8192, 0))
	if m := r.Measures[0]; r.Samples != 5*8192 || len(m.SobolIndices) != 3 || math.Abs(m.Mean-3.5) > 0.01 {
		t.Fatalf("%d samples gave %+v", r.Samples, m)
	}
	for i, index := range r.Measures[0].SobolIndices {
		if math.Abs(index.FirstOrder-first[i]) > 0.005 || math.Abs(index.Total-total[i]) > 0.005 {
			t.Errorf("got %+v, want %.4f and %.4f", index, first[i], total[i])
		}
	}
}

func TestSobolIntervalsCoverTheTruth(t *testing.T) {
	const seeds = 40
	first, total := ishigamiIndices()
	covered := 0
	for seed := range uint64(seeds) {
		for i, index := range sweep(t, ishigami(256, seed)).Measures[0].SobolIndices {
			for truth, interval := range map[float64]engine.Interval{first[i]: index.FirstOrderInterval, total[i] + 1e-15: index.TotalInterval} {
				if interval.Lower <= truth && truth <= interval.Upper && interval.Upper-interval.Lower < 0.5 {
					covered++
				}
			}
		}
	}
	if covered < 6*seeds*93/100 {
		t.Errorf("%d of %d intervals are narrow and hold the true index", covered, 6*seeds)
	}
}

func TestSobolIndicesUseWholeSetsOnly(t *testing.T) {
	request := function("1e6 + a + 2 * b + 0 * c + sqrt(max(-1, 1e9 * (0.99 - c)) * (c > 0.99))", 0, 1, Sobol, 2048)
	request.SobolIndices, request.Range = true, &Range{First: 3, Count: 10_000}
	r := sweep(t, request)
	r.expectWarning(t, "the Sobol indices leave out")
	for i, want := range []float64{0.2, 0.8, 0} {
		if index := r.Measures[0].SobolIndices[i]; r.Failed == 0 || math.Abs(index.FirstOrder-want) > 0.02 || math.Abs(index.Total-want) > 0.02 {
			t.Errorf("with %d failures got %+v, want %g", r.Failed, index, want)
		}
	}
}

func TestPRCCOfTheWaningModel(t *testing.T) {
	request := waning(300, Measure{Kind: R0})
	request.PRCC = true
	for i, c := range sweep(t, request).Measures[0].PRCC {
		want := []float64{0.95, -0.86, -0.98, 0, 0, 0}[i]
		// Three standard errors, and the rounding of the figures.
		if math.Abs(c.Value-want) > 3*(1-want*want)/math.Sqrt(300)+0.005 || (c.PValue < 1e-20) != (want != 0) {
			t.Errorf("got %+v, want %g", c, want)
		}
	}
}

// The definition: correlate what is left of two sets of ranks after regressing each on the other factors.
func TestPRCCIsTheCorrelationOfResiduals(t *testing.T) {
	const n = 40
	request := function("floor(3 * a) - b * b + sin(50 * c)", 0, 1, LatinHypercube, n)
	request.PRCC = true
	r := sweep(t, request)
	ranks := func(column string) *mat.VecDense {
		v := mat.NewVecDense(n, nil)
		for i, x := range r.columns[column] {
			v.SetVec(i, float64(slices.Index(slices.Sorted(slices.Values(r.columns[column])), x)))
		}
		return v
	}
	for i, c := range r.Measures[0].PRCC {
		others := mat.NewDense(n, 3, slices.Repeat([]float64{1}, 3*n))
		for j := range 2 {
			others.SetCol(j, ranks(request.Factors[(i+j+1)%3].Name).RawVector().Data)
		}
		residual := func(y *mat.VecDense) []float64 {
			var slopes, fitted mat.VecDense
			if err := slopes.SolveVec(others, y); err != nil {
				t.Fatal(err)
			}
			fitted.MulVec(others, &slopes)
			y.SubVec(y, &fitted)
			return y.RawVector().Data
		}
		want := stat.Correlation(residual(ranks(c.Name)), residual(ranks("y@0")), nil)
		p := distuv.Beta{Alpha: 0.5, Beta: (n - 4) / 2}.Survival(want * want)
		if math.Abs(c.Value-want) > 1e-12 || math.Abs(c.PValue/p-1) > 1e-8 {
			t.Errorf("got %+v, want %g with p = %g", c, want, p)
		}
	}
}

func TestUndefinedSensitivitiesAreExplained(t *testing.T) {
	request := function("exp(b)", 0, 1, Sobol, 64)
	request.PRCC, request.SobolIndices, request.Measures = true, true, append(request.Measures, Measure{Kind: Value, Output: "X"})
	r := sweep(t, request)
	r.expectWarning(t, "no partial rank correlations are given for what is the same in every sample: X@0")
	r.expectWarning(t, "no Sobol indices are given for what is the same in every sample: X@0")
	if want := []RankCorrelation{{"a", 0, 1}, {"b", 1, 0}, {"c", 0, 1}}; !slices.Equal(r.Measures[0].PRCC, want) {
		t.Errorf("a measure of one factor alone has %v", r.Measures[0].PRCC)
	}

	request = function("a + b", 0, 1, Rows, 0)
	request.PRCC, request.Factors = true, []Factor{{Name: "a", Values: []float64{1, 2, 3, 4, 5}}, {Name: "b", Values: []float64{1, 4, 9, 16, 25}}}
	sweep(t, request).expectWarning(t, "rise and fall together")
	request.Factors[1].Values = make([]float64, 5)
	sweep(t, request).expectWarning(t, "b is the same in every sample")
}

func TestStatisticsAndBands(t *testing.T) {
	m := testmodel.New(testmodel.Values{"k": 0}, testmodel.Values{"X": 0}, "-> X: k")
	r := sweep(t, Request{
		Model: m, Design: Grid, Factors: []Factor{{Name: "k", Upper: 10, Points: 11}}, Quantiles: []float64{0.25, 1},
		Times: engine.Times{Stop: 0.9, Step: 0.3}, Measures: []Measure{{Kind: Value, Output: "X"}},
	})
	last, near := r.Measures[3], func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }
	if got := []float64{last.Mean, last.StandardDeviation, last.Minimum, last.Maximum}; last.Name != "X@0.9" ||
		!slices.EqualFunc(got, []float64{4.5, 0.9 * math.Sqrt(11), 0, 9}, near) {
		t.Errorf("got %+v", last)
	}
	if b := r.Bands[0]; len(r.Bands) != 2 || b.Output != "X" || b.Probability != 0.25 || !slices.EqualFunc(b.Values, []float64{0, 0.75, 1.5, 2.25}, near) {
		t.Errorf("got %+v", r.Bands)
	}
}

func TestFailuresAreCountedAndLeftOut(t *testing.T) {
	// X = 1 / (1 − k t) blows up within the run where k is above 1.
	m := testmodel.New(testmodel.Values{"k": 0}, testmodel.Values{"X": 1}, "-> X: k * X * X")
	request := over(m, "k", slices.Repeat([]float64{0.5, 2, 0.75}, 150), 1, Measure{Kind: Value, Output: "X"})
	request.Range = &Range{First: 3, Count: 447}
	r := sweep(t, request)
	r.expectWarning(t, "149 of 447 samples failed")
	if f := r.Failures[0]; r.Failed != 149 || len(r.Failures) != 100 || f.Sample != 4 || !strings.Contains(f.Cause, "t = 0.5") {
		t.Errorf("%d failed, first %+v", r.Failed, f)
	}
	if !math.IsNaN(r.columns["X@0"][1]) || math.Abs(r.Measures[1].Mean-3) > 1e-6 {
		t.Errorf("a failed sample has %g, and the mean is %g", r.columns["X@0"][1], r.Measures[1].Mean)
	}

	request.Range, request.Stochastic = &Range{Count: 3}, &engine.Stochastic{Replicates: 50}
	request.Model, request.Measures = testmodel.New(testmodel.Values{"k": 0}, testmodel.Values{"X": 100}, "X ->: (1 - k) * X"), request.Measures[:1]
	if r = sweep(t, request); r.Failed != 1 || !strings.Contains(r.Failures[0].Cause, "replicate 50: at t = 0 the rate of the flow out of X is negative") {
		t.Errorf("the failures are %+v", r.Failures)
	}

	request = function("sqrt(a)", -2, -1, Sobol, 8)
	request.PRCC, request.SobolIndices = true, true
	if r = sweep(t, request); r.Failed != 40 || !math.IsNaN(r.Measures[0].Mean) || r.Failures[0].Cause != "y@0 is NaN" {
		t.Errorf("got %+v", r.Summary)
	}
}

func TestWarningsOfModels(t *testing.T) {
	m := testmodel.New(testmodel.Values{"k": 0}, testmodel.Values{"S": 10}, "S ->: k")
	sweep(t, over(m, "k", []float64{1, 20}, 1, Measure{Kind: Value, Output: "S"})).expectWarning(t, "S ended negative")

	request := over(catalog.SeasonalSEIR(), "seasonal_amplitude", []float64{0, 0.3}, 1, Measure{Kind: Endemic, Output: "S"})
	sweep(t, request).expectWarning(t, "those of the mean rates")
	if request.Range = (&Range{Count: 1}); len(sweep(t, request).Warnings) > 0 {
		t.Error("a model without seasons has a warning")
	}
	request.Model.Schedules = []model.Schedule{{Parameter: "seasonal_amplitude", Times: []float64{0}, Values: []float64{0}}}
	sweep(t, request).expectWarning(t, "seasonal_amplitude follows a schedule")
}
