package chance_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/engine/simulate"
)

var methods = map[string]engine.StochasticMethod{"default": engine.ExactOrLeaping, "exact": engine.Exact, "leaping": engine.TauLeaping}

// result is an ensemble with its chunks joined.
type result struct {
	*simulate.EnsembleSummary
	columns map[string][]float64
}

func try(ctx context.Context, env engine.Env, request simulate.Request, settings engine.Stochastic) (result, error) {
	r := result{columns: map[string][]float64{}}
	ensemble, err := simulate.NewEnsemble(env, request, settings)
	if err != nil {
		return r, err
	}
	r.EnsembleSummary, err = ensemble.Run(ctx, func(c simulate.EnsembleChunk) error {
		for _, series := range c.Series {
			r.columns[series.Name] = append(r.columns[series.Name], series.Values...)
		}
		return nil
	})
	return r, err
}

func until(m *model.Model, stop float64, outputs ...string) simulate.Request {
	return simulate.Request{Model: m, Times: engine.Times{Stop: stop, Step: stop}, Outputs: outputs}
}

func run(t *testing.T, request simulate.Request, method engine.StochasticMethod, replicates int) result {
	t.Helper()
	r, err := try(t.Context(), engine.Env{}, request, engine.Stochastic{Replicates: replicates, Method: method, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// last is each replicate's value in its last row.
func (r result) last(output string) (values []float64) {
	for rows := range slices.Chunk(r.columns[output], len(r.Mean.Times)) {
		values = append(values, rows[len(rows)-1])
	}
	return values
}

func (r result) moments(output string) (mean, deviation float64) {
	column, row := slices.IndexFunc(r.Mean.Series, func(s engine.Series) bool { return s.Name == output }), len(r.Mean.Times)-1
	return r.Mean.Series[column].Values[row], r.StandardDeviation.Series[column].Values[row]
}

// expect checks an output's last mean and standard deviation to four standard errors. Bias is the share of the
// mean that leaping may be out by, besides.
func (r result) expect(t *testing.T, output string, mean, deviation, bias float64) {
	t.Helper()
	gotMean, gotDeviation := r.moments(output)
	n, fourth := float64(r.Replicates), 0.0
	for _, x := range r.last(output) {
		fourth += math.Pow(x-gotMean, 4) / n
	}
	if !(math.Abs(gotMean-mean) <= 4*deviation/math.Sqrt(n)+bias*mean) {
		t.Errorf("the mean of %s is %.8g, want %.8g", output, gotMean, mean)
	}
	if !(math.Abs(gotDeviation*gotDeviation-deviation*deviation) <= 4*math.Sqrt(math.Abs(fourth-math.Pow(gotDeviation, 4))/n)+deviation*deviation/n) {
		t.Errorf("the standard deviation of %s is %.6g, want %.6g", output, gotDeviation, deviation)
	}
}

func (r result) expectBinomial(t *testing.T, output string, n, p, bias float64) {
	t.Helper()
	r.expect(t, output, n*p, math.Sqrt(n*p*(1-p)), bias)
}

func (r result) expectWarning(t *testing.T, words string) {
	t.Helper()
	if !strings.Contains(strings.Join(r.Warnings, "\n"), words) {
		t.Errorf("the warnings are %q, want one with %q", r.Warnings, words)
	}
}
