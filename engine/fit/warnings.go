package fit

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/rubeola-project/rubeola/engine"
)

// warnOfSearch says where the optimum itself is in doubt. Ends are where the starts that reached its value ended.
func (f *finisher) warnOfSearch(ends [][]float64) {
	switch f.Status {
	case engine.IterationLimit:
		f.warn("the best start had not converged after %d iterations; raise max_iterations", f.Iterations)
	case engine.Stalled:
		f.warn("the best start stopped where no step helped, though the slope was not zero; the model may be " +
			"discontinuous or chaotic there, or need a tighter solver.relative_tolerance")
	}
	if f.StartsAtBest == 1 && f.starts > 1 {
		f.warn("only one of the %d starts reached this fit, so there may be a better one; raise starts", f.starts)
	}
	if 2*f.FailedStarts > f.starts {
		f.warn("the model could not be solved from %d of the %d starts; narrow the bounds", f.FailedStarts, f.starts)
	}
	for _, o := range f.OtherOptima {
		if f.LogLikelihood-o.LogLikelihood < f.information.threshold() {
			ends = append(ends, o.Values)
		}
	}
	for _, values := range ends {
		for j, e := range f.Estimates {
			if math.Abs(values[j]-e.Value) > 2*f.information.quantile*e.StandardError+0.01*f.axes[j].unit() {
				f.warn("another optimum, with %s = %.4g, fits about as well, and the intervals do not cover it", e.Name, values[j])
				return
			}
		}
	}
}

func (f *finisher) warnOfEstimates() {
	var vague []string
	for j, e := range f.Estimates {
		u := &f.unknowns[j]
		switch {
		case e.Identifiable:
		case len(e.ConfoundedWith) == 0:
			f.warn("%s has next to no effect on the fitted values, so the data cannot determine it", e.Name)
		case !slices.ContainsFunc(f.Estimates[:j], func(o Estimate) bool { return slices.Contains(o.ConfoundedWith, e.Name) }):
			f.warn("the data cannot separate %s, so their values are one choice among many; fix one of them, or observe something else",
				list(append([]string{e.Name}, e.ConfoundedWith...)))
		}
		if e.AtBound {
			side, bound := "lower", u.lower
			if u.upper-e.Value < e.Value-u.lower {
				side, bound = "upper", u.upper
			}
			f.warn("%s is on its %s bound, %g; it has no standard error, and the other intervals hold it there", e.Name, side, bound)
		}
		if e.Value < 0 && u.own > 0 && math.IsInf(u.lower, -1) && !u.angle {
			f.warn("%s came out negative; if it is a rate, give it a lower bound of 0", e.Name)
		}
		if e.Interval != nil && *e.Interval == (engine.Interval{Lower: u.lower, Upper: u.upper}) {
			vague = append(vague, e.Name)
		}
		if len(u.slots) > 1 && slices.ContainsFunc(u.slots, func(slot int) bool { return f.model.Values[slot] != f.model.Values[u.slots[0]] }) {
			f.warn("one value of %s replaces the model's different values by group; name a group, as in %[1]s[%s], to estimate it apart", e.Name, f.model.Groups[0])
		}
	}
	if len(vague) > 0 {
		f.warn("the data say little about %s: the interval reaches from one bound to the other", list(vague))
	}
	if f.information.freedom == 0 {
		f.warn("there are as many unknowns as values, so nothing is left to estimate the noise or any interval from")
	}
}

// warnOfNoise says where the residuals are not what the noise assumes, which makes every interval too narrow.
func (f *finisher) warnOfNoise() {
	for k := range f.series {
		s, spread := &f.series[k], f.spreads[k]
		var standardised []float64
		squares := 0.0
		for _, i := range s.used {
			z := s.residual(&f.points[i], f.means[i]) / spread
			if mean := max(f.means[i], 1e-12); s.counts() {
				z = (f.points[i].value - mean) / math.Sqrt(mean+mean*mean/spread)
			}
			standardised, squares = append(standardised, z), squares+z*z
		}
		n := float64(len(s.used))
		switch excess := squares / n; {
		case s.estimatesSpread() && !s.counts() && spread < 1000*s.leastDeviation(f.settings.Relative):
			f.warn("%s is fitted to within the solver's error, so its standard deviation and the intervals reflect only that", s.field)
			continue
		case s.Noise == NegativeBinomial && s.Dispersion == nil && spread > mostDispersion/2:
			f.warn("%s scatters no more than Poisson counts do, so its dispersion has no upper limit; Poisson noise fits as well", s.field)
		case s.estimatesSpread() || excess < max(2, 1+5*math.Sqrt(2/n)):
		case s.Noise == Poisson:
			f.warn("%s has %.3g times the variance of Poisson noise, so the intervals are too narrow; use negative binomial noise", s.field, excess)
		default:
			f.warn("%s has %.3g times the variance that was given, so the intervals are too narrow; let it be estimated", s.field, excess)
		}
		if n < 12 || squares < 1e-3*n {
			continue
		}
		if r := stat.Correlation(standardised[1:], standardised[:len(standardised)-1], nil); r > max(0.3, 3/math.Sqrt(n)) {
			f.warn("neighbouring residuals of %s have a correlation of %.2f, so the model misses something and the intervals are too narrow", s.field, r)
		}
	}
}

// list joins names as in a sentence.
func list(names []string) string {
	last := len(names) - 1
	if last == 0 {
		return names[0]
	}
	return strings.Join(names[:last], ", ") + " and " + names[last]
}
