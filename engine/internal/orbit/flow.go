// Package orbit finds periodic orbits by shooting. It needs only to run the model: derivatives of a run
// are differences of runs, and the linear algebra is matrix-free. So one method serves delays, campaigns,
// rates that jump at a threshold, and thousands of states.
package orbit

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// program is a model's equations, with each window written as the growth of a running total over its lag.
// Any past then gives the window its true value, so that the window conserves nothing.
type program struct {
	*ode.Program
	clock     int             // the slot that stands for t without forcing
	channels  []int           // the states that have a past
	channelOf []int           // for each delay
	lags      graph.Enclosure // of the windows, and then of the delays
}

func compile(m *system.Model, forced bool) *program {
	e := m.Equations()
	g := e.Graph
	p := &program{clock: g.Reserve(1)}
	replacements := map[graph.Node]graph.Node{}
	if !forced {
		replacements[e.Time] = g.Input(p.clock)
	}
	e.Rates, e.Delays, e.Control = slices.Clone(e.Rates), slices.Clone(e.Delays), slices.Clone(e.Control)
	difference := func(total, lag graph.Node, w system.Window) {
		earlier := ode.Delay{Value: g.Input(g.Reserve(1)), State: w.State, Lag: g.Add(lag, w.Lag)}
		replacements[total], e.Delays = g.Sub(total, earlier.Value), append(e.Delays, earlier)
	}
	for _, d := range e.Delays {
		if d.State >= m.People {
			difference(d.Value, d.Lag, m.Windows[d.State-m.People])
		}
	}
	var lags []graph.Node
	for _, w := range m.Windows {
		e.Rates[w.State], lags = w.Of, append(lags, w.Lag)
		e.Control[w.State] = ode.Mixed // among the infected, a total would set a floor under their troughs
		difference(e.State[w.State], graph.Zero, w)
	}
	e = e.Map(func(roots []graph.Node) []graph.Node { return g.Substitute(roots, replacements) })
	read := g.Reads(e.Rates)
	e.Delays = slices.DeleteFunc(e.Delays, func(d ode.Delay) bool { return !read[g.Slot(d.Value)] })
	channel := map[int]int{}
	for _, d := range e.Delays {
		if _, known := channel[d.State]; !known {
			channel[d.State], p.channels = len(p.channels), append(p.channels, d.State)
		}
		p.channelOf, lags = append(p.channelOf, channel[d.State]), append(lags, d.Lag)
	}
	p.lags = g.Enclose(lags)
	p.Program = ode.Compile(e, m.Target(false))
	return p
}

// flow runs a model from any state.
type flow struct {
	*program
	model    *system.Model
	forcing  *steady.Forcing
	forced   bool
	solver   *ode.Solver
	infected []int // compartments

	population, longestLag float64
	windowLags             []float64
	// negligible is the size below which a compartment's error is no longer judged against itself.
	negligible float64
	// steps is what is left of the solver steps allowed, which bound a search alike on every machine.
	steps int
}

func newFlow(m *system.Model, forcing *steady.Forcing, forced bool) (*flow, error) {
	p, err := system.Derive(m, func() (*program, error) { return compile(m, forced), nil }, "orbit", strconv.FormatBool(forced))
	if err != nil {
		return nil, err
	}
	f := &flow{program: p, model: m, forcing: forcing, forced: forced, solver: p.NewSolver()}
	f.solver.Slots().Set(p.clock, forcing.Time)
	for state, infected := range m.Infected[:m.People] {
		if infected {
			f.infected = append(f.infected, state)
		}
	}
	return f, nil
}

func (f *flow) readLags() {
	var scratch []graph.Range
	f.longestLag, f.windowLags = 0, nil
	for i, lag := range f.lags.Evaluate(func(slot int) graph.Range {
		if slot >= len(f.model.Values) {
			return graph.Range{}
		}
		return graph.Range{Lo: f.model.Values[slot], Hi: f.model.Values[slot]}
	}, &scratch) {
		if i < len(f.model.Windows) {
			f.windowLags = append(f.windowLags, lag.Hi)
		} else {
			f.longestLag = max(f.longestLag, lag.Hi)
		}
	}
}

// origin is the time at which every run starts.
func (f *flow) origin() float64 {
	if f.forced {
		return f.forcing.Time
	}
	return 0
}

var (
	errExhausted = errors.New("the search used all its steps")
	errLost      = errors.New("the search lost its way")
)

// start begins a run. Under forcing the duration is a whole number of periods.
func (f *flow) start(ctx context.Context, from state, duration, tolerance float64, onStep func()) error {
	if f.steps <= 0 {
		return errExhausted
	}
	settings := ode.Settings{Relative: tolerance, Absolute: tolerance * f.negligible, MaxSteps: min(f.steps, f.model.Env.Limits.Steps)}
	problem := ode.Problem{Settings: settings, Parameters: f.model.Values, Initial: from.x, Stop: duration, Drivers: f.forcing.Drivers()}
	if f.forced {
		problem = f.forcing.Problem(f.model, from.x, int(math.Round(duration/f.forcing.Period)), settings)
	}
	if problem.OnStep = onStep; f.longestLag > 0 {
		past := f.pastOf(from)
		problem.Past = func(delay int, t float64) float64 { return past.at(f.channelOf[delay], t-problem.Start) }
	}
	return f.solver.Start(ctx, problem)
}

func (f *flow) charge() {
	statistics := f.solver.Statistics()
	f.steps -= 1 + statistics.Steps + statistics.Rejected + 10*statistics.Stiff
}

// run is the state after a time. Its past lies on the given edges, or if those are nil on the solver's steps.
func (f *flow) run(ctx context.Context, from state, duration, tolerance float64, edges []float64) (state, error) {
	var onStep func()
	r := f.newRecorder(from)
	if f.longestLag > 0 {
		onStep = func() {
			if _, to := f.solver.Span(); to-f.origin() >= duration-r.span {
				r.record(to)
			}
		}
	}
	if err := f.start(ctx, from, duration, tolerance, onStep); err != nil {
		return state{}, err
	}
	defer f.charge()
	if err := f.solver.Advance(f.origin() + duration*(1+1e-9)); err != nil { // which stops at the run's end
		return state{}, err
	}
	present := make([]float64, f.model.States())
	f.solver.ReadState(0, present)
	return r.finish(present, duration, edges)
}

func (f *flow) infectedIn(x []float64) (total float64) {
	for _, state := range f.infected {
		total += x[state]
	}
	return total
}

// cross runs a model without forcing until the number infected next rises through a level. Scale is
// about how long that takes.
func (f *flow) cross(ctx context.Context, from state, level, scale, tolerance float64) (_ state, duration float64, _ error) {
	const patience = 500
	r, present, below := f.newRecorder(from), make([]float64, f.model.States()), false
	excess := func(t float64) float64 {
		f.solver.Seek(t)
		f.solver.ReadState(0, present)
		return f.infectedIn(present) - level
	}
	onStep := func() {
		if duration > 0 {
			return
		}
		low, high := f.solver.Span()
		if end := excess(high); end >= 0 && below {
			for range 40 {
				if middle := (low + high) / 2; excess(middle) < 0 {
					low = middle
				} else {
					high = middle
				}
			}
			excess(high)
			duration = high
		} else if end < -1e-7*level {
			below = true
		}
		r.record(high)
	}
	if err := f.start(ctx, from, patience*scale, tolerance, onStep); err != nil {
		return state{}, 0, err
	}
	defer f.charge()
	for part := 1.0; duration == 0; part++ {
		if part > 8*patience {
			return state{}, 0, errLost
		} else if err := f.solver.Advance(part / 8 * scale); err != nil {
			return state{}, 0, err
		}
	}
	reached, err := r.finish(present, duration, nil)
	return reached, duration, err
}
