package fit

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rubeola-project/rubeola/engine"
)

func TestAStraightLineGivesLinearRegression(t *testing.T) {
	times := []float64{1, 2, 3.5, 4, 6, 7, 9, 12, 13, 15}
	o := observe(with(arrivals(3), map[string]float64{"initial.I": 50}), "I", times, Normal, 2, 1)
	r := run(t, Request{
		Model: arrivals(-100), Observations: []Observations{o}, Estimate: []Unknown{{Name: "initial.I"}, {Name: "a"}},
		Profile: true, Forecast: 4, Confidence: new(0.9),
	})

	n, mean := float64(len(times)), stat.Mean(times, nil)
	intercept, slope := stat.LinearRegression(times, o.Values, nil, false)
	var squares, logLikelihood float64
	for i, x := range times {
		residual := o.Values[i] - intercept - slope*x
		squares += residual * residual
	}
	for i, x := range times {
		logLikelihood += distuv.Normal{Mu: intercept + slope*x, Sigma: math.Sqrt(squares / n)}.LogProb(o.Values[i])
	}
	variance, spread := squares/(n-2), n*stat.PopVariance(times, nil)
	quantile := distuv.StudentsT{Sigma: 1, Nu: n - 2}.Quantile(0.95)
	errors := []float64{math.Sqrt(variance * (1/n + mean*mean/spread)), math.Sqrt(variance / spread)}
	for j, value := range []float64{intercept, slope} {
		e := r.Estimates[j]
		near(t, e.Name, e.Value, value, 1e-6)
		near(t, "its standard error", e.StandardError, errors[j], 1e-6)
		for _, interval := range []*engine.Interval{e.Interval, e.ProfileInterval} {
			near(t, "its interval's lower half", value-interval.Lower, quantile*errors[j], 1e-3)
			near(t, "its interval's upper half", interval.Upper-value, quantile*errors[j], 1e-3)
		}
	}
	near(t, "the correlation", r.Correlations[0][1], -mean*variance/spread/(errors[0]*errors[1]), 1e-6)
	near(t, "the sum of squares", r.SumOfSquares, squares, 1e-8)
	near(t, "R²", r.RSquared, stat.RSquared(times, o.Values, nil, intercept, slope), 1e-8)
	near(t, "the log-likelihood", r.LogLikelihood, logLikelihood, 1e-8)
	near(t, "AIC", r.AIC, 6-2*logLikelihood, 1e-8)

	forecast := r.Series[0].Forecast
	if want := []float64{16, 17, 18, 19}; !slices.Equal(forecast.Times, want) {
		t.Fatalf("the forecast's times are %v, want %v", forecast.Times, want)
	}
	half := quantile * math.Sqrt(variance*(1+1/n+(19-mean)*(19-mean)/spread))
	near(t, "the forecast's lower end", forecast.Lower[3], intercept+19*slope-half, 1e-6)
	near(t, "the forecast's upper end", forecast.Upper[3], intercept+19*slope+half, 1e-6)
	if r.Status != engine.Converged || r.StartsAtBest != 32 || len(r.Warnings) > 0 || !math.IsNaN(r.R0) {
		t.Errorf("status %d, %d starts at best, R0 %g, warnings %q", r.Status, r.StartsAtBest, r.R0, r.Warnings)
	}
}

func TestAPoissonRateIsTheCountsOverTheTimeTheyCover(t *testing.T) {
	times, counts := []float64{2, 4, 6, 12, 14, 20}, []float64{7, 0, math.NaN(), 4, 9, 5}
	for name, c := range map[string]struct {
		o        Observations
		exposure float64
	}{
		"a gap does not widen the next count": {Observations{}, 10},
		"short intervals":                     {Observations{Interval: new(0.5)}, 2.5},
		"overlapping intervals":               {Observations{Intervals: []float64{2, 3, 1, 12, 4, 0.25}}, 21.25},
		"a known share reported":              {Observations{ReportingFraction: new(0.1)}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			c.o.Output, c.o.Times, c.o.Values, c.o.Noise = "cases", times, counts, Poisson
			r := run(t, Request{Model: arrivals(1), Observations: []Observations{c.o}, Estimate: []Unknown{{Name: "a"}}, Profile: true})
			e := r.Estimates[0]
			near(t, "the rate", e.Value, 25/c.exposure, 1e-5)
			near(t, "its standard error", e.StandardError, 5/c.exposure, 1e-5)
			for _, end := range []float64{e.ProfileInterval.Lower, e.ProfileInterval.Upper} {
				deviance := 2 * (25*math.Log(e.Value/end) + (end-e.Value)*c.exposure)
				near(t, "the deviance at the profile's end", deviance, distuv.ChiSquared{K: 1}.Quantile(0.95), 1e-3)
			}
			if s := r.Series[0]; !math.IsNaN(s.Residuals[2]) || !(s.Fitted.Values[2] > 0) {
				t.Errorf("the missing count has residual %g and fitted value %g", s.Residuals[2], s.Fitted.Values[2])
			}
		})
	}
}

// negativeBinomial is the textbook log-probability.
func negativeBinomial(y, mean, k float64) float64 {
	logGamma := func(x float64) float64 { value, _ := math.Lgamma(x); return value }
	return logGamma(y+k) - logGamma(k) - logGamma(y+1) + k*math.Log(k/(k+mean)) + y*math.Log(mean/(k+mean))
}

func TestLikelihoodsHaveAllTheirConstants(t *testing.T) {
	for _, c := range []struct {
		o          Observations
		spread     float64
		parameters float64
	}{
		{Observations{Noise: Normal}, 20, 3},
		{Observations{Noise: Normal, StandardDeviation: new(25.0)}, 20, 2},
		{Observations{Noise: LogNormal}, 0.2, 3},
		{Observations{Noise: LogNormal, StandardDeviation: new(0.3)}, 0.2, 2},
		{Observations{Noise: Poisson}, 0, 2},
		{Observations{Noise: NegativeBinomial}, 8, 3},
		{Observations{Noise: NegativeBinomial, Dispersion: new(40.0)}, 8, 2},
	} {
		o := observe(sir(1, 0.4), "cases", every(1, 30), c.o.Noise, c.spread, 2)
		o.StandardDeviation, o.Dispersion = c.o.StandardDeviation, c.o.Dispersion
		r := run(t, Request{Model: sir(3, 3), Observations: []Observations{o}, Estimate: []Unknown{{Name: "beta"}, {Name: "gamma"}}, HoldOut: 5})
		s := r.Series[0]
		total := func(p Predictions, factor float64) (sum float64) {
			for i, y := range p.Observed {
				switch mean := p.Values[i]; o.Noise {
				case Normal:
					sum += distuv.Normal{Mu: mean, Sigma: factor * s.StandardDeviation}.LogProb(y)
				case LogNormal:
					sum += distuv.LogNormal{Mu: math.Log(mean), Sigma: factor * s.StandardDeviation}.LogProb(y)
				case Poisson:
					sum += distuv.Poisson{Lambda: mean}.LogProb(y)
				default:
					sum += negativeBinomial(y, mean, factor*s.Dispersion)
				}
			}
			return sum
		}
		near(t, "the log-likelihood", r.LogLikelihood, total(s.Fitted, 1), 1e-10)
		near(t, "that of the held-out values", s.HoldOut.LogLikelihood, total(*s.Forecast, 1), 1e-10)
		near(t, "AIC", r.AIC, 2*c.parameters-2*r.LogLikelihood, 1e-12)
		near(t, "the held-out error", s.HoldOut.RootMeanSquareError, floats.Distance(o.Values[25:], s.Forecast.Values, 2)/math.Sqrt(5), 1e-12)
		near(t, "the held-out absolute error", s.HoldOut.MeanAbsoluteError, floats.Distance(o.Values[25:], s.Forecast.Values, 1)/5, 1e-12)
		if c.parameters == 3 && max(total(s.Fitted, 0.999), total(s.Fitted, 1.001)) >= r.LogLikelihood {
			t.Errorf("noise %d: another spread is likelier than %g or %g", o.Noise, s.StandardDeviation, s.Dispersion)
		}
	}
}

func TestTheDispersionIsTheBestOnAGrid(t *testing.T) {
	for seed := range uint64(200) {
		means := every(math.Pow(10, float64(seed%7)-2), 3+int(seed%23))
		var points []point
		var used []int
		for i, y := range scatter(means, NegativeBinomial, math.Pow(10, float64(seed%5)-1), seed) {
			logFactorial, _ := math.Lgamma(y + 1)
			points, used = append(points, point{value: y, logarithm: logFactorial}), append(used, i)
		}
		total := func(k float64) (sum float64) {
			for i := range points {
				sum += logCountProbability(&points[i], means[i], k)
			}
			return sum
		}
		best := bestDispersion(points, used, means)
		for k := leastDispersion; k < mostDispersion; k *= 1.5 {
			if total(k) > total(best)+1e-6 {
				t.Fatalf("seed %d: k = %g gives %g, and the chosen %g gives %g", seed, k, total(k), best, total(best))
			}
		}
	}
}

func TestCountQuantilesMatchSumsOfProbabilities(t *testing.T) {
	for _, mean := range []float64{0.01, 3, 250, 9000, 30000} {
		for _, k := range []float64{0.3, 5, 1e4, math.Inf(1)} {
			for _, p := range []float64{0.025, 0.975} {
				want := -1.0
				for sum := 0.0; sum < p; {
					if want++; math.IsInf(k, 1) {
						sum += distuv.Poisson{Lambda: mean}.Prob(want)
					} else {
						sum += math.Exp(negativeBinomial(want, mean, k))
					}
				}
				if got := countQuantile(p, mean, k); math.Abs(got-want) > math.Floor(mean/1e4) {
					t.Errorf("quantile %g at mean %g and k = %g is %g, want %g", p, mean, k, got, want)
				}
			}
		}
	}
}

func TestTheIntervalOfR0FollowsFromThoseOfItsRates(t *testing.T) {
	o := observe(sir(1, 0.4), "I", every(1, 30), Poisson, 0, 3)
	r := run(t, Request{Model: sir(3, 3), Observations: []Observations{o}, Estimate: []Unknown{{Name: "beta"}, {Name: "gamma"}}})
	beta, gamma := r.Estimates[0], r.Estimates[1]
	a, b := beta.StandardError/beta.Value, gamma.StandardError/gamma.Value
	half := distuv.UnitNormal.Quantile(0.975) * math.Sqrt(a*a+b*b-2*r.Correlations[0][1]*a*b)
	near(t, "R0", r.R0, beta.Value/gamma.Value, 1e-9)
	near(t, "the upper half", math.Log(r.R0Interval.Upper/r.R0), half, 1e-5)
	near(t, "the lower half", math.Log(r.R0/r.R0Interval.Lower), half, 1e-5)
}

func TestUsualSpacing(t *testing.T) {
	for _, c := range []struct {
		times []float64
		want  float64
	}{
		{[]float64{1, 2, 3, 4, 6, 9, 13, 18}, 1},
		{[]float64{0.1, 0.2, 0.3, 0.7}, 0.1},
		{[]float64{0, 1, 13, 25, 37}, 12},
		{[]float64{0, 1, 2, 4, 6}, 1},
		{[]float64{0, 1, 3, 6}, 2},
	} {
		near(t, "the spacing", usualSpacing(c.times), c.want, 1e-12)
	}
}
