package orbit

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// Effort is how closely and how long to search.
type Effort struct {
	tolerance   float64 // of the solver
	central     bool    // differences, for the multipliers
	multipliers int
	steps       int // for each start
}

// FewStates is the most that a model may have and not be Large.
const FewStates = 50

// Large reports a model whose runs are costly enough to be spent sparingly.
func Large(m *system.Model) bool { return m.States() > FewStates }

// Thorough is for an orbit that is reported in full.
func Thorough(m *system.Model, multipliers int) Effort {
	steps := 4_000_000
	if m.HasDelays() { // whose steps cost several times as much
		steps /= 4
	}
	if Large(m) {
		return Effort{1e-9, false, min(multipliers, 3), max(min(100*steps/m.States(), steps), 200_000)}
	}
	return Effort{1e-11, true, multipliers, steps}
}

// Quick is for one of many orbits, of which only the range is reported.
func Quick() Effort { return Effort{1e-8, false, 1, 60_000} }

// Hasty is Quick where a neighbour has just had no orbit, which is most often for chaos.
func Hasty() Effort { return Effort{1e-8, false, 1, 15_000} }

// Target describes the orbit that is sought.
type Target struct {
	// Centre is a state amid the orbit. Without forcing it is the endemic state, and Frequency is that of the
	// oscillation about it.
	Centre    []float64
	Frequency float64
	// Filling marks the states that never repeat, since they only fill.
	Filling []bool
	// Conserves says that the other states have a conserved total.
	Conserves bool
	// Inverse, if set, solves with a small shift less the Jacobian at the centre, which speeds the search.
	Inverse func(v []float64)
	// MostTurns is the longest orbit: in periods of the forcing, or else in outbreaks.
	MostTurns int
}

// Orbit is a periodic orbit.
type Orbit struct {
	Period float64
	// Turns is its length in periods of the forcing, or else in outbreaks.
	Turns  int
	Stable bool
	// Multipliers are the leading ones, largest first, without those of conserved totals.
	Multipliers []complex128
	// Rough says that even the first multiplier did not converge, so that Stable rests on an estimate.
	Rough bool

	start state
}

// Search looks for orbits with disease, for a model's values at the time of the last call to Aim. Its methods
// return a nil orbit when they find none.
type Search struct {
	*flow
	effort Effort
	target Target
	// Exhausted says that a search since the last call to Aim gave up for want of steps or memory.
	Exhausted bool
	// closest is where a run that never settled came nearest to repeating itself after one turn.
	closest turn
}

// NewSearch prepares for the orbits of a model under its forcing, or else with its rates held still.
func NewSearch(m *system.Model, forcing *steady.Forcing, forced bool, effort Effort) (*Search, error) {
	f, err := newFlow(m, forcing, forced)
	return &Search{flow: f, effort: effort}, err
}

// Aim reads the model's values.
func (s *Search) Aim(target Target) {
	s.target, s.Exhausted, s.closest, s.population = target, false, turn{gap: math.Inf(1)}, 0
	for i, x := range target.Centre[:s.model.People] {
		if !target.Filling[i] {
			s.population += math.Abs(x)
		}
	}
	s.readLags()
	// Susceptibles that breed can fall as deep as the infected, and the depth sets the period. But a state that
	// starts or stays at zero could not meet so fine a tolerance cheaply.
	s.negligible = 1e-9 * s.population
	if !s.forced && len(s.model.Windows) == 0 && !Large(s.model) && slices.Min(target.Centre) > s.negligible {
		s.negligible = 1e-250 * s.population
	}
}

// outcome keeps the one error that should end the caller's work. A run that fails has merely found nothing.
func (s *Search) outcome(ctx context.Context, o *Orbit, err error) (*Orbit, error) {
	s.Exhausted = s.Exhausted || o == nil && s.steps <= 0 || errors.Is(err, errTooLarge)
	return o, ctx.Err()
}

// turn is a period of the forcing, or else the time from one outbreak to the next.
type turn struct {
	end           state
	duration, gap float64
}

func (s *Search) turn(ctx context.Context, from state) (t turn, err error) {
	const tolerance = 1e-7
	if s.forced {
		t.duration = s.forcing.Period
		t.end, err = s.run(ctx, from, t.duration, tolerance, nil)
	} else {
		t.end, t.duration, err = s.cross(ctx, from, s.infectedIn(s.target.Centre), 2*math.Pi/s.target.Frequency, tolerance)
	}
	if err == nil && !(s.infectedIn(t.end.x) > 1e-250*s.population) {
		err = errLost
	}
	return t, err
}

// Settle runs the model from a state until it nearly repeats itself, and returns the stable orbit there.
func (s *Search) Settle(ctx context.Context, initial []float64) (*Orbit, error) {
	return s.settle(ctx, s.resting(initial))
}

func (s *Search) settle(ctx context.Context, from state) (*Orbit, error) {
	const mostTurns = 3000
	s.steps = s.effort.steps
	recent := []turn{{end: from}} // latest first
	// near is, for each length, the gap within which an orbit is tried. A failure narrows it.
	near := make([]float64, s.target.MostTurns+1)
	for turns := range near {
		near[turns] = 0.05 / float64(max(turns*turns, 1))
	}
	for count, review := 1, 4; count <= mostTurns; count++ {
		next, err := s.turn(ctx, recent[0].end)
		if err != nil {
			return s.outcome(ctx, nil, err)
		}
		if next.gap = s.gap(next.end.x, recent[0].end.x); next.gap < s.closest.gap && count > 1 {
			s.closest = next
		}
		recent[0].end = state{x: slices.Clone(recent[0].end.x[:s.model.States()])}
		recent = slices.Insert(recent[:min(len(recent), s.target.MostTurns)], 0, next)
		if count < review {
			continue
		}
		// A longer orbit is tried only if it fits much better than every shorter one.
		best, period := math.Inf(1), 0.0
		for turns := 1; turns < len(recent); turns++ {
			period += recent[turns-1].duration
			gap := s.gap(next.end.x, recent[turns].end.x)
			promising := gap < min(near[turns], best/3)
			if best = min(best, gap); promising {
				near[turns], review = gap/2, count+4+count/4
				if o, err := s.refine(ctx, next.end, period, turns); o != nil && o.Stable || ctx.Err() != nil {
					return s.outcome(ctx, o, err)
				}
			}
		}
	}
	return s.outcome(ctx, nil, nil)
}

// Shortest looks for an orbit of one turn, stable or not, after Settle has found nothing.
func (s *Search) Shortest(ctx context.Context) (o *Orbit, err error) {
	s.steps = s.effort.steps
	if s.closest.duration > 0 {
		o, err = s.refine(ctx, s.closest.end, s.closest.duration, 1)
	}
	if o == nil && s.forced {
		o, err = s.refine(ctx, s.resting(s.target.Centre), s.forcing.Period, 1)
	}
	return s.outcome(ctx, o, err)
}

// Follow looks for the stable orbit that continues one found at nearby values, or that takes its place.
func (s *Search) Follow(ctx context.Context, near *Orbit) (*Orbit, error) {
	if (s.longestLag > 0) != (near.start.edges != nil) {
		return nil, nil
	}
	s.steps = s.effort.steps
	o, err := s.refine(ctx, near.start, near.Period, near.Turns)
	if o != nil && o.Stable || ctx.Err() != nil {
		return s.outcome(ctx, o, err)
	}
	return s.settle(ctx, near.start)
}

// refine turns a guess into an orbit of the least period.
func (s *Search) refine(ctx context.Context, guess state, period float64, turns int) (_ *Orbit, err error) {
	for renewed := 0.0; renewed < s.longestLag && err == nil; renewed += period { // lays the past on steps fine enough
		guess, err = s.run(ctx, guess, period, max(s.effort.tolerance, 1e-10), nil)
	}
	if err != nil {
		return nil, err
	}
	closed, err := s.close(ctx, guess, period)
	if err != nil {
		return nil, err
	}
	for part := 1; part < turns; part++ {
		if turns%part != 0 {
			continue
		}
		shorter := closed.period / float64(turns) * float64(part)
		end, err := s.run(ctx, closed.from, shorter, s.effort.tolerance, nil)
		if err != nil {
			return nil, err
		} else if s.gap(closed.from.x, end.x) < 10*math.Sqrt(s.effort.tolerance) {
			return s.refine(ctx, closed.from, shorter, part)
		}
	}
	s.steps = max(s.steps, s.effort.steps/2) // an orbit in hand is worth judging
	o, err := closed.floquet(ctx)
	if o != nil {
		o.Turns = turns
	}
	return o, err
}
