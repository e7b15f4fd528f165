package engine

// Convergence says why an iterative method stopped.
type Convergence int

// The reasons for stopping. The best result found always comes with them.
const (
	Converged      Convergence = iota + 1 // the tolerance was met
	IterationLimit                        // the iteration limit came first
	Stalled                               // no step helped, though the tolerance was not met
	Infeasible                            // no plan meets the constraints
)

// Progress says how far a long computation has come.
type Progress struct {
	Stage string
	// Done counts finished units of the stage, out of Total, which is 0 when not known.
	Done, Total int
	// Best is the lowest objective so far, or NaN.
	Best float64
}

// Series is a named column of numbers.
type Series struct {
	Name   string
	Values []float64
}

// Interval is a range of values.
type Interval struct {
	Lower, Upper float64
}
