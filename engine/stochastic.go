package engine

// Stochastic holds the settings of runs in which the flows are random events between whole people.
// A replicate depends only on the request, the seed and its own number.
type Stochastic struct {
	// Replicates is how many runs [1], and FirstReplicate the number of the first.
	Replicates, FirstReplicate int
	Seed                       uint64
	Method                     StochasticMethod
	// SummaryOnly leaves out the trajectories.
	SummaryOnly bool
	// Quantiles are the levels reported [0.025, 0.25, 0.5, 0.75 and 0.975].
	Quantiles []float64
}

// StochasticMethod is a method of stochastic simulation.
type StochasticMethod int

// The methods of stochastic simulation.
const (
	ExactOrLeaping StochasticMethod = iota // exact while counts are small, leaping while they are large
	Exact                                  // every event, one at a time
	TauLeaping                             // leaps wherever compartments are large enough to stay non-negative
)

// Quantile is one quantile of a distribution.
type Quantile struct {
	Probability, Value float64
}

// Band is one quantile of an output over time, across samples or replicates.
type Band struct {
	Output        string
	Probability   float64
	Times, Values []float64
}
