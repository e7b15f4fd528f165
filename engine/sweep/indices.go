package sweep

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rubeola-project/rubeola/engine"
)

// addIndices estimates Sobol indices from the sets of samples that share a point of the sequence: those of the first
// order by Saltelli's formula and the totals by Jansen's (Saltelli and others 2010).
func (c *collector) addIndices(ctx context.Context, s *Summary) error {
	size := len(c.request.Factors) + 2
	var sets []int // the first row of each that is whole
	for first := (size - c.first%size) % size; first+size <= c.Samples(); first += size {
		if !slices.ContainsFunc(c.values[first*len(c.columns):][:size*len(c.columns)], math.IsNaN) {
			sets = append(sets, first)
		}
	}
	if len(sets) < 2 {
		s.warn("no Sobol indices are given: they need whole sets of %d consecutive samples, and there are %d", size, len(sets))
		return nil
	} else if left := c.Samples() - size*len(sets); left > 0 {
		s.warn("the Sobol indices leave out %d samples, whose sets of %d have a failure or reach outside the range", left, size)
	}
	err := c.inParallel(ctx, len(c.columns), func(ctx context.Context, column int, scratch []float64) error {
		m, n := &s.Measures[column], len(sets)
		if !m.varies() {
			return nil
		}
		at := func(set, member int) float64 {
			return (c.row(sets[set] + member)[column] - m.Mean) / (m.Maximum - m.Minimum)
		}
		variances, alone, inAll := scratch[:n], scratch[n:2*n], scratch[2*n:3*n]
		mean := 0.0
		for set := range n {
			mean += (at(set, 0) + at(set, 1)) / float64(2*n)
		}
		for set := range n {
			a, b := at(set, 0)-mean, at(set, 1)-mean
			variances[set] = (a*a + b*b) / 2
		}
		if stat.Mean(variances, nil) < negligibleVariance {
			return nil
		}
		for i, factor := range c.request.Factors {
			for set := range n {
				change := at(set, i+2) - at(set, 0)
				alone[set], inAll[set] = (at(set, 1)-mean)*change, change*change/2
			}
			index := SobolIndex{Name: factor.Name}
			index.FirstOrder, index.FirstOrderInterval = ratio(alone, variances)
			index.Total, index.TotalInterval = ratio(inAll, variances)
			if m.SobolIndices = append(m.SobolIndices, index); ctx.Err() != nil {
				break
			}
		}
		return ctx.Err()
	})
	s.warnConstant("Sobol indices", func(m *Statistics) bool { return m.SobolIndices == nil })
	return err
}

// ratio is that of two means, with its 95% interval by the delta method. It overwrites the numerators.
func ratio(numerators, denominators []float64) (float64, engine.Interval) {
	denominator, n := stat.Mean(denominators, nil), float64(len(numerators))
	r := stat.Mean(numerators, nil) / denominator
	for i, d := range denominators {
		numerators[i] -= r * d
	}
	margin := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * stat.StdErr(stat.StdDev(numerators, nil), n) / denominator
	return r, engine.Interval{Lower: r - margin, Upper: r + margin}
}
