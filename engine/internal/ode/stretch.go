package ode

import (
	"math"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
	"github.com/rubeola-project/rubeola/engine/internal/timeline"
)

// Tally is what one event has done so far.
type Tally struct {
	Rounds  int
	Reports []float64
	next    int // round
}

// Tally reports on one of the problem's events.
func (s *Solver) Tally(event int) Tally { return s.tallies[event] }

func (s *Solver) startEvents() {
	s.tallies = slices.Grow(s.tallies[:0], len(s.problem.Events))[:len(s.problem.Events)]
	for i, event := range s.problem.Events {
		reports := append(s.tallies[i].Reports[:0], make([]float64, len(s.equations.Jumps[event.Jump].Reports))...)
		s.tallies[i] = Tally{Reports: reports, next: event.FirstRound(s.problem.Start)}
	}
}

// enter crosses the discontinuity that the last step ended at, and finds the end of the stretch beyond it.
func (s *Solver) enter() error {
	f := s.frame
	s.settle()
	t := f.Get(s.to)
	until := timeline.Enter(s.problem.Drivers, t, s.problem.Stop, f)
	if math.IsNaN(until) {
		return fault.Unsolvable("at t = %g a schedule's period is too short to tell one from the next", t)
	}
	until = s.switches.Enter(t, until, f, &s.ranges)
	f.Run(tape.Prologue)

	jumped := false
	for i, event := range s.problem.Events {
		tally := &s.tallies[i]
		if event.At(tally.next) <= t+timeline.Slack(t) {
			s.jump(event.Jump, t, tally)
			jumped = true
		}
		next := event.At(tally.next)
		if next <= t {
			return fault.Unsolvable("at t = %g the rounds of a campaign or importation are too close to tell apart", t)
		}
		until = min(until, next)
	}
	if len(s.equations.Delays) > 0 {
		until = s.history.echo(t, until, jumped)
		s.boundSteps(false)
	}
	f.Set(s.stop, until)

	s.copySlots(s.state, s.end, s.states)
	s.evaluate(f, s.rates, t, after)
	s.copySlots(s.slopes[stages-1], s.result, s.width)
	for i := range s.width {
		if rate := f.Get(s.result + i); rate-rate != 0 && t < s.problem.Stop {
			return fault.Unsolvable("at t = %g the rate of %s is %g; look for a division by zero, "+
				"or the root or logarithm of a negative number", t, s.name(i), rate)
		}
	}
	s.entered = true
	if s.radau != nil {
		s.radau.entered = false
	}
	s.announce()
	return nil
}

func (s *Solver) jump(index int, t float64, tally *Tally) {
	f, jump := s.frame, &s.equations.Jumps[index]
	if s.trace != nil {
		s.trace.recordJump(index)
	}
	s.copySlots(s.state, s.end, s.states)
	s.evaluate(f, s.jumps[index], t, after)
	for i, state := range jump.States {
		f.Set(s.end+state, f.Get(s.result+i))
	}
	for i := range tally.Reports {
		tally.Reports[i] += f.Get(s.result + len(jump.States) + i)
	}
	tally.Rounds++
	tally.next++
}

func (s *Solver) copySlots(to, from, n int) {
	s.frame.Read(from, s.scratch[:n])
	s.frame.Write(to, s.scratch[:n])
}

func (s *Solver) name(i int) string {
	if i < len(s.equations.Names) {
		return s.equations.Names[i]
	}
	return "an output or a derivative"
}
