package ode

import (
	"context"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
	"github.com/rubeola-project/rubeola/engine/internal/timeline"
)

// Reversible is a program with the routines of its discrete adjoint: the exact gradient of the steps
// that were taken. Delays become advanced terms, passed back through the history's polynomials.
type Reversible struct {
	*Program
	reverse      *tape.Program
	fusedAdjoint bool
	// Each pull takes weights on some results, gives those on the state and the delayed values, and adds
	// to those on the inputs.
	stageRates, pullRates, pullStep, pullObserved tape.Routine
	pullJumps                                     []tape.Routine
	seeds, pulled, gradient, inputs               int // slots, and how many inputs
}

// A step's adjoint is one routine where the rates have at most this many operations.
const largestFusedAdjoint = 400

// CompileReversible builds a program for one lane, whose gradient is taken with respect to some fixed slots.
func CompileReversible(e Equations, inputs []int, target tape.Target) *Reversible {
	r := &Reversible{Program: Compile(e, target), inputs: len(inputs)}
	e = r.equations
	g := e.Graph.Fork()
	wanted := slices.Concat(e.State, e.delayed())
	arguments := len(wanted)
	for _, slot := range inputs {
		wanted = append(wanted, g.Input(slot))
	}
	r.seeds, r.pulled, r.gradient = g.Reserve(max(r.width, len(e.Observed))), g.Reserve(arguments), g.Reserve(len(inputs))
	source := tape.Source{Graph: g, Varies: r.varies}
	pull := func(results []graph.Node) tape.Routine {
		d := g.Gradient(results, g.Inputs(r.seeds, len(results)), wanted)
		stores := tape.Stores(r.pulled, d[:arguments])
		for i, n := range d[arguments:] {
			if n != graph.Zero {
				stores = append(stores, tape.Store{Slot: r.gradient + i, Value: g.Add(g.Input(r.gradient+i), n)})
			}
		}
		return source.Add(stores)
	}
	r.stageRates = source.Add(tape.Stores(r.result, e.Rates))
	r.pullRates, r.pullObserved = pull(slices.Concat(e.Rates, e.Integrands)), pull(e.Observed)
	for _, jump := range e.Jumps {
		r.pullJumps = append(r.pullJumps, pull(jump.Values))
	}
	if r.fusedAdjoint = r.fused && len(g.Needed(e.Rates, e.Integrands)) <= largestFusedAdjoint; r.fusedAdjoint {
		r.pullStep = pull(stepBuilder{g, r.Program}.end())
	}
	r.reverse = source.Compile(target)
	return r
}

// Bytes is about the memory that the programs hold.
func (r *Reversible) Bytes() int { return r.Program.Bytes() + r.reverse.Bytes() }

// Cost is a function of a run: weights on its integrals, and on the observed at its marks.
type Cost struct {
	Integrals []float64
	// Observed fills in the weights at a mark, and reports false where there are none.
	Observed func(mark int, weights []float64) bool
	// Stretch receives, from the last stretch to the first, the part of the gradient that arose within it,
	// and the adjoint of the state at its opening mark.
	Stretch func(opening int, gradient, adjoint []float64)
}

type reverser struct {
	*Reversible
	solver                   *Solver
	frame                    *tape.Frame
	adjoint, atOpening       []float64
	stageStates, stageSlopes [stages][]float64 // the slopes' memory is reused for the states' adjoints
	historyAdjoints          []float64         // as the history's polynomials
	// While a stiff step rehearses its pulls, the history takes none and the gradient is saved.
	rehearsing bool
	saved      []float64
}

func newReverser(r *Reversible) reverser {
	v := reverser{Reversible: r, solver: r.NewSolver(), frame: r.reverse.NewFrame(), adjoint: make([]float64, r.states)}
	v.atOpening = make([]float64, r.states)
	for j := range stages {
		v.stageStates[j], v.stageSlopes[j] = make([]float64, len(v.adjoint)), make([]float64, len(v.adjoint))
	}
	return v
}

// Reverse follows the last run backwards.
func (t *Trace) Reverse(ctx context.Context, cost Cost) error {
	s, f, n := t.solver, t.frame, len(t.adjoint)
	s.frame.Read(0, f.Slice(0, s.time))
	gradient := f.Slice(t.gradient, t.inputs)
	clear(gradient)
	clear(t.adjoint)
	t.historyAdjoints = append(t.historyAdjoints[:0], make([]float64, len(s.history.polynomials))...)
	opening, atOpening := -1, t.atOpening
	memory := t.memory
	pop := func(n int) (last []float64) {
		memory, last = memory[:len(memory)-n], memory[len(memory)-n:]
		return last
	}
	for _, e := range slices.Backward(t.entries) {
		if err := ctx.Err(); err != nil {
			return err
		}
		if e.kind == stiffEntry {
			stages := pop(3 * n)
			t.reverseStiffStep(e, pop(n), stages, cost.Integrals)
			continue
		}
		switch state := pop(n); e.kind {
		case stepEntry:
			t.reverseStep(e, state, cost.Integrals)
		case jumpEntry:
			t.reverseJump(e, state)
		default:
			if !t.Marks[e.index].Opens || opening < 0 {
				if opening >= 0 {
					cost.Stretch(opening, gradient, atOpening)
					clear(gradient)
				}
				opening = e.index &^ 1
				timeline.Enter(s.problem.Drivers, t.Marks[opening].Time, 0, f)
				s.switches.Enter(t.Marks[opening].Time, t.Marks[opening].Time, f, &s.ranges)
				f.Run(tape.Prologue)
			}
			if cost.Observed(e.index, f.Slice(t.seeds, len(s.equations.Observed))) {
				add(t.adjoint, t.pull(t.pullObserved, e.to, after, state))
			}
			if e.index == opening {
				copy(atOpening, t.adjoint)
			}
		}
	}
	cost.Stretch(opening, gradient, atOpening)
	return nil
}

// pull runs a routine on the weights in the seeds' slots, passes on those of the delayed values, and
// returns those of the state.
func (v *reverser) pull(routine tape.Routine, t float64, side side, state []float64) []float64 {
	s, f := v.solver, v.frame
	f.Write(s.state, state)
	s.evaluate(f, routine, t, side)
	pulled := f.Slice(v.pulled, len(state)+len(s.equations.Delays))
	for i, d := range s.equations.Delays {
		weight, lag := pulled[len(state)+i], s.history.lags[i]
		if lag == 0 {
			pulled[d.State] += weight
		} else if step, theta := locate(s.history.times, t, lag, side); step >= 0 && !v.rehearsing {
			for p := range coefficients {
				v.historyAdjoints[(step*len(s.equations.Delays)+i)*coefficients+p] += weight
				weight *= theta
			}
		}
	}
	return pulled[:len(state)]
}

func add(sum, x []float64) {
	for i, term := range x[:len(sum)] {
		sum[i] += term
	}
}

func (v *reverser) reverseJump(e entry, state []float64) {
	for i, changed := range v.equations.Jumps[e.index].States {
		v.frame.Set(v.seeds+i, v.adjoint[changed])
		v.adjoint[changed] = 0
	}
	add(v.adjoint, v.pull(v.pullJumps[e.index], e.to, after, state))
}

// laterWeights[j] are the weights of stage j's slope in the stages after it, the last first.
var laterWeights = func() (weights [stages][]float64) {
	for j := range weights {
		for later := stages - 1; later > j; later-- {
			weights[j] = append(weights[j], stageWeights[later][j])
		}
	}
	return weights
}()

func (v *reverser) reverseStep(e entry, start, integrals []float64) {
	s, f, h, n := v.solver, v.frame, e.to-e.from, len(start)
	if v.fusedAdjoint {
		f.Set(v.to, e.to)
		f.Write(v.seeds, v.adjoint)
		f.Write(v.seeds+n, integrals)
		copy(v.adjoint, v.pull(v.pullStep, e.from, after, start))
		return
	}
	time := func(j int) (float64, side) {
		switch stageTimes[j] {
		case 0:
			return e.from, after
		case 1:
			return e.to, before
		}
		return e.from + stageTimes[j]*h, before
	}
	// The last stage bears on nothing but the history.
	last, fromHistory := stages-2, v.fromHistory(e)
	if fromHistory != nil {
		last++
	}
	copy(v.stageStates[0], start)
	for j := range last {
		t, side := time(j)
		f.Write(s.state, v.stageStates[j])
		s.evaluate(f, v.stageRates, t, side)
		f.Read(s.result, v.stageSlopes[j])
		combine(v.stageStates[j+1], start, h, stageWeights[j+1][:j+1], &v.stageSlopes)
	}

	// weights[k] is the adjoint of the state of stage 6 − k. That of stage 6 is the step's end.
	weights, seeds := v.stageSlopes, f.Slice(v.seeds, n)
	weights[0] = v.adjoint
	for j := last; j >= 0; j-- {
		clear(seeds)
		combine(seeds, seeds, h, laterWeights[j], &weights)
		v.addHistory(seeds, fromHistory, 0, h, explicitDense[j])
		for i, weight := range integrals {
			f.Set(v.seeds+n+i, h*stageWeights[stages-1][j]*weight)
		}
		t, side := time(j)
		if pulled := v.pull(v.pullRates, t, side, v.stageStates[j]); j == stages-1 {
			add(v.adjoint, pulled)
		} else {
			copy(weights[stages-1-j], pulled)
		}
	}
	combine(v.adjoint, v.adjoint, 1, []float64{1, 1, 1, 1, 1, 1}, &[stages][]float64{weights[1], weights[2], weights[3], weights[4], weights[5], weights[6]})
	v.addHistory(v.adjoint, fromHistory, 1, 0, [4]float64{})
}

// fromHistory is the adjoints of a step's polynomials, for each delay.
func (v *reverser) fromHistory(e entry) []float64 {
	if v.solver.history.longest == 0 {
		return nil
	}
	size := len(v.equations.Delays) * coefficients
	return v.historyAdjoints[e.index*size:][:size]
}

// addHistory adds to sum the adjoint of something that enters the polynomials as constant + scale Σ powers[p] θ^(p+1).
func (v *reverser) addHistory(sum, fromHistory []float64, constant, scale float64, powers [4]float64) {
	for i := range len(fromHistory) / coefficients {
		c := fromHistory[i*coefficients:][:coefficients]
		sum[v.equations.Delays[i].State] += constant*c[0] + scale*(powers[0]*c[1]+powers[1]*c[2]+powers[2]*c[3]+powers[3]*c[4])
	}
}
