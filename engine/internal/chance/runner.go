package chance

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/keyed"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
	"github.com/rubeola-project/rubeola/engine/internal/timeline"
)

// Problem is one replicate. The runner does not change what it refers to.
type Problem struct {
	Model           *system.Model
	Initial         []float64
	Start, Stop     float64
	Method          engine.StochasticMethod
	MaxSteps        int
	Seed, Replicate uint64
}

// Runner runs problems, one at a time.
type Runner struct {
	*Program
	frame *tape.Frame
	// await hands the attempts at events to a batch, which calls resume. Both are nil for a runner on its own.
	await  func(struct{}) bool
	resume func() (struct{}, bool)

	ctx     context.Context
	problem Problem
	random  rand.PCG
	// Warnings are those of the run so far. They are complete once it has reached its stop.
	Warnings []string
	// Steps counts events, leaps and windows.
	Steps int

	now        float64
	stretchEnd float64 // the next discontinuity, or the stop
	entered    bool    // no time has passed since the last discontinuity
	rounds     []int   // the next of each campaign and importation
	taken      []float64
	ranges     []graph.Range
	window
	leaper
}

func (p *Program) newRunner(frame *tape.Frame) *Runner {
	return &Runner{Program: p, frame: frame, taken: make([]float64, len(p.values))}
}

// Start begins a run. Campaigns and importations at its first instant happen at once.
func (r *Runner) Start(ctx context.Context, problem Problem) error {
	f, m, key := r.frame, problem.Model, keyed.Key(problem.Seed).At(0).At(int(problem.Replicate>>31)).At(int(problem.Replicate&math.MaxInt32))
	r.ctx, r.problem, r.now, r.Steps, r.Warnings = ctx, problem, problem.Start, 0, r.Warnings[:0]
	r.random.Seed(uint64(key.At(0)), uint64(key.At(1)))
	r.thinWidth = math.Inf(1)
	r.resetLeaper(m.People)
	f.Write(0, m.Values)
	// A negative rate that would not undo a thousandth of an event in the whole run is rounding.
	f.Set(r.floor, -1e-3/(problem.Stop-problem.Start+1e-300))
	f.Set(r.integrating, 1)
	f.Set(r.leapEnd, r.now)
	for j := range r.flows {
		f.Set(r.counts+j, 0)
		f.Set(r.exact+j, 1)
	}
	for i := range r.peakCount {
		f.Set(r.peaks+i, math.Inf(-1))
		f.Set(r.peakTimes+i, math.NaN())
	}
	for i := range r.integrands {
		f.Set(r.integrals+i, 0)
	}
	for _, o := range r.overrides {
		f.Set(o.slot, 0)
	}
	clear(r.taken)
	r.rounds = r.rounds[:0]
	for _, event := range m.Events {
		r.rounds = append(r.rounds, event.FirstRound(problem.Start))
	}
	if err := r.placePeople(); err != nil {
		return err
	}
	return r.enter()
}

// enter crosses the discontinuity that the run has reached, and finds the end of the stretch beyond it.
func (r *Runner) enter() error {
	f, m, t := r.frame, r.problem.Model, r.now
	until := r.problem.Stop
	for _, schedule := range m.Schedules {
		until = min(until, schedule.Enter(t, f))
	}
	if math.IsNaN(until) {
		return fault.Unsolvable("at t = %g a schedule's period is too short to tell one from the next", t)
	}
	until = r.switches.Enter(t, until, f, &r.ranges)
	f.Run(tape.Prologue)
	for i, event := range m.Events {
		if event.At(r.rounds[i]) <= t+timeline.Slack(t) {
			r.transfer(i)
			r.rounds[i]++
		}
		if until = min(until, event.At(r.rounds[i])); event.At(r.rounds[i]) <= t {
			return fault.Unsolvable("at t = %g the rounds of %s are too close to tell apart", t, m.Transfers[i].Label)
		}
	}
	r.stretchEnd, r.entered, r.to, r.planAt = until, true, math.Inf(-1), 0
	return nil
}

// Advance moves to a later time, no further than the problem's Stop. At a discontinuity the state is that after it.
func (r *Runner) Advance(t float64) error {
	stop := r.problem.Stop
	for t = min(t, stop); ; {
		var err error
		switch near := r.stretchEnd <= t+timeline.Slack(t); {
		case near && r.now < r.stretchEnd:
			err = r.runTo(r.stretchEnd)
		case near && (r.now < stop || !r.entered):
			err = r.enter()
		case r.now < t:
			err = r.runTo(t)
		default:
			return nil
		}
		if err != nil {
			return err
		}
	}
}

func (r *Runner) runTo(until float64) error {
	r.entered = false
	for r.now < until {
		if r.problem.Method != engine.Exact && r.Steps >= r.planAt {
			if leapt, err := r.tryLeap(until); err != nil {
				return err
			} else if leapt {
				continue
			}
			r.planAt = r.Steps + r.burst
		}
		if err := r.fire(until); err != nil {
			return err
		}
	}
	return nil
}

// Finish runs to the stop.
func (r *Runner) Finish() error {
	if err := r.Advance(r.problem.Stop); err != nil {
		return err
	}
	if r.peakCount > 0 { // an attempt that takes no time lets the last state count
		if err := r.fire(r.now); err != nil {
			return err
		}
	}
	for _, o := range r.overrides {
		if r.frame.Get(o.slot) > -r.frame.Get(r.floor) {
			r.warn(o.warning)
		}
	}
	return nil
}

func (r *Runner) warn(text string) {
	if len(r.Warnings) == 0 || r.Warnings[len(r.Warnings)-1] != text {
		r.Warnings = append(r.Warnings, text)
	}
}

// step counts a leap or a window, or with 0 just checks that the run may go on.
func (r *Runner) step(steps int) error {
	if r.Steps += steps; r.Steps <= r.problem.MaxSteps {
		return r.ctx.Err()
	}
	advice := "shorten the run or raise solver.max_steps"
	if r.problem.Method == engine.Exact {
		advice = "leave stochastic.method unset so that large counts leap, " + advice
	}
	return fault.Unsolvable("the run reached its limit of %d events and leaps at t = %.9g; %s", r.problem.MaxSteps, r.now, advice)
}

func (r *Runner) count(flows []int) (total float64) {
	for _, j := range flows {
		total += r.frame.Get(r.counts + j)
	}
	return total
}

// Read fills in the watched values. A flow's is its count since the last reading, and zero in the first.
func (r *Runner) Read(first bool, values []float64) {
	r.frame.Set(r.time, r.now)
	r.frame.Run(r.observe)
	for i, v := range r.values {
		if !v.counted {
			values[i] = r.frame.Get(r.results + v.place)
			continue
		}
		count := r.count(v.flows)
		if values[i], r.taken[i] = count-r.taken[i], count; first {
			values[i] = 0
		}
	}
}

// Total is one of the watched totals.
func (r *Runner) Total(i int) float64 {
	if v := r.totals[i]; !v.counted {
		return r.frame.Get(r.integrals + v.place)
	}
	return r.count(r.totals[i].flows)
}

// Peak is one of the watched peaks, and when it was first reached.
func (r *Runner) Peak(i int) (value, time float64) {
	return r.frame.Get(r.peaks + i), r.frame.Get(r.peakTimes + i)
}

// Infections counts the events of all infection flows.
func (r *Runner) Infections() float64 { return r.count(r.infections) }

// FadeOut is 1 if nobody is infected, and otherwise 0.
func (r *Runner) FadeOut() float64 {
	for state, infected := range r.problem.Model.Infected {
		if infected && r.frame.Get(r.state+state) > 0 {
			return 0
		}
	}
	return 1
}
