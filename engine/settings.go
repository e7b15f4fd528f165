package engine

// Times are the times at which results are reported: from Start to Stop by Step, with Stop always
// last, or else Points. The initial state holds at Start.
type Times struct {
	Start, Stop, Step float64
	Points            []float64
}

// Solver holds the settings of the differential-equation solver. Nil and zero take the defaults.
type Solver struct {
	// RelativeTolerance is the error allowed in one step, relative to each compartment [1e-8].
	RelativeTolerance *float64
	// AbsoluteTolerance is the error allowed where a compartment that is not infected is near zero
	// [a millionth of the initial population times RelativeTolerance].
	AbsoluteTolerance *float64
	Method            Method
	// MaxSteps bounds the steps of one run [Limits.Steps].
	MaxSteps int
}

// Method is an integration method.
type Method int

// The integration methods.
const (
	Automatic Method = iota // explicit, with the stiff method taking over when that is cheaper
	Explicit                // Tsitouras 5(4)
	Stiff                   // Radau IIA of order 5
)
