package chance

import (
	"cmp"
	"math"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/keyed"
)

// window is the times between which the frame's bounds on the rates hold.
type window struct {
	from, to float64
	// The widths to try next, for thinning and for leaping.
	thinWidth, leapWidth float64
}

func (r *Runner) draw() {
	r.frame.Set(r.waiting, keyed.Unit(r.random.Uint64()))
	r.frame.Set(r.choice, keyed.Unit(r.random.Uint64()))
}

// fire runs the flows that do not leap, event by event, for a burst at most and no further than until.
// Waits have no memory, so stopping anywhere changes no probability.
func (r *Runner) fire(until float64) error {
	f, timed := r.frame, r.firstTimed < len(r.flows) || r.timedWatch
	if timed {
		if r.now < r.from || r.now >= r.to {
			if err := r.fitWindow(r.stretchEnd, &r.thinWidth, r.thrifty); err != nil {
				return err
			}
		}
		until = min(until, r.to)
	}
	burst := min(r.burst, r.problem.MaxSteps+1-r.Steps)
	f.Set(r.time, r.now)
	f.Set(r.stop, until)
	f.Set(r.countdown, float64(burst))
	if r.await == nil {
		for f.Set(r.attention, 0); f.Get(r.attention) == 0; f.Run(r.attempt) {
			r.draw()
		}
	} else if !r.await(struct{}{}) {
		return errAbandoned
	}
	r.now = f.Get(r.time)
	if r.now < until { // the state has changed much since the window was chosen
		r.to = math.Inf(-1)
	}
	events := burst - int(f.Get(r.countdown))
	if f.Get(r.sound) == 0 {
		if !r.evaluate(r.now) {
			return r.refuse(r.now)
		}
		events++ // the bounds were at fault, and the next window will be narrower
	}
	return r.step(events)
}

// evaluate reads the propensities for the frame's state, and reports whether they are sound.
func (r *Runner) evaluate(t float64) bool {
	f := r.frame
	f.Set(r.time, t)
	f.Run(r.rates)
	floor, total := f.Get(r.floor), 0.0
	for j := range r.propensity {
		rate := f.Get(r.results + j)
		if !(rate > 0) {
			if !(rate >= floor) {
				return false
			}
			rate = 0
		}
		r.propensity[j], total = rate, total+rate
	}
	return total < fastest/10
}

// refuse explains the rates that evaluate has just found unsound.
func (r *Runner) refuse(t float64) error {
	name := r.problem.Model.StateName
	for j, flow := range r.flows {
		switch rate := r.frame.Get(r.results + j); {
		case rate-rate != 0:
			return fault.Unsolvable("at t = %.9g the rate of %s is %g; look for a division by a compartment that has emptied, "+
				"or the root or logarithm of a negative number", t, describe(flow, name), rate)
		case rate < r.frame.Get(r.floor):
			return fault.Unsolvable("at t = %.9g the rate of %s is negative, which has no meaning as random events; "+
				"write it as two flows, one each way, or run without stochastic", t, describe(flow, name))
		}
	}
	return tooFast(t)
}

func tooFast(t float64) error {
	return fault.Unsolvable("at t = %.9g the rates are too large for random events between whole people; they may grow without bound there", t)
}

// fitWindow opens a window from now that ends by the limit, and halves it until its bounds are good enough.
func (r *Runner) fitWindow(limit float64, width *float64, good func(width float64) bool) error {
	f, p := r.frame, &r.problem
	if r.timedWatch {
		*width = min(*width, cmp.Or(p.Model.Spec.Period, math.Inf(1))/64, (p.Stop-p.Start)/1024)
	}
	r.from = r.now
	f.Set(r.windowFrom, r.from)
	for narrowest := 1e-14*math.Abs(r.now) + 1e-18*(p.Stop-p.Start); ; *width = (r.to - r.from) / 2 {
		r.to = min(r.now+max(*width, narrowest), limit)
		f.Set(r.windowTo, r.to)
		f.Run(r.seasons)
		f.Run(r.bounds)
		bounded, dips := true, false
		for j := r.firstTimed; j < len(r.flows); j++ {
			lower, upper := r.boundsOf(j)
			bounded, dips = bounded && upper < fastest/1e10, dips || lower < f.Get(r.floor)
		}
		// Rates are checked at the end of every window, so one that may turn negative keeps them short.
		if last := r.to-r.from <= 2*narrowest; bounded && (last || good(r.to-r.from) && (!dips || r.to-r.from <= (p.Stop-p.Start)/256)) {
			if r.to < limit {
				*width *= 1.5
			}
			return r.step(1)
		} else if last {
			if !r.evaluate(r.now) {
				return r.refuse(r.now)
			}
			return tooFast(r.now)
		}
	}
}

// boundsOf reads what the bounds routine has just found for a flow that depends on time.
func (r *Runner) boundsOf(flow int) (lower, upper float64) {
	slot := r.results + flow - r.firstTimed
	return r.frame.Get(slot), r.frame.Get(slot + len(r.flows) - r.firstTimed)
}

// thrifty reports that few attempts in the window will come to nothing, beside what a new window costs.
func (r *Runner) thrifty(width float64) bool {
	const spareAttempts, spareShare = 8, 0.25
	var waste, most float64
	for j := r.firstTimed; j < len(r.flows); j++ {
		lower, upper := r.boundsOf(j)
		exact := r.frame.Get(r.exact + j)
		waste, most = waste+exact*(upper-max(lower, 0)), most+exact*upper
	}
	return waste*width <= spareAttempts+spareShare*most*width
}
