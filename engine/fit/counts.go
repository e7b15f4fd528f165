package fit

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/mathext"
)

// The negative binomial law here has a mean and a dispersion k, with Poisson's law at k = ∞. Its gamma
// functions are written as Stirling's series, whose leading terms cancel on paper and so lose no digits at large k.

const (
	leastDispersion = 1e-4
	// mostDispersion is where an estimate stops when the counts scatter no more than Poisson's.
	mostDispersion = 1e12
	// From here on the series are good to 1e-13.
	asymptotic = 12
)

// logCountProbability is the logarithm of the probability of a point's count.
func logCountProbability(p *point, mean, k float64) float64 {
	y, mean := p.value, max(mean, 0)
	poisson := -p.logarithm
	if y > 0 {
		poisson += y * math.Log(mean)
	}
	if math.IsInf(k, 1) {
		return poisson - mean
	}
	return poisson + (y+k)*logRatio(y, mean, k) - math.Log1p(y/k)/2 - y + stirlingError(y+k) - stirlingError(k)
}

// logRatio is ln((y + k)/(mean + k)).
func logRatio(y, mean, k float64) float64 {
	if u := (y - mean) / (mean + k); u > -0.5 {
		return math.Log1p(u)
	}
	return math.Log((y + k) / (mean + k))
}

// stirlingError is ln Γ(x) less (x − ½) ln x − x + ½ ln 2π.
func stirlingError(x float64) float64 {
	if x < asymptotic {
		logGamma, _ := math.Lgamma(x)
		return logGamma - (x-0.5)*math.Log(x) + x - math.Log(2*math.Pi)/2
	}
	r := 1 / (x * x)
	return (1.0/12 - r*(1.0/360-r*(1.0/1260-r*(1.0/1680-r/1188)))) / x
}

// digammaError is ψ(x) − ln x, and its derivative.
func digammaError(x float64) (value, slope float64) {
	if from := x; x < asymptotic {
		for ; x < asymptotic; x++ {
			value, slope = value-1/x, slope+1/(x*x)
		}
		value, slope = value+math.Log(x/from), slope+1/x-1/from
	}
	r := 1 / (x * x)
	value -= 0.5/x + r*(1.0/12-r*(1.0/120-r*(1.0/252-r/240)))
	slope += r * (0.5 + (1.0/6-r*(1.0/30-r*(1.0/42-r/30)))/x)
	return value, slope
}

// bestDispersion maximises the likelihood of counts over k, by Newton's method on ln k within a bracket.
func bestDispersion(points []point, used []int, means []float64) float64 {
	var excess, squares float64
	for _, i := range used {
		y, mean := points[i].value, max(means[i], 0)
		excess, squares = excess+(y-mean)*(y-mean)-y, squares+mean*mean
	}
	lower, upper := math.Log(leastDispersion), math.Log(mostDispersion)
	// Without excess variance Poisson's law is a maximum, though a few large counts may hide a better one.
	logK := math.Log(10)
	if excess > 0 {
		logK = min(max(math.Log(squares/excess), -2), upper)
	}
	for range 60 {
		k := math.Exp(logK)
		atK, slopeAtK := digammaError(k)
		var score, curvature float64
		for _, i := range used {
			y, mean := points[i].value, max(means[i], 0)
			value, slope := digammaError(y + k)
			u := (y - mean) / (mean + k)
			score += value - atK + (logRatio(y, mean, k) - u)
			curvature += slope - slopeAtK + u*u/(y+k)
		}
		if score > 0 {
			lower = logK
		} else {
			upper = logK
		}
		if excess <= 0 && score > 0 && k*k > 100*squares {
			return mostDispersion
		}
		step := math.Copysign(2, score)
		if bend := score + k*curvature; bend < 0 {
			step = min(max(-score/bend, -2), 2)
		}
		if logK += step; logK < lower || logK > upper {
			logK = (lower + upper) / 2
		} else if math.Abs(step) < 1e-5 {
			break
		}
		if upper-lower < 1e-9 {
			break
		}
	}
	return math.Exp(logK)
}

// countQuantile is the least count whose cumulative probability reaches p.
func countQuantile(p, mean, k float64) float64 {
	const largeMean, largeDispersion = 1e4, 1e7
	if !(mean > 0) {
		return 0
	}
	if mean > largeMean { // a gamma law with the same two moments is as good, and its inverse is direct
		shape := 1 / (1/mean + 1/k)
		if shape > largeDispersion {
			return math.Round(mean * (1 + mathext.NormalQuantile(p)/math.Sqrt(shape)))
		}
		return math.Round(mean / shape * mathext.GammaIncRegInv(shape, p))
	}
	// By Cantelli's inequality the quantile lies below this.
	most := min(mean+math.Sqrt((mean+mean*mean/k)*p/(1-p))+1, math.MaxInt32)
	return float64(sort.Search(int(most), func(y int) bool {
		if k > largeDispersion {
			return mathext.GammaIncRegComp(float64(y+1), mean) >= p
		}
		return mathext.RegIncBeta(k, float64(y+1), k/(k+mean)) >= p
	}))
}
