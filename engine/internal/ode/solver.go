package ode

import (
	"context"
	"errors"
	"math"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
	"github.com/rubeola-project/rubeola/engine/internal/timeline"
)

// Settings say how closely to solve.
type Settings struct {
	Relative, Absolute float64 // tolerances, above 0
	Method             engine.Method
	MaxSteps           int
	LargestStep        float64 // 0 for no bound
}

// Problem is one run of a program. The solver reads its slices and does not change them.
type Problem struct {
	Settings
	// Parameters fill the first slots.
	Parameters  []float64
	Initial     []float64
	Start, Stop float64
	Drivers     []timeline.Driver
	Events      []timeline.Event
	// Past, if set, gives the value of each delay's state before Start, in place of the initial state.
	Past func(delay int, t float64) float64
	// OnStep, if set, is called after every step, and after every discontinuity as a step of no length.
	// It may Seek within the Span.
	OnStep func()
}

// Floor is how far below zero the solver's own error may take a state.
func (s Settings) Floor() float64 { return floorTolerances * s.Absolute }

const floorTolerances = -100

// Statistics count a run's steps.
type Statistics struct{ Steps, Rejected, Stiff int }

// Solver runs problems, one at a time, and allocates nothing per step. It has a position in time, at which
// State, Take and Observe report.
type Solver struct {
	*Program
	frame   *tape.Frame
	ctx     context.Context
	problem Problem
	// await hands a fused step to the scheduler of a batch. It is nil for a solver on its own.
	await func(struct{}) bool

	position float64
	dense    *interpolant // of the last step
	weights  [stages]float64
	atEnd    bool // of the last step, where no interpolation is needed
	entered  bool // nothing has been stepped since the last discontinuity

	// trace, if set, records the run for its adjoint.
	trace *Trace

	reviewer
	radau   *radau
	history history
	tallies []Tally
	scratch []float64
	ranges  []graph.Range
}

// NewSolver returns a solver that runs on its own.
func (p *Program) NewSolver() *Solver { return p.newSolver(p.code.NewFrame()) }

func (p *Program) newSolver(frame *tape.Frame) *Solver {
	return &Solver{Program: p, frame: frame, scratch: make([]float64, 2*p.width)}
}

// Slots gives the fixed slots past the parameters, which keep their values from one run to the next.
func (s *Solver) Slots() timeline.Slots { return s.frame }

// Start begins a run. Jumps at its first instant happen at once.
func (s *Solver) Start(ctx context.Context, problem Problem) error {
	f := s.frame
	s.ctx, s.problem = ctx, problem
	f.Write(0, problem.Parameters)
	f.Set(s.relativeTolerance, problem.Relative)
	f.Set(s.absoluteTolerance, problem.Absolute)
	f.Write(s.end, problem.Initial[:s.states])
	for i := s.states; i < s.width; i++ {
		f.Set(s.start+i, 0)
		f.Set(s.end+i, 0)
	}
	f.Set(s.to, problem.Start)
	f.Set(s.accepted, 1)
	f.Set(s.lastRatio, 1)
	f.Set(s.rejections, 0)
	f.Set(s.blur, 0)
	f.Set(s.largest, math.MaxFloat64)
	if problem.LargestStep > 0 {
		f.Set(s.largest, problem.LargestStep)
	}
	s.startReviews()
	s.startEvents()
	if err := s.startHistory(); err != nil {
		return err
	}
	if err := s.enter(); err != nil {
		return err
	}
	f.Set(s.proposal, s.firstStep())
	return nil
}

// firstStep is a step in which the state changes by about a hundredth.
func (s *Solver) firstStep() float64 {
	var size, speed float64
	for i, control := range s.equations.Control {
		if control != Free {
			x := math.Abs(s.frame.Get(s.end + i))
			allowance := s.problem.Absolute + s.problem.Relative*x
			size, speed = max(size, x/allowance), max(speed, math.Abs(s.frame.Get(s.slopes[stages-1]+i))/allowance)
		}
	}
	h := (s.problem.Stop - s.problem.Start) / 100
	if speed*h > 0.01*(size+1) {
		h = max(0.01*(size+1)/speed, 1e4*smallestStep(s.problem.Start))
	}
	return min(h, s.frame.Get(s.largest))
}

// Advance moves to a time that is no earlier than the last step's start and no later than the problem's
// Stop. At a discontinuity the state is that after it.
func (s *Solver) Advance(t float64) error {
	t = min(t, s.problem.Stop)
	for f := s.frame; ; {
		var err error
		switch to, stop := f.Get(s.to), f.Get(s.stop); {
		case to == stop && stop <= t+timeline.Slack(t) && (stop < s.problem.Stop || !s.entered):
			err = s.enter()
		case to < t:
			err = s.stepTo(min(t, stop))
		case stop <= t+timeline.Slack(t) && to < stop:
			err = s.stepTo(stop)
		default:
			s.Seek(t)
			return nil
		}
		if err != nil {
			return err
		}
	}
}

var errAbandoned = errors.New("the batch was abandoned")

// stepTo takes steps until one ends at or after t, which is within the stretch.
func (s *Solver) stepTo(t float64) error {
	f := s.frame
	s.entered = false
	if f.Set(s.watch, t); s.trace != nil || s.problem.OnStep != nil && len(s.equations.Crests)+s.equations.NonNegative == 0 {
		f.Set(s.watch, math.Inf(-1))
	}
	for {
		s.dense = &explicitDense
		switch {
		case s.implicit:
			if err := s.stiffStep(); err != nil {
				return err
			}
		case !s.fused:
			if err := s.ctx.Err(); err != nil {
				return err
			}
			s.attempt()
		case s.await != nil:
			if !s.await(struct{}{}) {
				return errAbandoned
			}
		default:
			for f.Run(s.step); f.Get(s.attention) == 0; {
				f.Run(s.step)
			}
		}
		if f.Get(s.countdown) <= 0 {
			if err := s.review(); err != nil {
				return err
			}
		}
		if f.Get(s.accepted) == 0 {
			continue
		}
		if err := s.remember(); err != nil {
			return err
		}
		s.announce()
		if f.Get(s.to) >= t {
			return nil
		}
	}
}

func (s *Solver) announce() {
	s.position, s.atEnd = s.frame.Get(s.to), true
	if s.trace != nil {
		s.trace.record()
	}
	if s.problem.OnStep != nil {
		s.problem.OnStep()
	}
}

// settle turns the last attempt into a step of no length at the state that has been reached.
func (s *Solver) settle() {
	f := s.frame
	accepted := f.Get(s.accepted) != 0
	for i := range s.width {
		switch {
		case i >= s.states && accepted:
			f.Set(s.start+i, f.Get(s.start+i)+f.Get(s.end+i))
			fallthrough
		case i >= s.states:
			f.Set(s.end+i, 0)
		case !accepted:
			f.Set(s.end+i, f.Get(s.start+i))
		}
		if !accepted {
			f.Set(s.slopes[stages-1]+i, f.Get(s.slopes[0]+i))
		}
	}
	if !accepted {
		f.Set(s.to, f.Get(s.from))
	}
	f.Set(s.from, f.Get(s.to))
	f.Set(s.size, 0)
	f.Set(s.accepted, 1)
}

// Span is the times of the last step.
func (s *Solver) Span() (from, to float64) { return s.frame.Get(s.from), s.frame.Get(s.to) }

// Seek moves within the last step.
func (s *Solver) Seek(t float64) {
	from, to := s.Span()
	if s.position, s.atEnd = min(max(t, from), to), t >= to || from == to; !s.atEnd {
		s.dense.weights((s.position-from)/(to-from), to-from, &s.weights)
	}
}

// change is how much a state or an integral has grown since the last step's start.
func (s *Solver) change(i int) float64 {
	change := 0.0
	for j, first := range s.slopes {
		change += s.weights[j] * s.frame.Get(first+i)
	}
	return change
}

// State is the value of a state.
func (s *Solver) State(i int) float64 {
	if s.atEnd {
		return s.frame.Get(s.end + i)
	}
	return s.frame.Get(s.start+i) + s.change(i)
}

// ReadState fills x with the states from first on.
func (s *Solver) ReadState(first int, x []float64) {
	if s.atEnd {
		s.frame.Read(s.end+first, x)
		return
	}
	for i := range x {
		x[i] = s.State(first + i)
	}
}

// Take is an integrand's integral since it was last taken. No running total is kept, so a small count
// after a large epidemic loses no digits.
func (s *Solver) Take(integrand int) float64 {
	i := s.states + integrand
	share := s.frame.Get(s.end + i)
	if !s.atEnd {
		share = s.change(i)
	}
	count := s.frame.Get(s.start+i) + share
	s.frame.Set(s.start+i, -share)
	return count
}

// Observe fills values with the first of the observed expressions.
func (s *Solver) Observe(values []float64) {
	if len(values) <= len(s.observedAsIs) {
		for i := range values {
			values[i] = s.State(s.observedAsIs[i])
		}
		return
	}
	if len(s.equations.Delays) > 0 {
		s.ReadState(0, s.frame.Slice(s.state, s.states))
	}
	for _, i := range s.observedStates {
		s.frame.Set(s.state+i, s.State(i))
	}
	s.evaluate(s.frame, s.observe, s.position, after)
	s.frame.Read(s.result, values)
}

// evaluate runs a routine at time t on the state in the frame's argument slots. Such routines write to the
// result slots alone, so they do not disturb other lanes.
func (s *Solver) evaluate(f *tape.Frame, routine tape.Routine, t float64, side side) {
	f.Set(s.time, t)
	for i, d := range s.equations.Delays {
		f.Set(s.delayed+i, s.history.recall(i, t, side, f.Get(s.state+d.State)))
	}
	f.Run(routine)
}
