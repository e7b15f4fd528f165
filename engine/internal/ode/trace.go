package ode

import (
	"context"
	"errors"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
)

// Trace is a run that is remembered, so that its adjoint can follow it backwards. It keeps one state a
// step, and the explicit stages are worked out again on the way back.
type Trace struct {
	// Marks are the two sides of every discontinuity, in order: each stretch has one that opens it and one
	// that closes it. The last opens a stretch of no length at the end of the run.
	Marks []Mark
	// Integrals are those of the integrands over the whole run.
	Integrals []float64

	reverser
	entries  []entry
	memory   []float64 // a state for each entry
	observed []float64 // those of each mark
	steps    int
	capacity int
	abort    context.CancelCauseFunc
}

// Mark is an end of a stretch.
type Mark struct {
	Time  float64
	Opens bool
}

// entry is something that happened, with the state before it.
type entry struct {
	kind     entryKind
	index    int // of the step, the jump or the mark
	from, to float64
}

type entryKind uint8

const (
	stepEntry  entryKind = iota
	stiffEntry           // its three stages follow its state
	jumpEntry
	markEntry
)

// NewTrace returns a trace that may hold about that many numbers.
func (r *Reversible) NewTrace(capacity int) *Trace {
	t := &Trace{Integrals: make([]float64, r.width-r.states), reverser: newReverser(r), capacity: capacity}
	t.solver.trace = t
	return t
}

// Solver is the one that Run uses, for a problem's OnStep.
func (t *Trace) Solver() *Solver { return t.solver }

// Set gives a fixed slot past the parameters its value, forwards and backwards.
func (t *Trace) Set(slot int, x float64) { t.solver.frame.Set(slot, x) }

// Observed is the observed expressions at a mark.
func (t *Trace) Observed(mark int) []float64 {
	n := len(t.equations.Observed)
	return t.observed[mark*n:][:n]
}

var errTraceFull = errors.New("the trace is full")

// Run solves a problem and remembers it.
func (t *Trace) Run(ctx context.Context, problem Problem) error {
	t.Marks, t.entries, t.memory, t.observed, t.steps = t.Marks[:0], t.entries[:0], t.memory[:0], t.observed[:0], 0
	ctx, t.abort = context.WithCancelCause(ctx)
	defer t.abort(nil)
	err := t.solver.Start(ctx, problem)
	if err == nil {
		err = t.solver.Advance(problem.Stop)
	}
	if errors.Is(context.Cause(ctx), errTraceFull) {
		return fault.Unsolvable("by t = %g the run has more steps than the limit of %d values can hold; "+
			"shorten the horizon or loosen solver.relative_tolerance", t.solver.position, t.capacity)
	}
	for i := range t.Integrals {
		t.Integrals[i] = t.solver.Take(i)
	}
	return err
}

func (t *Trace) add(e entry, state int) {
	n := t.solver.states
	if len(t.memory)+4*len(t.entries) > t.capacity {
		t.abort(errTraceFull)
	}
	t.entries, t.memory = append(t.entries, e), append(t.memory, t.solver.frame.Slice(state, n)...)
}

func (t *Trace) record() {
	s := t.solver
	from, to := s.Span()
	if !s.entered {
		t.add(entry{stepEntry, t.steps, from, to}, s.start)
		if s.dense == &collocation.dense {
			t.entries[len(t.entries)-1].kind = stiffEntry
			for _, z := range s.radau.last {
				t.memory = append(t.memory, z[:s.states]...)
			}
		}
		if t.steps++; to < s.frame.Get(s.stop) {
			return
		}
	}
	t.add(entry{markEntry, len(t.Marks), to, to}, s.end)
	t.Marks = append(t.Marks, Mark{to, s.entered})
	if n := len(s.equations.Observed); n > 0 {
		t.observed = slices.Grow(t.observed, n)[:len(t.observed)+n]
		s.Observe(t.observed[len(t.observed)-n:])
	}
}

func (t *Trace) recordJump(index int) {
	_, to := t.solver.Span()
	t.add(entry{jumpEntry, index, to, to}, t.solver.end)
}
