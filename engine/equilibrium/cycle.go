package equilibrium

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/orbit"
)

// Cycle is a periodic orbit with disease.
type Cycle struct {
	Period float64
	// ForcingPeriods is its length in periods of the forcing, or 0 without forcing.
	ForcingPeriods int
	Stable         bool
	// Multipliers are Floquet's of largest modulus, largest first. Without forcing one of them is 1.
	Multipliers []complex128
	// Ranges has the extremes of each compartment, totalled over groups.
	Ranges map[string]engine.Interval
	// People is the state at the first of the Times, before any campaign there.
	People map[string]float64
	// Times span one period, and Series has each compartment at them, totalled over groups.
	Times  []float64
	Series []engine.Series
}

// cycles reports whether there should be a cycle to find.
func (p *point) cycles() bool {
	if p.forced {
		return p.spreads() || p.endemic != nil && (p.r0 == nil || !p.invades)
	}
	return p.spectrum != nil && p.spectrum.Growing() > 0 && !p.saddle()
}

// aim points a search at a model's cycles, and returns the states to start from: the model's own, and one
// beside the endemic state. A large model can take centuries to forget its own, and so does without it.
func (a *analyst) aim(ctx context.Context, search *orbit.Search, p *point, mostTurns int) ([][]float64, error) {
	target := orbit.Target{Centre: p.endemic, Filling: p.filling, Conserves: p.conserves(), MostTurns: mostTurns}
	if p.endemic == nil { // the forcing alone lets measles persist
		filling, err := a.linear.Filling(ctx, p.initial)
		if target.Centre, target.Filling = p.initial, filling; err == nil {
			search.Aim(target)
		}
		return [][]float64{p.initial}, err
	}
	beside := slices.Clone(p.endemic)
	if !p.forced {
		target.Frequency = p.pace()
		a.disturb(beside, target.Conserves)
	}
	if orbit.Large(a.model) {
		target.Inverse = a.linear.Inverse(ctx, p.endemic, 1e-4*cmp.Or(target.Frequency, 1/a.forcing.Period))
	}
	search.Aim(target)
	if a.model.Spec.StartEndemic || orbit.Large(a.model) || a.infected(p.initial) == 0 {
		return [][]float64{beside}, nil
	}
	return [][]float64{p.initial, beside}, nil
}

// disturb adds to the infected at a steady state. Where a total is conserved the change is slight, since with
// delays the total counts the past too.
func (a *analyst) disturb(x []float64, conserves bool) {
	share := min(2*a.infected(x)/a.model.Population(x), 0.5)
	if conserves && a.model.HasDelays() {
		share *= 1e-7
	}
	a.infect(x, share)
}

func (r *Result) addCycle(ctx context.Context, a *analyst, p *point, mostTurns int) error {
	if !p.cycles() {
		if p.forced && p.r0 != nil {
			r.warn("no cycle with disease was found: R0 is not above 1, so a small outbreak dies out")
		} else if p.spectrum != nil && !p.spectrum.Stable() {
			r.warn("no cycle was found: no growing oscillation leads away from the endemic state")
		}
		return nil
	}
	search, err := orbit.NewSearch(a.model, a.forcing, p.forced, orbit.Thorough(a.model, listed))
	if err != nil {
		return err
	}
	starts, err := a.aim(ctx, search, p, mostTurns)
	if err != nil {
		return err
	}
	for _, start := range starts {
		o, err := search.Settle(ctx, start)
		if err == nil && o != nil {
			err = r.keep(ctx, a, search, o, p.forced)
		}
		if err != nil {
			return err
		}
	}
	if r.Cycle != nil {
		return nil
	}
	o, err := search.Shortest(ctx)
	if err != nil {
		return err
	}
	why := "the outbreaks may be chaotic or never quite repeat, or the cycle may be longer than max_cycle_periods"
	if !p.forced {
		why = "the model may leave for another steady state, or its outbreaks may be chaotic"
	}
	if search.Exhausted {
		why = "the search reached its limit of work before the model repeated itself; it may be chaotic, or slow to settle"
	}
	switch {
	case o == nil:
		r.warn("no cycle was found: %s", why)
		return nil
	case !o.Stable:
		r.warn("no stable cycle was found, and the one given is unstable: %s", why)
	default:
		r.warn("the cycle is stable, but no run was seen to reach it")
	}
	return r.keep(ctx, a, search, o, p.forced)
}

// keep reports the first orbit, and warns of a second that differs from it.
func (r *Result) keep(ctx context.Context, a *analyst, search *orbit.Search, o *orbit.Orbit, forced bool) error {
	const partsPerTurn = 240
	if c := r.Cycle; c != nil {
		if math.Abs(o.Period/c.Period-1) > 1e-3 || forced && !o.Rough && len(o.Multipliers) > 0 && len(c.Multipliers) > 0 &&
			math.Abs(cmplx.Abs(o.Multipliers[0])-cmplx.Abs(c.Multipliers[0])) > 1e-2 {
			r.warn("another stable cycle, of period %.6g, coexists with the one given, which is that reached from the initial state", o.Period)
		}
		return nil
	}
	m := a.model
	trace, err := search.Trace(ctx, o, partsPerTurn*o.Turns)
	if err != nil {
		return err
	}
	r.Cycle = &Cycle{
		Period: o.Period, Stable: o.Stable, Multipliers: shorten(o.Multipliers),
		Ranges: map[string]engine.Interval{}, People: m.Named(trace.State), Times: trace.Times,
	}
	if forced {
		r.Cycle.ForcingPeriods = o.Turns
	}
	for c, name := range m.Compartments {
		r.Cycle.Ranges[name], r.Cycle.Series = trace.Ranges[c], append(r.Cycle.Series, engine.Series{Name: name, Values: trace.Columns[c]})
	}
	if o.Rough {
		r.warn("the cycle's leading multiplier did not converge, so it and the cycle's stability are estimates")
	}
	return nil
}
