package fit

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat"
)

// addSeries sets each series beside the model, and sums up the fit.
func (f *finisher) addSeries(ctx context.Context) error {
	variation := 0.0
	for k := range f.series {
		s, spread := &f.series[k], f.spreads[k]
		out := Series{Output: s.Output, Dispersion: math.NaN(), StandardDeviation: math.NaN()}
		if s.Noise == NegativeBinomial {
			out.Dispersion = spread
		} else if !s.counts() {
			out.StandardDeviation = spread
		}
		out.Fitted = f.predictions(ctx, k, s.first, s.held)
		for i := s.first; i < s.held; i++ {
			out.Residuals = append(out.Residuals, s.residual(&f.points[i], f.means[i]))
		}
		if s.held < s.end {
			forecast := f.predictions(ctx, k, s.held, s.end)
			out.Forecast, out.HoldOut = &forecast, f.score(k, forecast)
		}
		f.Series = append(f.Series, out)

		var values []float64
		for _, i := range s.used {
			residual := out.Residuals[i-s.first]
			if f.SumOfSquares += residual * residual; s.Noise == LogNormal {
				values = append(values, f.points[i].logarithm-f.points[s.used[0]].logarithm)
			} else {
				values = append(values, f.points[i].value-f.points[s.used[0]].value)
			}
		}
		variation += stat.PopVariance(values, nil) * float64(len(values))
	}
	if f.RSquared = math.NaN(); variation > 0 {
		f.RSquared = 1 - f.SumOfSquares/variation
	}
	return ctx.Err()
}

// predictions describes the points from first to end, of series k.
func (f *finisher) predictions(ctx context.Context, k, first, end int) Predictions {
	var p Predictions
	for i := first; i < end; i++ {
		lower, upper := math.NaN(), math.NaN()
		if ctx.Err() == nil {
			lower, upper = f.predictionInterval(k, f.means[i], f.information.variance(f.jacobian[i*len(f.unknowns):][:len(f.unknowns)]))
		}
		p.Times, p.Observed = append(p.Times, f.points[i].time), append(p.Observed, f.points[i].value)
		p.Values, p.Lower, p.Upper = append(p.Values, f.means[i]), append(p.Lower, lower), append(p.Upper, upper)
	}
	return p
}

// predictionInterval covers a new observation, given the variance that the estimates leave in its mean.
func (f *finisher) predictionInterval(k int, mean, variance float64) (lower, upper float64) {
	s, spread, quantile := &f.series[k], f.spreads[k], f.information.quantile
	noise := spread * spread
	if s.counts() {
		noise = 1 / spread // the variance past Poisson's, over the squared mean
	}
	if s.estimatesSpread() {
		noise *= f.information.inflation
	}
	switch relative := variance / (mean * mean); {
	case mean+variance-(mean+variance) != 0:
		return math.NaN(), math.NaN()
	case s.Noise == Normal:
		half := quantile * math.Sqrt(noise+variance)
		return mean - half, mean + half
	case mean < 1e-140:
		return 0, 0
	case s.Noise == LogNormal:
		factor := math.Exp(quantile * math.Sqrt(noise+relative))
		return mean / factor, mean * factor
	default:
		// A count whose mean is itself gamma-distributed is negative binomial. When the mean is very unsure
		// that law piles up at zero, and the mean's own interval on the log scale reaches higher.
		dispersion, tail := max(1/(noise+relative*(1+noise)), leastDispersion), max((1-f.confidence)/2, 1e-15)
		highest := math.Floor(mean * math.Exp(quantile*math.Sqrt(min(relative, 25))))
		return countQuantile(tail, mean, dispersion), max(countQuantile(1-tail, mean, dispersion), highest)
	}
}

// score compares series k's forecast with the observations that were held out.
func (f *finisher) score(k int, forecast Predictions) *Score {
	s := &f.series[k]
	var total Score
	for i, y := range forecast.Observed {
		if math.IsNaN(y) {
			continue
		}
		miss := y - forecast.Values[i]
		total.Count++
		total.RootMeanSquareError += miss * miss
		total.MeanAbsoluteError += math.Abs(miss)
		total.LogLikelihood += s.logProbability(&f.points[s.held+i], forecast.Values[i], f.spreads[k])
		if y >= forecast.Lower[i] && y <= forecast.Upper[i] {
			total.Coverage++
		}
	}
	if n := float64(total.Count); n > 0 {
		return &Score{total.Count, math.Sqrt(total.RootMeanSquareError / n), total.MeanAbsoluteError / n, total.Coverage / n, total.LogLikelihood}
	}
	return nil
}
