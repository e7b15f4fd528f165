package control

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine"
)

// refine solves the best plan on finer and finer meshes.
func (o *optimizer) refine(ctx context.Context) error {
	c := o.best
	for level := 1; slices.Contains(c.mesh.fine, true) && c.status != engine.IterationLimit; level++ {
		if !o.fits(2*c.mesh.intervals(), 2*c.mesh.size) {
			c.status = max(c.status, engine.Stalled)
			o.warn("the plan's mesh reached its limit at %d intervals before the cost settled; set a decision_interval or a looser tolerance", c.mesh.intervals())
			return nil
		}
		next := o.refineWhereItPays
		if len(o.caps) > 0 {
			next = o.refineEverywhere
		}
		if done, err := next(ctx); done || err != nil {
			return err
		}
		o.progress(engine.Progress{Stage: "refining", Done: level, Best: c.Objective})
	}
	return nil
}

// refineWhereItPays halves the intervals whose halves the gradient would pull apart.
func (o *optimizer) refineWhereItPays(ctx context.Context) (done bool, err error) {
	c := o.best
	gains, err := o.gainsOfHalving(ctx)
	if err != nil {
		return false, err
	}
	// Each further halving gains a quarter of the last.
	total := floats.Sum(gains)
	if o.result.MeshError = 4.0 / 3 * total / c.scale; o.result.MeshError <= o.tolerance/2 {
		return true, nil
	}
	worthwhile := max(o.tolerance/4*c.scale/float64(len(gains)), floats.Max(gains)/1000)
	chosen := make([]bool, len(gains))
	for i, gain := range gains {
		chosen[i] = gain >= worthwhile && c.mesh.knots[i+1]-c.mesh.knots[i] > 4*o.sliver()
	}
	if !slices.Contains(chosen, true) {
		o.warn("the plan changes faster than the finest mesh can follow, so its cost may be too high by %.2g of itself", o.result.MeshError)
		return true, nil
	}
	c.mesh, c.plan = c.mesh.halve(o.levers, c.plan, chosen)
	return false, o.improve(ctx, o.trace, c)
}

// gainsOfHalving are what halving each interval would save, to first order.
func (o *optimizer) gainsOfHalving(ctx context.Context) ([]float64, error) {
	c := o.best
	halved, plan := c.mesh.halve(o.levers, c.plan, c.mesh.fine)
	l, gradient := o.newLagrangian(ctx, o.trace, halved, c.duals), make([]float64, len(plan))
	if err := l.evaluate(plan); err != nil {
		return nil, err
	}
	if err := l.Gradient(gradient); err != nil {
		return nil, err
	}
	gains, factor, prices := make([]float64, c.mesh.intervals()), l.costFactor(), l.prices
	for k, b := range halved.blocks {
		for piece := 0; piece < b.pieces() && o.levers[k].DecisionInterval == 0; piece += 2 {
			gain := &gains[c.mesh.interval(b.edges[piece])]
			for group := range b.groups {
				i := b.offset + piece*b.groups + group
				j := i + b.groups
				saving := func(slope, quadratic float64) float64 { return prices.saving(i, plan[i], slope, factor*quadratic) }
				*gain += saving(gradient[i], prices.quadratic[i]) + saving(gradient[j], prices.quadratic[j]) -
					saving(gradient[i]+gradient[j], prices.quadratic[i]+prices.quadratic[j])
			}
		}
	}
	return gains, nil
}

// refineEverywhere halves the whole mesh, until the cost settles and the caps hold between the knots as well
// as at them. The gradient on new knots says little before their caps have multipliers.
func (o *optimizer) refineEverywhere(ctx context.Context) (done bool, err error) {
	c := o.best
	coarse := c.Iteration
	c.penalty /= 5 // it only ever grows on one mesh, and slows the search
	if c.mesh, c.plan = c.mesh.halve(o.levers, c.plan, c.mesh.fine); c.status == engine.Infeasible {
		c.duals = duals{}
	}
	if err := o.improve(ctx, o.trace, c); err != nil {
		return false, err
	}
	o.result.MeshError = math.Abs(c.Objective-coarse.Objective) / c.scale
	if c.status == engine.Infeasible || o.result.MeshError > o.tolerance {
		return c.status == engine.Infeasible && c.Violation > 0.9*coarse.Violation, nil
	}
	excess, err := o.excessOverCaps(ctx)
	return excess <= max(o.tolerance, 2*c.Violation), err
}

func (o *optimizer) excessOverCaps(ctx context.Context) (excess float64, err error) {
	peaks, err := o.peaks(ctx)
	for k, peak := range peaks {
		excess = max(excess, peak/o.caps[k].factor-1)
	}
	return excess, err
}

// peaks are the highest values of the capped outputs under the best plan, looked for within every step.
func (o *optimizer) peaks(ctx context.Context) ([]float64, error) {
	if len(o.caps) == 0 {
		return nil, nil
	}
	const looks = 8
	peaks, values, solver := slices.Repeat([]float64{math.Inf(-1)}, len(o.caps)), make([]float64, len(o.caps)), o.trace.Solver()
	run := o.run(&driver{o.best.mesh, o.levers, o.best.plan})
	run.OnStep = func() {
		from, to := solver.Span()
		for look := 1.0; look <= looks; look++ {
			solver.Seek(to - (to-from)*(looks-look)/looks)
			solver.Observe(values)
			for k, x := range values {
				peaks[k] = max(peaks[k], x)
			}
		}
	}
	return peaks, o.trace.Run(ctx, run)
}
