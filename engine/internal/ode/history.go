package ode

import (
	"math"
	"slices"
	"sort"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
)

// side chooses between the limits at a discontinuity.
type side float64

const (
	before side = -1
	after  side = 1
)

// nudge moves the time t − lag off a discontinuity that rounding may have left on either side of it.
func (s side) nudge(t, lag float64) float64 { return t - lag + float64(s)*1e-13*(math.Abs(t)+lag) }

const (
	coefficients = 5 // of a step's polynomial
	// A discontinuity echoes after each lag, one derivative higher each time, until the method cannot feel it.
	smoothDerivative = 6
	// Several lags multiply the echoes. Past this many, the higher derivatives are left to the step control.
	mostEchoes     = 256
	largestHistory = 1 << 24 // numbers
)

// history keeps the delayed states as far back as the longest lag. A step is no longer than the
// shortest, so that every value it needs is already known, unless that lag is far too short to matter much.
type history struct {
	lags, distinct    []float64
	shortest, longest float64
	usualLargest      float64   // the bound on steps apart from the lags
	outrun            bool      // steps may pass the shortest lag
	initial           []float64 // for each delay
	times             []float64 // step i runs from times[i] to times[i+1]
	polynomials       []float64 // by step, then delay
	echoes            []echo    // ascending
	ownEnd            bool      // the stretch ends at a discontinuity of its own, not only at an echo
	past              func(delay int, t float64) float64
}

type echo struct {
	time       float64
	derivative int // the lowest that jumps
}

func (s *Solver) startHistory() error {
	if len(s.equations.Delays) == 0 {
		return nil
	}
	h, f := &s.history, s.frame
	f.Run(tape.Prologue)
	f.Run(s.lags)
	*h = history{
		lags: h.lags[:0], distinct: h.distinct[:0], initial: h.initial[:0], polynomials: h.polynomials[:0],
		times: append(h.times[:0], s.problem.Start), echoes: h.echoes[:0], ownEnd: true, past: s.problem.Past,
	}
	for i, d := range s.equations.Delays {
		lag := f.Get(s.result + i)
		if err := fault.Outside(lag, 0, math.Inf(1)); err != nil {
			return fault.Unsolvable("the lag of %s %v", s.name(d.State), err)
		}
		h.lags, h.initial = append(h.lags, lag), append(h.initial, s.problem.Initial[d.State])
		if lag > 0 && !slices.Contains(h.distinct, lag) {
			h.distinct = append(h.distinct, lag)
		}
	}
	if h.usualLargest = f.Get(s.largest); len(h.distinct) > 0 {
		h.shortest, h.longest = slices.Min(h.distinct), slices.Max(h.distinct)
	}
	return nil
}

// boundSteps keeps the steps within every lag, or within all but the very shortest.
func (s *Solver) boundSteps(outrun bool) {
	h, f := &s.history, s.frame
	largest := h.usualLargest
	for _, lag := range h.distinct {
		if !outrun || lag > 10*h.shortest {
			largest = min(largest, lag/stretch)
		}
	}
	h.outrun = outrun
	f.Set(s.largest, largest)
	f.Set(s.proposal, min(f.Get(s.proposal), largest))
}

// reviewLags lets steps pass a lag that holds them a hundred times shorter than accuracy would.
func (s *Solver) reviewLags(meanStep, remaining float64) {
	switch h := &s.history; {
	case h.outrun && (s.implicit || meanStep < 30*h.shortest):
		s.boundSteps(false)
	case h.longest > 0 && !s.implicit && s.trace == nil && remaining > 1e4*h.shortest && s.frame.Get(s.errorRatio) < 1e-10:
		s.boundSteps(true)
	}
}

// remember adds the last step to the history, and forgets those that no lag reaches.
func (s *Solver) remember() error {
	h := &s.history
	if h.longest == 0 {
		return nil
	}
	from, to := s.Span()
	for _, d := range s.equations.Delays {
		polynomial := [coefficients]float64{s.frame.Get(s.start + d.State)}
		for j, first := range s.slopes {
			for p, weight := range s.dense[j] {
				polynomial[p+1] += (to - from) * weight * s.frame.Get(first+d.State)
			}
		}
		h.polynomials = append(h.polynomials, polynomial[:]...)
	}
	h.times = append(h.times, to)
	if half := len(h.times) / 2; s.trace == nil && h.times[half] < before.nudge(from, h.longest) {
		h.times = slices.Delete(h.times, 0, half)
		h.polynomials = slices.Delete(h.polynomials, 0, half*coefficients*len(h.lags))
	}
	if len(h.polynomials) > largestHistory {
		return fault.Unsolvable("at t = %g the lag of %g spans too many steps to keep; shorten it or loosen solver.relative_tolerance", to, h.longest)
	}
	return nil
}

// locate finds the step that holds t − lag, and the place within it. Before the first step it is −1.
func locate(times []float64, t, lag float64, side side) (step int, theta float64) {
	step = min(sort.SearchFloat64s(times, side.nudge(t, lag)), len(times)-1) - 1
	if step < 0 || times[step+1] == times[step] {
		return step, 0
	}
	return step, min(max((t-lag-times[step])/(times[step+1]-times[step]), 0), 1)
}

// recall is the value of a delay at time t, when its state has the present value.
func (h *history) recall(delay int, t float64, side side, present float64) float64 {
	lag, last := h.lags[delay], len(h.times)-2
	if lag == 0 {
		return present
	}
	if h.outrun && last >= 0 && t-lag > h.times[last+1] && h.times[last+1] > h.times[last] {
		// The last step, carried on, supplies only the small change over the lag.
		from, length := h.times[last], h.times[last+1]-h.times[last]
		return present + (h.change(delay, last, (t-lag-from)/length) - h.change(delay, last, (t-from)/length))
	}
	step, theta := locate(h.times, t, lag, side)
	if step < 0 && h.past != nil {
		return h.past(delay, side.nudge(t, h.lags[delay]))
	} else if step < 0 {
		return h.initial[delay]
	}
	return h.polynomials[(step*len(h.lags)+delay)*coefficients] + h.change(delay, step, theta)
}

// change is how much a delay's state has grown from the start of a step.
func (h *history) change(delay, step int, theta float64) float64 {
	c := h.polynomials[(step*len(h.lags)+delay)*coefficients:][:coefficients]
	return theta * (c[1] + theta*(c[2]+theta*(c[3]+theta*c[4])))
}

// echo notes the discontinuity at t, and returns the end of the stretch: until, or an earlier echo.
func (h *history) echo(t, until float64, jumped bool) float64 {
	slack := 2e-14 * (math.Abs(t) + h.longest)
	derivative := smoothDerivative
	if jumped {
		derivative = 0
	} else if h.ownEnd {
		derivative = 1
	}
	for len(h.echoes) > 0 && h.echoes[0].time <= t+slack {
		derivative = min(derivative, h.echoes[0].derivative)
		h.echoes = slices.Delete(h.echoes, 0, 1)
	}
	if derivative == 0 || derivative+1 < smoothDerivative && len(h.echoes) < mostEchoes {
		for _, lag := range h.distinct {
			at := sort.Search(len(h.echoes), func(i int) bool { return h.echoes[i].time >= t+lag-slack })
			if at < len(h.echoes) && h.echoes[at].time <= t+lag+slack {
				h.echoes[at].derivative = min(h.echoes[at].derivative, derivative+1)
			} else if t+lag > t+slack {
				h.echoes = slices.Insert(h.echoes, at, echo{t + lag, derivative + 1})
			}
		}
	}
	if h.ownEnd = len(h.echoes) == 0 || h.echoes[0].time >= until-slack; h.ownEnd {
		return until
	}
	return h.echoes[0].time
}
