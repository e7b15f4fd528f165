package fit

import "math"

// axis is the coordinate z in which an unknown moves, with z = 0 at its present value. It is logarithmic
// above a knee, which straightens the valleys that products of unknowns make, and linear below, so that zero
// can be reached and left: x = knee·sinh(z + origin). Between bounds of opposite signs it is all linear.
type axis struct {
	x, knee, origin float64
	linear          bool
}

// axis puts the knee at reach, a change of the unknown that is just felt in the predictions.
func (u *unknown) axis(x, reach float64) axis {
	a := axis{x: x, knee: u.span(x) / 4, linear: u.angle || u.bounded() && u.lower < 0 && u.upper > 0}
	if !a.linear {
		a.knee = max(min(a.knee, reach), 1e-6*math.Abs(x), 1e-150)
		a.origin = math.Asinh(x / a.knee)
	}
	return a
}

// unit is dx/dz at the present value.
func (a axis) unit() float64 {
	if a.linear {
		return a.knee
	}
	return math.Hypot(a.x, a.knee)
}

func (a axis) value(z float64) float64 {
	if a.linear || z == 0 {
		return a.x + z*a.knee
	}
	return a.knee * math.Sinh(z+a.origin)
}

func (a axis) coordinate(x float64) float64 {
	if a.linear || x == a.x {
		return (x - a.x) / a.knee
	}
	return math.Asinh(x/a.knee) - a.origin
}
