package sweep

import (
	"math"

	"github.com/rubeola-project/rubeola/engine/internal/ode"
)

// peakFinder follows the highest value of each of a solver's first observed outputs, within its steps as well as at their ends.
type peakFinder struct {
	solver         *ode.Solver
	highest, times []float64
	// The outputs at the start of a step and just after, just before its end and at it, and wherever else is tried.
	first, second, penultimate, last, tried []float64
}

func newPeakFinder(solver *ode.Solver, outputs int) *peakFinder {
	p := &peakFinder{solver: solver}
	memory := make([]float64, 7*outputs)
	for i, list := range []*[]float64{&p.highest, &p.times, &p.first, &p.second, &p.penultimate, &p.last, &p.tried} {
		*list = memory[i*outputs:][:outputs]
	}
	return p
}

func (p *peakFinder) reset() {
	for i := range p.highest {
		p.highest[i], p.times[i] = math.Inf(-1), math.NaN()
	}
}

// look reads the outputs at a time within the last step, and keeps any record.
func (p *peakFinder) look(t float64, values []float64) {
	p.solver.Seek(t)
	p.solver.Observe(values)
	for i, x := range values {
		if x > p.highest[i] {
			p.highest[i], p.times[i] = x, t
		}
	}
}

// search looks over the last step.
func (p *peakFinder) search() {
	const fineness = 1e-5
	from, to := p.solver.Span()
	if from == to {
		p.look(to, p.last)
		return
	}
	gap := fineness * (to - from)
	p.look(from, p.first)
	p.look(from+gap, p.second)
	p.look(to-gap, p.penultimate)
	p.look(to, p.last)
	for i := range p.highest {
		rise, fall := p.second[i]-p.first[i], p.last[i]-p.penultimate[i]
		// Near a crest an output lies below its tangents, so most crests are ruled out at once.
		if rise > 0 && fall < 0 && max(p.first[i]+2*rise/fineness, p.last[i]-2*fall/fineness) > p.highest[i] {
			p.climb(i, from+gap/2, to-gap/2, rise, fall, gap)
		}
	}
}

// climb finds where an output's change over the gap passes through zero, by the Illinois method.
func (p *peakFinder) climb(output int, early, late, rise, fall, gap float64) {
	const mostTries = 30
	last := math.Inf(-1)
	for try, rose := 0, false; try < mostTries; try++ {
		t := early + (late-early)*rise/(rise-fall)
		if !(math.Abs(t-last) > gap) {
			p.look(t, p.tried)
			return
		}
		p.look(t-gap/2, p.tried)
		before := p.tried[output]
		p.look(t+gap/2, p.tried)
		change := p.tried[output] - before
		if try > 0 && rose == (change > 0) {
			rise, fall = rise/2, fall/2
		}
		if rose, last = change > 0, t; rose {
			early, rise = t, change
		} else {
			late, fall = t, change
		}
	}
}
