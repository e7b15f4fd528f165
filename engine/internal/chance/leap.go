package chance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

const (
	// A compartment of this many people is large: flows out of it may leap.
	large = 20
	// In one leap a compartment may turn over by the first share and change by the second, and a rate may change
	// through time alone by the third.
	mostTurnover, mostChange, mostDrift = 0.2, 0.05, 0.02
	// A flow into a small compartment leaps only if it is expected to move this many.
	fewestArrivals = 5
	// A leap costs about as much as this many events. Both cost in proportion to the number of flows.
	leapCost = 100
)

// leaper is a runner's memory for leaps.
type leaper struct {
	planAt int  // the step at which leaping is next considered
	masked bool // some flows are not exact
	// For each flow.
	leaps                   []bool
	propensity, first, sent []float64
	// For each compartment.
	people, before, inflow, outflow []float64
}

func (r *Runner) resetLeaper(states int) {
	r.leapWidth, r.masked = math.Inf(1), false
	if r.leaps != nil {
		return
	}
	r.leaps = make([]bool, len(r.flows))
	for _, list := range []*[]float64{&r.propensity, &r.first, &r.sent} {
		*list = make([]float64, len(r.flows))
	}
	for _, list := range []*[]float64{&r.people, &r.before, &r.inflow, &r.outflow} {
		*list = make([]float64, states)
	}
}

// tryLeap takes a leap that ends by until, if that is safe and worth while. The flows that leap do so in the middle of the
// step and the others run exactly before and after (Strang's splitting), which keeps the error of second order.
func (r *Runner) tryLeap(until float64) (bool, error) {
	from := r.now
	to, err := r.plan(until)
	if err != nil || to == from {
		if r.masked {
			r.mask(func(int) bool { return true })
			r.masked = false
		}
		return false, err
	}
	r.masked = true
	r.mask(func(j int) bool { return !r.leaps[j] })
	idle := r.peakCount+r.integrands == 0 && !slices.Contains(r.leaps, false)
	if err := r.runExactly(from+(to-from)/2, idle); err != nil {
		return false, err
	}
	if err := r.leap(from, to); err != nil {
		return false, err
	}
	r.frame.Set(r.leapEnd, to)
	return true, r.runExactly(to, idle)
}

func (r *Runner) mask(exact func(flow int) bool) {
	for j := range r.flows {
		if r.frame.Set(r.exact+j, 0); exact(j) {
			r.frame.Set(r.exact+j, 1)
		}
	}
}

func (r *Runner) runExactly(until float64, idle bool) error {
	for !idle && r.now < until {
		if err := r.fire(until); err != nil {
			return err
		}
	}
	r.now = until
	return nil
}

// plan chooses the flows that leap and the leap's end, which is now if there is to be none.
func (r *Runner) plan(until float64) (float64, error) {
	if !r.evaluate(r.now) {
		return 0, r.refuse(r.now)
	}
	r.frame.Read(r.state, r.people)
	occupied, empty, total := r.paces()
	remaining, least := until-r.now, 0.0
	h := remaining / max(math.Ceil(remaining*occupied), 1)
	if r.problem.Method != engine.TauLeaping {
		least = leapCost
	}
	if total*h < least {
		return r.now, nil
	}
	if !(r.now+h/2 > r.now) && h < remaining || slices.Max(r.people) > mostPeople {
		return 0, tooFast(r.now)
	}
	end := func() float64 {
		if h >= remaining {
			return until
		}
		return r.now + h
	}
	if r.firstTimed < len(r.flows) || r.timedWatch {
		if err := r.fitWindow(end(), &r.leapWidth, r.level); err != nil {
			return 0, err
		}
		if r.to < end() {
			h = r.to - r.now
		}
	}
	if empty*h > 1 && r.mayFill() {
		h = 1 / empty
	}
	if events := r.partition(h); events == 0 || events < least {
		return r.now, nil
	}
	return end(), nil
}

// paces are the leaps per unit of time that the compartments call for: those with people, and those without.
func (r *Runner) paces() (occupied, empty, total float64) {
	clear(r.inflow)
	clear(r.outflow)
	for j, flow := range r.flows {
		if total += r.propensity[j]; flow.Source != system.Outside {
			r.outflow[flow.Source] += r.propensity[j]
		}
		if flow.Target != system.Outside {
			r.inflow[flow.Target] += r.propensity[j]
		}
	}
	raise := func(pace *float64, x float64) {
		if x > *pace && x < fastest { // a derivative may be undefined in an empty compartment
			*pace = x
		}
	}
	r.frame.Run(r.relaxations)
	for i, people := range r.people {
		raise(&occupied, math.Abs(r.inflow[i]-r.outflow[i])/(mostChange*max(people, large)))
		if relaxation := r.frame.Get(r.results+i) / mostTurnover; people == 0 {
			raise(&empty, relaxation)
		} else {
			raise(&occupied, relaxation)
			raise(&occupied, r.outflow[i]/(mostTurnover*people))
		}
	}
	return occupied, empty, total
}

// level reports that every rate is nearly constant in time over the window, or moves next to nobody.
func (r *Runner) level(width float64) bool {
	for j := r.firstTimed; j < len(r.flows); j++ {
		if lower, upper := r.boundsOf(j); (upper-max(lower, 0)-mostDrift*upper)*width > 0.1 {
			return false
		}
	}
	return true
}

// mayFill reports that somebody could enter an empty compartment within the window just fitted.
func (r *Runner) mayFill() bool {
	for j, flow := range r.flows {
		rate := r.propensity[j]
		if j >= r.firstTimed {
			_, rate = r.boundsOf(j)
		}
		if rate > 0 && flow.Target != system.Outside && r.people[flow.Target] == 0 {
			return true
		}
	}
	return false
}

// partition chooses the flows that leap over a time h, and returns their expected events.
func (r *Runner) partition(h float64) (events float64) {
	isLarge := func(state int) bool { return state == system.Outside || r.people[state] >= large }
	for j, flow := range r.flows {
		expected := r.propensity[j] * h
		if r.leaps[j] = isLarge(flow.Source) && (isLarge(flow.Target) || expected >= fewestArrivals); r.leaps[j] {
			events += expected
		}
	}
	return events
}

// leap moves the flows that leap through some time. In the rare case that this would leave a compartment or a rate
// negative it is taken in halves, and at last event by event.
func (r *Runner) leap(from, to float64) error {
	if err := r.step(1); err != nil {
		return err
	}
	if !r.evaluate(from) {
		return r.refuse(from)
	}
	r.frame.Read(r.state, r.before)
	copy(r.first, r.propensity)
	if r.trapezoid(from, to) {
		return nil
	}
	r.frame.Write(r.state, r.before)
	expected, middle := 0.0, from+(to-from)/2
	for j, leaps := range r.leaps {
		if leaps {
			expected += r.first[j] * (to - from)
		}
	}
	if expected > leapCost && middle > from && middle < to {
		if err := r.leap(from, middle); err != nil {
			return err
		}
		return r.leap(middle, to)
	}
	now := r.now
	r.mask(func(j int) bool { return r.leaps[j] })
	r.frame.Set(r.integrating, 0) // the other flows' runs cover this time
	r.now = from
	err := r.runExactly(to, false)
	r.now = now
	r.frame.Set(r.integrating, 1)
	r.mask(func(j int) bool { return !r.leaps[j] })
	return err
}

// trapezoid is the weak trapezoidal method (Anderson and Koyama 2012), whose means and variances are both of second
// order: half a leap at the first rates, and half at rates extrapolated through those that follow.
func (r *Runner) trapezoid(from, to float64) bool {
	half := (to - from) / 2
	copy(r.people, r.before)
	clear(r.sent)
	for _, end := range [...]float64{from + half, to} {
		for j, flow := range r.flows {
			// In the first half, the propensities are still the first.
			if mean := (2*r.propensity[j] - r.first[j]) * half; r.leaps[j] && mean > 0 {
				events := distuv.Poisson{Lambda: mean, Src: &r.random}.Rand()
				if r.sent[j] += events; flow.Source != system.Outside {
					r.people[flow.Source] -= events
				}
				if flow.Target != system.Outside {
					r.people[flow.Target] += events
				}
			}
		}
		if r.frame.Write(r.state, r.people); slices.ContainsFunc(r.people, func(x float64) bool { return x < 0 }) || !r.evaluate(end) {
			return false
		}
	}
	for j, events := range r.sent {
		r.frame.Set(r.counts+j, r.frame.Get(r.counts+j)+events)
	}
	return true
}
