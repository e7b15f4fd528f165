package fit

import (
	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/model"
)

// Request asks for the values that best explain some observations.
type Request struct {
	// Model supplies every value that is not estimated.
	Model        *model.Model
	Observations []Observations
	Estimate     []Unknown
	// Starts is how many points to search from [32]. The first is the model's own values.
	Starts int
	Seed   uint32
	// StartTime is when the initial state holds.
	StartTime float64
	// MaxIterations bounds the iterations from each start [200].
	MaxIterations int
	// Confidence is the level of every interval [0.95].
	Confidence *float64
	// Profile asks for profile-likelihood intervals.
	Profile bool
	// Forecast is how far to predict past each series' last time.
	Forecast float64
	// HoldOut keeps that many last observations of each series out of the fit.
	HoldOut int
	Solver  engine.Solver
}

// Observations are one observed series.
type Observations struct {
	// Output is a compartment, a definition, or a named flow, which is counted over an interval that ends at each time.
	Output string
	// Times ascend strictly. A value of NaN is missing.
	Times, Values []float64
	Noise         Noise
	// Interval is the length of every count [the usual spacing of the times]. Intervals gives each its own.
	Interval  *float64
	Intervals []float64
	// ReportingFraction is the share of the output that is reported [1].
	ReportingFraction *float64
	// Dispersion is the negative binomial's k, and StandardDeviation that of normal noise or of log-normal
	// noise's logarithm. Either is estimated unless given.
	Dispersion, StandardDeviation *float64
}

// Noise is how observations scatter around the model. The zero value means Normal.
type Noise int

// The kinds of noise.
const (
	Normal           Noise = iota + 1 // least squares
	LogNormal                         // least squares on natural logarithms
	Poisson                           // variance = mean
	NegativeBinomial                  // variance = mean + mean²/k
)

// Unknown is a quantity to estimate.
type Unknown struct {
	// Name is a parameter, an initial value such as "initial.E", "reporting_fraction", or
	// "reporting_fraction[0]" for the first series alone.
	Name string
	// Lower and Upper default to the ends of the quantity's own range.
	Lower, Upper *float64
}
