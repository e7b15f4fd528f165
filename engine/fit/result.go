package fit

import (
	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/model"
)

// Result is the best fit found, and how far to trust it. A number that is not defined is NaN.
type Result struct {
	// Status says why the search from the best start stopped, after that many Iterations.
	Status     engine.Convergence
	Iterations int
	Estimates  []Estimate
	// Correlations are those of the estimates, in their order.
	Correlations [][]float64
	// SumOfSquares and RSquared are on the natural-log scale for log-normal series.
	SumOfSquares, RSquared float64
	// LogLikelihood has all its constants, and AIC counts each estimated dispersion and standard deviation.
	LogLikelihood, AIC float64
	R0                 float64
	// R0Interval is nil where the data do not determine R0.
	R0Interval *engine.Interval
	Series     []Series
	// Model is the request's, with the estimates in place. It shares what did not change.
	Model                              *model.Model
	Starts, StartsAtBest, FailedStarts int
	// OtherOptima are up to ten, best first.
	OtherOptima []Optimum
	Warnings    []string
}

// Estimate is one estimated quantity.
type Estimate struct {
	Name  string
	Value float64
	// StandardError is NaN, and the Wald Interval nil, for a value that is on a bound or not identifiable.
	StandardError             float64
	Interval, ProfileInterval *engine.Interval
	AtBound, Identifiable     bool
	// ConfoundedWith names the estimates that the data cannot separate from this one.
	ConfoundedWith []string
}

// Predictions are a model's values, times the reporting fraction, with their prediction intervals.
type Predictions struct {
	Times, Values, Lower, Upper []float64
	// Observed is NaN where there is no observation.
	Observed []float64
}

// Series is one series beside the fitted model.
type Series struct {
	Output string
	Fitted Predictions
	// Residuals are observed minus fitted, in natural logarithms under log-normal noise.
	Residuals                     []float64
	Dispersion, StandardDeviation float64
	// Forecast has the held-out times and then those past the data. It is nil when there are none.
	Forecast *Predictions
	HoldOut  *Score
}

// Score says how predictions did on observations that the fit never saw.
type Score struct {
	Count                                  int
	RootMeanSquareError, MeanAbsoluteError float64
	// Coverage is the share inside their prediction intervals.
	Coverage      float64
	LogLikelihood float64
}

// Optimum is a local optimum, and how many starts reached it.
type Optimum struct {
	LogLikelihood float64
	Values        []float64
	Starts        int
}
