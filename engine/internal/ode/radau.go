package ode

import (
	"math"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/sparse"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
)

// stiffProgram evaluates the rates and their Jacobian on one lane.
type stiffProgram struct {
	code            *tape.Program
	rates, jacobian tape.Routine
	entries         int // first slot
	pattern         *sparse.Pattern
}

// compileStiff returns nil when the Jacobian would pass the limit on operations.
func (p *Program) compileStiff() (stiff *stiffProgram) {
	target := p.code.Target()
	if target.Lanes() > 1 {
		target = tape.Best(false, false)
	}
	graph.WithinLimit(func() {
		e, g := p.equations, p.equations.Graph.Fork()
		slopes := slices.Concat(e.Rates, e.Integrands)
		if p.thresholds {
			slopes = p.blurred(g, slopes)
		}
		jacobian := g.Jacobian(slopes, slices.Concat(e.State, g.Inputs(p.start+p.states, len(e.Integrands))))
		built := stiffProgram{entries: g.Reserve(len(jacobian.Entries)), pattern: sparse.NewPattern(jacobian, p.width)}
		source := tape.Source{Graph: g, Varies: p.varies}
		built.rates = source.Add(tape.Stores(p.result, slopes))
		built.jacobian = source.Add(tape.Stores(built.entries, jacobian.Values()))
		built.code = source.Compile(target)
		stiff = &built
	})
	return stiff
}

// radau takes steps of Radau IIA of order 5 (Hairer and Wanner, Solving Ordinary Differential Equations II,
// section IV.8), with a sparse exact Jacobian.
type radau struct {
	*stiffProgram
	frame   *tape.Frame
	real    *sparse.LU[float64]
	complex *sparse.LU[complex128]

	start, slope, end, allowance, guess, residual []float64
	z, last, f                                    [3][]float64
	paired                                        []complex128

	entered     bool    // the frame holds the fixed slots of this stretch
	lastSize    float64 // of the step that last holds, or 0
	growth      float64 // recent mean of the logarithm of one step's size over the last's
	fastestRate float64
}

func newRadau(program *stiffProgram, width int) *radau {
	r := &radau{
		stiffProgram: program, frame: program.code.NewFrame(), paired: make([]complex128, width),
		real: sparse.NewLU[float64](program.pattern), complex: sparse.NewLU[complex128](program.pattern),
	}
	for _, v := range []*[]float64{&r.start, &r.slope, &r.end, &r.allowance, &r.guess, &r.residual} {
		*v = make([]float64, width)
	}
	for j := range 3 {
		r.z[j], r.last[j], r.f[j] = make([]float64, width), make([]float64, width), make([]float64, width)
	}
	return r
}

// growing reports that the steps are still lengthening, so that their size cannot be judged yet.
func (r *radau) growing() bool { return r.growth > 0.02 }

// stiffStep takes one accepted step and leaves it in the solver's frame as an explicit step would be.
func (s *Solver) stiffStep() error {
	if s.radau == nil {
		if s.stiff() == nil {
			return fault.Unsolvable("the model's Jacobian is past the limit on operations; leave solver.method unset")
		}
		s.radau = newRadau(s.stiff(), s.width)
	}
	r, f := s.radau, s.frame
	s.settle()
	if !r.entered {
		f.Read(0, r.frame.Slice(0, s.time))
		r.frame.Run(tape.Prologue)
		r.entered, r.lastSize, r.growth = true, 0, 0
		if f.Get(s.blur) != 0 { // the slope so far is that of one side of a threshold
			f.Read(s.end, r.frame.Slice(s.state, s.states))
			s.evaluate(r.frame, r.rates, f.Get(s.to), after)
			f.Write(s.slopes[stages-1], r.frame.Slice(s.result, s.width))
		}
	}
	from, wanted := f.Get(s.to), f.Get(s.proposal)
	f.Read(s.end, r.start)
	f.Read(s.slopes[stages-1], r.slope)
	jacobian := s.jacobianAt(from, r.start[:s.states])
	r.fastestRate = r.pattern.FastestRate(jacobian)

	for limit := 6.0; ; limit = 1 {
		if err := s.ctx.Err(); err != nil {
			return err
		}
		f.Set(s.countdown, f.Get(s.countdown)-1)
		to := from + wanted
		if from+stretch*wanted >= f.Get(s.stop) {
			to = f.Get(s.stop)
		}
		ratio := s.stiffAttempt(from, to, jacobian)
		proposal := (to - from) * min(max(0.9/math.Sqrt(math.Sqrt(ratio)), 0.2), limit)
		if ratio <= 1 {
			if to == f.Get(s.stop) {
				proposal = max(proposal, wanted)
			}
			f.Set(s.proposal, min(proposal, f.Get(s.largest)))
			s.acceptStiff(from, to)
			return nil
		}
		f.Set(s.rejections, f.Get(s.rejections)+1)
		if wanted = proposal; !(wanted > smallestStep(from)) {
			if s.forced++; s.forced <= mostForcedSteps && s.force(from) {
				r.lastSize = 0
				return nil
			}
			return s.stuck(from)
		}
	}
}

func (s *Solver) jacobianAt(t float64, state []float64) []float64 {
	r := s.radau
	r.frame.Write(s.state, state)
	s.evaluate(r.frame, r.jacobian, t, after)
	jacobian := r.frame.Slice(r.entries, r.pattern.Len())
	for i, x := range jacobian {
		if x-x != 0 { // as for a root at zero; Newton's method needs only an approximation
			jacobian[i] = 0
		}
	}
	return jacobian
}

func (r *radau) factor(h float64, jacobian []float64) bool {
	values := &collocation.eigenvalues
	return r.real.Factor(real(values[0])/h, jacobian) && r.complex.Factor(values[1]/complex(h, 0), jacobian)
}

func (s *Solver) acceptStiff(from, to float64) {
	r, f, h := s.radau, s.frame, to-from
	f.Write(s.start, r.start[:s.states])
	f.Write(s.end, r.end)
	for j := range stages - 1 {
		for i := range s.width {
			if f.Set(s.slopes[j]+i, 0); j < 3 {
				f.Set(s.slopes[j]+i, r.z[j][i]/h)
			}
		}
	}
	r.frame.Write(s.state, r.end[:s.states])
	s.evaluate(r.frame, r.rates, to, before)
	f.Write(s.slopes[stages-1], r.frame.Slice(s.result, s.width))
	f.Set(s.to, to)
	f.Set(s.size, h)
	if r.lastSize > 0 {
		r.growth += (math.Log(h/r.lastSize) - r.growth) / 16
	}
	r.z, r.last, r.lastSize = r.last, r.z, h
	s.dense = &collocation.dense
	s.stiffSteps++
}

// stiffAttempt solves for one step and returns its error ratio, which is never NaN.
func (s *Solver) stiffAttempt(from, to float64, jacobian []float64) float64 {
	r, c, h := s.radau, &collocation, to-from
	const failed = 100 // a ratio that cuts the step to about a quarter
	if !r.factor(h, jacobian) {
		return failed
	}
	// The last step's polynomial, carried on, is the first guess.
	var w [stages]float64
	for j, node := range c.nodes {
		clear(r.z[j])
		if r.lastSize > 0 {
			c.dense.weights(1+node*h/r.lastSize, 1, &w)
			for i := range r.z[j] {
				r.z[j][i] = w[0]*r.last[0][i] + w[1]*r.last[1][i] + (w[2]-1)*r.last[2][i]
			}
		}
	}
	copy(r.guess, r.z[2])
	if !s.newton(from, to) {
		return failed
	}

	for i := range r.residual {
		r.residual[i] = r.slope[i] - (c.dense[0][0]*r.z[0][i]+c.dense[1][0]*r.z[1][i]+c.dense[2][0]*r.z[2][i])/h
		r.guess[i] -= r.z[2][i]
	}
	r.real.Solve(r.residual)
	ratio := worst(r.residual, r.allowance)
	if r.lastSize > 0 {
		// That estimate is blind to a fast state that follows a slow one, which the step's end gets right and
		// its interior may not. The miss of the guess measures the interpolation error.
		q := h / r.lastSize
		ratio = max(ratio, worst(r.guess, r.allowance)*largestNodal*q*q*q*q/c.nodal(1+q))
	}
	if math.IsNaN(ratio) {
		return failed
	}
	return ratio
}

// newton solves the collocation equations by the simplified Newton method.
func (s *Solver) newton(from, to float64) bool {
	r, c, h := s.radau, &collocation, to-from
	x, previous := r.frame.Slice(s.state, s.states), math.Inf(1)
	for iteration := range 8 {
		for j, t := range c.times(from, to) {
			for i := range x {
				x[i] = r.start[i] + r.z[j][i]
			}
			s.evaluate(r.frame, r.rates, t, before)
			r.frame.Read(s.result, r.f[j])
		}
		for i := range r.residual {
			r.residual[i], r.paired[i] = 0, 0
			for j, d := range &c.differentiation {
				defect := r.f[j][i] - (d[0]*r.z[0][i]+d[1]*r.z[1][i]+d[2]*r.z[2][i])/h
				r.residual[i] += real(c.left[0][j]) * defect
				r.paired[i] += complex(real(c.left[1][j])*defect, imag(c.left[1][j])*defect)
			}
		}
		r.real.Solve(r.residual)
		r.complex.Solve(r.paired)
		for i, single := range r.residual {
			r.residual[i] = 0
			for j := range 3 {
				change := real(c.right[0][j])*single + 2*real(c.right[1][j]*r.paired[i])
				r.z[j][i] += change
				r.residual[i] = max(r.residual[i], math.Abs(change))
			}
			r.end[i] = r.start[i] + r.z[2][i]
		}
		s.allowances(r.allowance, r.start, r.end)
		size := worst(r.residual, r.allowance)
		rate := size / previous
		switch {
		case size <= max(1e-3, 1e-15/s.problem.Relative), iteration > 0 && rate < 1 && size*rate/(1-rate) <= 1e-2:
			return true
		case !(rate < 1) && iteration > 1, math.IsNaN(size):
			return false
		}
		previous = size
	}
	return false
}
