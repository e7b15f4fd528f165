// Package descent minimises a smooth function within bounds, by the limited-memory BFGS method on the
// variables that are free (Bertsekas 1982; Nocedal and Wright, Numerical Optimization, section 7.2).
// Every step lowers the function, so the search cannot oscillate.
package descent

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Function is what is minimised.
type Function interface {
	// Value is +Inf where the function is undefined.
	Value(x []float64) (float64, error)
	// Gradient is taken at the last x given to Value.
	Gradient(gradient []float64) error
}

// A search keeps this many pairs of vectors: more where they are short, since an ill-conditioned problem
// then needs far fewer steps.
const (
	Memory      = 12
	longMemory  = 50
	shortVector = 2500
)

// Search is a minimisation in progress.
type Search struct {
	X, Gradient []float64
	Value       float64
	// Curvature is a positive guess at the Hessian's diagonal, which the caller may change between steps.
	Curvature []float64
	// Noise is the error in the function's value. Within it, steps are judged by the gradient.
	Noise float64

	function     Function
	lower, upper []float64
	pairs        []pair // oldest first
	spare        []pair
	boldness     float64 // scales the steps while no curvature is known

	free                       []float64 // 1 or 0
	direction, trial, gradient []float64
}

type pair struct{ step, change []float64 }

// New prepares a search from x, which it then moves.
func New(function Function, x, lower, upper []float64) *Search {
	s := &Search{X: x, function: function, lower: lower, upper: upper, boldness: 1}
	for _, v := range []*[]float64{&s.Gradient, &s.Curvature, &s.free, &s.direction, &s.trial, &s.gradient} {
		*v = make([]float64, len(x))
	}
	return s
}

// Evaluate must come before the first step, and after the function changes. It reports whether the
// function is defined at X.
func (s *Search) Evaluate() (defined bool, err error) {
	if s.Value, err = s.function.Value(s.X); err != nil || math.IsInf(s.Value, 1) {
		return false, err
	}
	return true, s.function.Gradient(s.Gradient)
}

// Forget drops what has been learnt of the curvature.
func (s *Search) Forget() { s.spare, s.pairs = append(s.spare, s.pairs...), s.pairs[:0] }

// Step moves X downhill, and reports false if it could not. The function was last evaluated at X either way.
func (s *Search) Step() (bool, error) {
	for {
		s.aim()
		if moved, err := s.lineSearch(); moved || err != nil {
			return moved, err
		}
		if len(s.pairs) == 0 {
			_, err := s.Evaluate()
			return false, err
		}
		s.Forget()
		s.boldness = 1
	}
}

// aim chooses the direction. A variable that the direction would push out through its bound is fixed,
// and the direction found again, since clipping it would spoil the balance among the others.
func (s *Search) aim() {
	blocked := func(i int, push float64) bool {
		return push < 0 && s.X[i] <= s.lower[i] || push > 0 && s.X[i] >= s.upper[i]
	}
	for i, g := range s.Gradient {
		if s.free[i] = 1; blocked(i, -g) || s.lower[i] == s.upper[i] {
			s.free[i] = 0
		}
	}
	for range 3 {
		s.twoLoops()
		changed := false
		for i, d := range s.direction {
			if blocked(i, d) {
				s.free[i], changed = 0, true
			}
		}
		if !changed {
			return
		}
	}
}

// twoLoops applies the inverse Hessian of the free variables to their gradient.
func (s *Search) twoLoops() {
	d := s.direction
	for i, g := range s.Gradient {
		d[i] = -g * s.free[i]
	}
	var along, inverse [longMemory]float64
	scale := 0.0
	for k := len(s.pairs) - 1; k >= 0; k-- {
		step, change, free := s.pairs[k].step[:len(d)], s.pairs[k].change[:len(d)], s.free[:len(d)]
		var product, whole, projection float64
		for i, x := range step {
			whole += x * change[i]
			product += x * change[i] * free[i]
			projection += x * d[i]
		}
		if !(product > 1e-3*whole) { // the pair says little of the variables that are free now
			continue
		}
		if scale == 0 {
			for i, y := range change {
				scale += y * (y / s.Curvature[i]) * free[i]
			}
			scale = product / scale
		}
		inverse[k], along[k] = 1/product, projection/product
		for i, y := range change {
			d[i] -= along[k] * y * free[i]
		}
	}
	if scale == 0 {
		scale = 1
	}
	for i := range d {
		d[i] *= s.boldness * scale / s.Curvature[i]
	}
	for k, p := range s.pairs {
		if inverse[k] != 0 {
			factor := along[k] - inverse[k]*floats.Dot(p.change, d)
			for i, x := range p.step {
				d[i] += factor * x * s.free[i]
			}
		}
	}
}

// lineSearch backtracks along the direction, projected onto the bounds.
func (s *Search) lineSearch() (bool, error) {
	const sufficient = 1e-4
	for length, tries := 1.0, 0; tries < 25; tries++ {
		slope := 0.0
		for i, x := range s.X {
			s.trial[i] = min(max(x+length*s.direction[i], s.lower[i]), s.upper[i])
			slope += s.Gradient[i] * (s.trial[i] - x)
		}
		if !(slope < 0) {
			length /= 4
			continue
		}
		value, err := s.function.Value(s.trial)
		if err != nil {
			return false, err
		}
		lowered := value <= s.Value+sufficient*slope
		if lowered || value <= s.Value+s.Noise && -slope < s.Noise {
			if err := s.function.Gradient(s.gradient); err != nil {
				return false, err
			}
			ending := 0.0
			for i, g := range s.gradient {
				ending += g * (s.trial[i] - s.X[i])
			}
			// Where values cannot be trusted, the mean of the two slopes gives the change (Hager and Zhang 2005).
			if lowered && !math.IsNaN(ending) || (slope+ending)/2 <= sufficient*slope {
				s.accept(value, length == 1 && ending < 0.9*slope)
				return true, nil
			}
		}
		// The minimum of the parabola through what is known, within reason.
		length *= min(max(-slope/(2*(value-s.Value-slope)), 0.1), 0.5)
	}
	return false, nil
}

// accept moves to the trial point. A step is timid if the slope has hardly eased along it.
func (s *Search) accept(value float64, timid bool) {
	if s.boldness = max(s.boldness/4, 1); timid {
		s.boldness = min(16*s.boldness, 1e8)
	}
	var p pair
	switch n := len(s.spare); {
	case n > 0:
		p, s.spare = s.spare[n-1], s.spare[:n-1]
	case len(s.pairs) == longMemory, len(s.pairs) == Memory && len(s.X) > shortVector:
		p, s.pairs = s.pairs[0], append(s.pairs[:0], s.pairs[1:]...)
	default:
		p = pair{make([]float64, len(s.X)), make([]float64, len(s.X))}
	}
	floats.SubTo(p.step, s.trial, s.X)
	floats.SubTo(p.change, s.gradient, s.Gradient)
	if floats.Dot(p.step, p.change) > -1e-8*floats.Dot(p.step, s.Gradient) {
		s.pairs = append(s.pairs, p)
	} else {
		s.spare = append(s.spare, p)
	}
	s.Value = value
	copy(s.X, s.trial)
	copy(s.Gradient, s.gradient)
}
