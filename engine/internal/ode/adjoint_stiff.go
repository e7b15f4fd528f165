package ode

import (
	"math"

	"github.com/rubeola-project/rubeola/engine/internal/tape"
)

// reverseStiffStep solves the transpose of a step's collocation equations for w, the adjoints of its three
// slopes, by the same simplified Newton method that solved the equations themselves.
func (v *reverser) reverseStiffStep(e entry, start, stages, integrals []float64) {
	s, r, c := v.solver, v.solver.radau, &collocation
	h, n, fromHistory := e.to-e.from, len(start), v.fromHistory(e)
	v.frame.Read(0, r.frame.Slice(0, s.time))
	r.frame.Run(tape.Prologue)
	r.factor(h, s.jacobianAt(e.from, start)) // it succeeded on the way forward

	states, direct, w, pulled := v.stageStates[:3], v.stageStates[3:6], v.stageSlopes[:3], v.stageSlopes[3:6]
	for j := range 3 {
		copy(states[j], start)
		add(states[j], stages[j*n:])
		clear(w[j])
		clear(direct[j])
		v.addHistory(direct[j], fromHistory, 0, 1, c.dense[j])
	}
	add(direct[2], v.adjoint)
	pullStages := func() {
		for j, t := range c.times(e.from, e.to) {
			v.frame.Write(v.seeds, w[j])
			for i, weight := range integrals {
				v.frame.Set(v.seeds+n+i, h*c.quadrature[j]*weight)
			}
			copy(pulled[j], v.pull(v.pullRates, t, before, states[j]))
		}
	}

	gradient := v.frame.Slice(v.gradient, v.inputs)
	v.saved, v.rehearsing = append(v.saved[:0], gradient...), true
	for range 20 {
		pullStages()
		if s.correctAdjoint(h, start, w, direct, pulled) <= s.problem.Relative {
			break
		}
	}
	v.rehearsing = false
	copy(gradient, v.saved)
	pullStages()
	for j := range 3 {
		add(v.adjoint, pulled[j])
	}
	v.addHistory(v.adjoint, fromHistory, 1, 0, [4]float64{})
}

// correctAdjoint takes one of Newton's steps, and returns its size relative to w, each weighed by its state.
func (s *Solver) correctAdjoint(h float64, start []float64, w, direct, pulled [][]float64) float64 {
	r, c := s.radau, &collocation
	clear(r.residual)
	clear(r.paired)
	for i := range start {
		for l := range 3 {
			d := &c.differentiation
			defect := direct[l][i] + pulled[l][i] - (d[0][l]*w[0][i]+d[1][l]*w[1][i]+d[2][l]*w[2][i])/h
			r.residual[i] += real(c.right[0][l]) * defect
			r.paired[i] += c.right[1][l] * complex(defect, 0)
		}
	}
	r.real.SolveTransposed(r.residual)
	r.complex.SolveTransposed(r.paired)
	moved, size := 0.0, math.SmallestNonzeroFloat64
	for i, x := range start {
		scale := math.Abs(x) + s.problem.Absolute
		for j := range 3 {
			change := real(c.left[0][j])*r.residual[i] + 2*real(c.left[1][j]*r.paired[i])
			w[j][i] += change
			moved, size = moved+math.Abs(change)*scale, size+math.Abs(w[j][i])*scale
		}
	}
	return moved / size
}
