package control

import (
	"context"
	"math"
	"slices"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/descent"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
)

// candidate is a plan, and the search that has led to it.
type candidate struct {
	mesh *mesh
	plan []float64
	duals
	status  engine.Convergence
	history []Iteration
	Iteration
	// scale is what the residual is relative to.
	scale float64
}

// search improves a candidate on its mesh.
type search struct {
	*candidate
	function *lagrangian
	descent  *descent.Search
	gap      float64
}

// The penalty is in units of the cost's scale.
const firstPenalty, largestPenalty = 10, 1e10

// improve alternates between lowering the augmented Lagrangian and correcting its multipliers, until the
// plan is optimal and feasible to the tolerance, or is shown to have no hope of it.
func (p *problem) improve(ctx context.Context, trace *ode.Trace, c *candidate) error {
	l := p.newLagrangian(ctx, trace, c.mesh, c.duals)
	s := &search{candidate: c, function: l, descent: descent.New(l, c.plan, l.prices.lower, l.prices.upper)}
	defer func() { c.duals = l.duals }()
	if err := s.evaluate(); err != nil {
		return err
	}
	if len(l.excess) == 0 {
		return s.descend(p.tolerance)
	}
	if l.penalty == 0 {
		l.penalty = firstPenalty * max(s.scale, 1e-3*p.largestCost)
	}
	last, stuck := math.Inf(1), 0
	for target := 0.03; ; {
		if err := s.evaluate(); err != nil {
			return err
		}
		if err := s.descend(max(target, p.tolerance/2)); err != nil || c.status == engine.IterationLimit {
			return err
		}
		violation, slackness := l.infeasibility()
		distance := max(violation, slackness/s.scale)
		switch {
		case violation <= p.tolerance/2 && c.OptimalityResidual <= p.tolerance:
			c.status = engine.Converged
			return nil
		case distance <= p.tolerance/2 && c.status == engine.Stalled:
			return nil
		case distance > 0.9*last && violation > p.tolerance:
			stuck++
		default:
			stuck = 0
		}
		// A large penalty that no longer buys any feasibility means that there is none to be had.
		if weight := l.penalty / max(s.scale, p.largestCost); stuck >= 3 && weight*violation*violation > 1e3 || weight > largestPenalty {
			if c.status = engine.Stalled; violation > p.tolerance {
				c.status = engine.Infeasible
			}
			return nil
		}
		for i := range l.multipliers {
			l.multipliers[i] = l.force(i)
		}
		if distance > 0.5*last && distance > p.tolerance/2 {
			l.penalty *= 5
			s.descent.Forget()
		}
		last, target = distance, min(target/2, max(distance, target/20))
	}
}

func (s *search) evaluate() error {
	defined, err := s.descent.Evaluate()
	if err == nil && !defined {
		err = s.function.failure
	}
	if err != nil {
		return err
	}
	if slices.ContainsFunc(s.descent.Gradient, func(g float64) bool { return g-g != 0 }) {
		return fault.Unsolvable("the cost has no finite gradient; a rate may have a root or a power of something that is zero")
	}
	s.measure()
	return nil
}

// measure takes stock of the plan, and updates the guess at the curvature.
func (s *search) measure() {
	l, c := s.function, s.function.prices
	s.scale, s.gap = max(l.size, l.negligibleCost), l.gap(s.plan, s.descent.Gradient)
	violation, slackness := l.infeasibility()
	s.Iteration = Iteration{l.objective(), (s.gap + slackness) / s.scale, violation, s.mesh.intervals()}
	s.descent.Noise = l.searchTolerance * max(s.scale, math.Abs(s.descent.Value))

	// The controls' own curvature is known. That of the burden is taken to be even in time and across groups.
	burden := max(s.gap, 0.01*s.scale) / l.discounted(l.grid.Start, l.grid.Stop)
	factor := l.costFactor()
	for i := range s.plan {
		width := max(c.upper[i]-c.lower[i], 1e-100)
		s.descent.Curvature[i] = max(factor*c.quadratic[i]+burden*c.discountedTime[i]/width/width, 1e-290)
	}
}

// descend lowers the function until the gap is within the target. A small gap pins the cost much more
// closely than the plan, so unless the tolerance is loose it goes on for a few steps more.
func (s *search) descend(target float64) error {
	const patience = 300
	polish := 12
	if s.function.tolerance > defaultTolerance {
		polish = 0
	}
	extra, best, bestAt := 0, s.descent.Value, len(s.history)
	for {
		gap := s.gap / s.scale
		if s.status = engine.Stalled; gap <= target {
			s.status = engine.Converged
			if extra++; gap <= target/100 || extra > polish || len(s.function.excess) > 0 && extra > 1 {
				return nil
			}
		}
		if len(s.history) >= s.function.MaxIterations {
			if gap > target || len(s.function.excess) > 0 {
				s.status = engine.IterationLimit
			}
			return nil
		}
		if s.descent.Value < best-s.descent.Noise/10 {
			best, bestAt = s.descent.Value, len(s.history)
		} else if len(s.history) > bestAt+patience {
			return nil
		}
		moved, err := s.descent.Step()
		if err != nil || !moved {
			return err
		}
		s.measure()
		s.history = append(s.history, s.Iteration)
	}
}
