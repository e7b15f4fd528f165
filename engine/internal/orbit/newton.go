package orbit

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine/internal/krylov"
)

// The bounds on the vectors in a Krylov space.
const fewestVectors, mostVectors = 30, 100

func (s *Search) vectors(length int) int {
	return min(mostVectors, max(s.model.Env.Limits.Values/length, fewestVectors))
}

// shot is a run that is meant to end where it began.
type shot struct {
	*Search
	chart
	from, to state
	period   float64
	along    []float64 // the heading, once the run is closed
}

func (s *Search) shoot(ctx context.Context, from state, period float64) (*shot, error) {
	to, err := s.run(ctx, from, period, s.effort.tolerance, from.edges)
	return &shot{s, s.newChart(from.x, !s.target.Conserves), from, to, period, nil}, err
}

// differentiate writes the derivative of the run's end, along a direction of its start and of its period's logarithm.
func (s *shot) differentiate(ctx context.Context, into, direction []float64, stretch float64, central bool) error {
	h := 0.1 * math.Sqrt(s.effort.tolerance)
	if central {
		h = 0.3 * math.Cbrt(s.effort.tolerance)
	}
	size := largest(direction) + 100*stretch // an outbreak may take a small part of the period
	if size == 0 {
		clear(into)
		return nil
	}
	h /= size
	end := func(h float64) (state, error) {
		return s.run(ctx, s.move(s.from, direction, h), s.period*(1+h*stretch), s.effort.tolerance, s.from.edges)
	}
	after, err := end(h)
	if err == nil && central { // a run that magnifies the change needs a smaller one to stay linear
		if gain := largest(s.difference(into, after.x, s.to.x, h*size)); gain > 3 {
			h /= min(gain, 300)
			after, err = end(h)
		}
	}
	before := s.to
	if central && err == nil {
		before, err = end(-h)
		h *= 2
	}
	if err == nil {
		s.difference(into, after.x, before.x, h)
	}
	return err
}

// heading is the unit vector along the orbit, and the distance that a period would cover at that speed.
// Under forcing the phase is fixed, and both are zero.
func (s *shot) heading(ctx context.Context, central bool) (along []float64, length float64, err error) {
	if along = s.vector(); s.forced {
		return along, 0, nil
	}
	if err := s.differentiate(ctx, along, s.vector(), 1, central); err != nil {
		return nil, 0, err
	}
	// A steady state also ends where it began.
	if length = floats.Norm(along, 2); !(largest(along) > 1e-3) {
		return nil, 0, errLost
	}
	floats.Scale(1/length, along)
	return along, length, nil
}

// across is the part of v at right angles to a unit vector.
func across(v, along []float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(v)), v, -floats.Dot(v, along), along)
}

// close makes a run end where it began, by Newton's method. Without forcing the start moves across the
// orbit alone, and the step's part along the orbit changes the period.
func (s *Search) close(ctx context.Context, from state, period float64) (*shot, error) {
	const mostSteps = 25
	current, err := s.shoot(ctx, from, period)
	if err != nil {
		return nil, err
	}
	for range mostSteps {
		along, length, err := current.heading(ctx, false)
		if err != nil {
			return nil, err
		}
		miss, goal := current.difference(current.vector(), current.to.x, current.from.x, 1), 30*s.effort.tolerance
		if !s.forced { // a small cycle attracts weakly, so a small miss says less
			goal *= min(length*largest(along), 1)
		}
		if current.along = along; largest(miss) <= goal {
			return current, nil
		}
		next, err := current.improve(ctx, miss, along, length, goal)
		if errors.Is(err, errLost) && largest(miss) <= 100*goal { // the rest is the solver's own error
			return current, nil
		} else if err != nil {
			return nil, err
		}
		current = next
	}
	return nil, errLost
}

func (s *shot) improve(ctx context.Context, miss, along []float64, length, goal float64) (*shot, error) {
	distance := floats.Norm(miss, 2)
	step, err := krylov.Solve(ctx, func(v, image []float64) error {
		v = s.precondition(v)
		err := s.differentiate(ctx, image, across(v, along), 0, false)
		floats.SubTo(image, v, image)
		return err
	}, miss, max(1e-3*distance, goal/2), s.vectors(len(miss)))
	if err != nil {
		return nil, err
	}
	step = s.precondition(step)
	stretch, reach := 0.0, 0.7
	if s.logarithmic {
		reach = 3
	}
	if !s.forced {
		stretch, step = -floats.Dot(step, along)/length, across(step, along)
	}
	share := min(1, reach/largest(step), 0.25/math.Abs(stretch))
	for least := max(share/100, 1e-3); share >= least; share /= 3 {
		next, err := s.shoot(ctx, s.move(s.from, step, share), s.period*(1+share*stretch))
		if ctx.Err() != nil || errors.Is(err, errExhausted) {
			return nil, errors.Join(ctx.Err(), err)
		}
		if err == nil && !s.negative(next.from.x) && floats.Norm(s.difference(miss, next.to.x, next.from.x, 1), 2) < (1-share/10)*distance {
			return next, nil
		}
	}
	return nil, errLost
}

// precondition nearly inverts 1 less the monodromy matrix on the slow changes of a population, such as ageing,
// of which a grouped model has hundreds. For those the matrix is about exp(TJ), and 1/(1 − exp z) about 1 − 1/z.
func (s *shot) precondition(v []float64) []float64 {
	if s.target.Inverse == nil {
		return v
	}
	centre, scales := s.target.Centre, slices.Clone(s.units)
	change := make([]float64, len(centre))
	for k, i := range s.free {
		if s.logarithmic && s.model.Infected[i] { // whose relative changes act alike at any phase
			scales[k] = math.Hypot(scales[k], centre[i])
		} else if s.logarithmic {
			scales[k] = math.Hypot(scales[k], s.from.x[i])
		}
		change[i] = scales[k] * v[k]
	}
	s.target.Inverse(change)
	v = slices.Clone(v)
	for k, i := range s.free {
		v[k] += change[i] / scales[k] / s.period
	}
	return v
}

// negative reports a step that has left fewer than nobody in a compartment.
func (s *shot) negative(x []float64) bool {
	return !(s.infectedIn(x) > 0) || slices.ContainsFunc(s.free, func(i int) bool {
		return i < s.model.People && s.from.x[i] >= 0 && x[i] < -1e-6*s.population
	})
}
