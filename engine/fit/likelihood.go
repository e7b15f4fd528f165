package fit

import (
	"math"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
)

// likelihood scores predictions. Its cost is the negative log-likelihood, with every standard deviation
// and dispersion that was not given at its best value for those predictions.
type likelihood struct {
	*data
	// slopes are the cost's derivatives by each mean, and weights the expected second derivatives.
	slopes, weights []float64
	// spreads has each series' standard deviation or dispersion.
	spreads []float64
}

func newLikelihood(d *data) likelihood {
	return likelihood{d, make([]float64, len(d.points)), make([]float64, len(d.points)), make([]float64, len(d.series))}
}

// estimatesSpread reports whether the series has a standard deviation or a dispersion to estimate.
func (s *series) estimatesSpread() bool {
	return s.Noise != Poisson && s.Dispersion == nil && s.StandardDeviation == nil
}

// residual is observed minus predicted, on the scale of the series' sum of squares.
func (s *series) residual(p *point, mean float64) float64 {
	if s.Noise == LogNormal {
		return p.logarithm - math.Log(mean)
	}
	return p.value - mean
}

// leastDeviation is the scatter that a solver's relative error alone would give. Counting it keeps the
// likelihood of data without noise finite.
func (s *series) leastDeviation(relativeError float64) float64 {
	if s.Noise == LogNormal {
		return relativeError
	}
	return max(relativeError*s.size, 1e-140)
}

// check refuses a mean under which an observation could not happen.
func (s *series) check(i int, p *point, mean float64, rough bool) error {
	switch {
	case !(math.Abs(mean) < 1e120):
		return fault.Unsolvable("%s is %g at t = %g", s.Output, mean, p.time)
	case rough || s.Noise == Normal || mean > 1e-140 || p.value == 0:
		return nil
	}
	return fault.Invalid(fault.At(s.field+".values", i-s.first), "%g at t = %g cannot happen under this noise, since the model's %s is %.3g there; "+
		"start the model earlier or with infection, widen the bounds, or use normal noise", p.value, p.time, s.Output, mean)
}

// cost scores the means up to a mark. A rough cost is that of least squares on a scale that is logarithmic
// for all but small values, so that it still has a slope where the model is out by orders of magnitude.
func (l *likelihood) cost(means []float64, last int, rough bool, relativeError float64) (float64, error) {
	total := 0.0
	for k := range l.series {
		s := &l.series[k]
		used := l.usedBy(s, last)
		for _, i := range used {
			if err := s.check(i, &l.points[i], means[i], rough); err != nil {
				return 0, err
			}
		}
		switch {
		case len(used) == 0:
		case rough:
			total += l.roughCost(s, used, means)
		case s.counts():
			total += l.countCost(k, used, means)
		default:
			total += l.normalCost(k, used, means, s.leastDeviation(relativeError))
		}
	}
	if total-total != 0 {
		return 0, fault.Unsolvable("the likelihood is too small to hold; check each standard_deviation and dispersion against the size of the data")
	}
	return total, nil
}

func (l *likelihood) roughCost(s *series, used []int, means []float64) float64 {
	const leastVariance = 1e-3 // a closer fit on this scale is of no use
	squares := 0.0
	for _, i := range used {
		z := means[i] / s.small
		residual, slope := l.points[i].compressed-math.Asinh(z), 1/(s.small*math.Sqrt(1+z*z))
		squares, l.slopes[i], l.weights[i] = squares+residual*residual, -residual*slope, slope*slope
	}
	n := float64(len(used))
	variance := squares/n + leastVariance
	l.divide(used, variance)
	return n / 2 * math.Log(variance)
}

func (l *likelihood) divide(used []int, variance float64) {
	for _, i := range used {
		l.slopes[i] /= variance
		l.weights[i] /= variance
	}
}

func (l *likelihood) normalCost(k int, used []int, means []float64, leastDeviation float64) float64 {
	s := &l.series[k]
	var squares, logarithms float64
	for _, i := range used {
		residual, slope := s.residual(&l.points[i], means[i]), 1.0
		if s.Noise == LogNormal {
			slope, logarithms = 1/means[i], logarithms+l.points[i].logarithm
		}
		squares, l.slopes[i], l.weights[i] = squares+residual*residual, -residual*slope, slope*slope
	}
	n := float64(len(used))
	variance, misfit := squares/n+leastDeviation*leastDeviation, n
	if sd := s.StandardDeviation; sd != nil {
		variance, misfit = *sd**sd, squares/(*sd**sd)
	}
	l.spreads[k] = math.Sqrt(variance)
	l.divide(used, variance)
	return (n*math.Log(2*math.Pi*variance)+misfit)/2 + logarithms
}

func (l *likelihood) countCost(k int, used []int, means []float64) float64 {
	s, dispersion := &l.series[k], math.Inf(1)
	if s.Dispersion != nil {
		dispersion = *s.Dispersion
	} else if s.Noise == NegativeBinomial {
		dispersion = bestDispersion(l.points, used, means)
	}
	l.spreads[k] = dispersion
	cost := 0.0
	for _, i := range used {
		p, mean := &l.points[i], means[i]
		cost -= logCountProbability(p, mean, dispersion)
		if p.value == 0 { // the solver's error may leave the mean of a zero at or below zero
			mean = max(mean, 1e-12)
		}
		l.weights[i] = 1 / (mean + mean*mean/dispersion)
		l.slopes[i] = (mean - p.value) * l.weights[i]
	}
	return cost
}

// logProbability is the log-likelihood of one observation.
func (s *series) logProbability(p *point, mean, spread float64) float64 {
	if s.counts() {
		return logCountProbability(p, mean, spread)
	}
	stretch := 0.0
	if s.Noise == LogNormal {
		mean, stretch = max(mean, 0), p.logarithm
	}
	z := s.residual(p, mean) / spread
	return -(z*z+math.Log(2*math.Pi))/2 - math.Log(spread) - stretch
}
