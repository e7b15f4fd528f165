package sweep

import (
	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/model"
)

// Request asks for measures of a model over many parameter values. Sample i depends only on the request and i.
type Request struct {
	// Model supplies every value that is not varied.
	Model   *model.Model
	Factors []Factor
	Design  Design
	// Samples is the size of a Latin hypercube or a Sobol design. With SobolIndices, Samples × (factors + 2) are run.
	Samples  int
	Seed     uint64
	Measures []Measure
	// Times give the run behind peaks, totals and values. R0 and endemic states hold one-off schedules at its start.
	Times engine.Times
	// Range runs only some samples of the design. Nil runs all.
	Range *Range
	// Quantiles are the levels reported [0.025, 0.25, 0.5, 0.75 and 0.975].
	Quantiles          []float64
	PRCC, SobolIndices bool
	// SummaryOnly leaves out the samples.
	SummaryOnly bool
	Solver      engine.Solver
	// Stochastic runs each sample as random events, and reports each measure's mean over its replicates.
	// Sample i has the replicates from FirstReplicate + i × Replicates on.
	Stochastic *engine.Stochastic
}

// Factor is a parameter, or an initial value such as initial.E, to vary. Give Lower and Upper, or Values.
type Factor struct {
	Name         string
	Lower, Upper float64
	// Logarithmic spreads values evenly in their logarithm.
	Logarithmic bool
	// Points is how many levels a grid has from Lower to Upper, both included.
	Points int
	// Values are the levels of a grid, or in a design of rows the value in each sample.
	Values []float64
}

// Design is how samples are laid out.
type Design int

// The designs.
const (
	Grid           Design = iota + 1 // every combination of levels; the last factor varies fastest
	LatinHypercube                   // one sample in each of Samples equal slices of every factor
	Sobol                            // a scrambled Sobol sequence
	Rows                             // each factor's Values
)

// Range is consecutive samples, counted from 0.
type Range struct {
	First, Count int
}

// Measure is a number taken from each sample.
type Measure struct {
	Kind Kind
	// Output is empty for R0 and FadeOut. I[*] measures each group.
	Output string
	// Name is the column's. The default is r0, fade_out, or the kind and output, as in peak(I).
	// A Value has a column for each time, as in I@12.
	Name string
}

// Kind is what is measured.
type Kind int

// The kinds of measure. Where a flow is measured at an instant, it gives its rate.
const (
	R0       Kind = iota + 1
	Endemic       // the output at the endemic equilibrium, or else at the disease-free one
	Peak          // its highest value during the run
	PeakTime      // the time of that
	Total         // a flow's count over the run, or another output's integral
	Value         // the output at each of Times, as package simulate reports it
	FadeOut       // the share of replicates with nobody infected at the end
)

// Chunk is consecutive samples. The measures of one that failed are NaN.
type Chunk struct {
	First, Count      int
	Factors, Measures []engine.Series
}

// Summary is the statistics of a sweep. They leave out the samples that failed.
type Summary struct {
	Samples, Failed int
	// Failures are the first hundred.
	Failures []Failure
	// Measures has one for each column.
	Measures []Statistics
	// Bands are the quantiles over time of each Value measure.
	Bands    []engine.Band
	Warnings []string
}

// Failure is a sample that gave no answer.
type Failure struct {
	Sample int
	Cause  string
}

// Statistics describe one column.
type Statistics struct {
	Name                                      string
	Mean, StandardDeviation, Minimum, Maximum float64
	Quantiles                                 []engine.Quantile
	// PRCC and SobolIndices have one for each factor. Where they are undefined they are empty, and a warning says why.
	PRCC         []RankCorrelation
	SobolIndices []SobolIndex
}

// RankCorrelation is a partial rank correlation coefficient, with its two-sided p-value.
type RankCorrelation struct {
	Name          string
	Value, PValue float64
}

// SobolIndex is the share of a measure's variance that is due to a factor: alone, and with all its interactions.
// The intervals are at 95%.
type SobolIndex struct {
	Name                              string
	FirstOrder, Total                 float64
	FirstOrderInterval, TotalInterval engine.Interval
}
