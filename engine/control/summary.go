package control

import (
	"context"
	"slices"

	"github.com/rubeola-project/rubeola/engine"
)

// summarise trims the best plan to its budgets exactly, and says what it costs and achieves.
func (o *optimizer) summarise(ctx context.Context) error {
	c, r := o.best, o.result
	l := o.newLagrangian(ctx, o.trace, c.mesh, c.duals)
	// The multipliers that go with the plan are fixed before it is trimmed.
	if len(l.multipliers) > 0 {
		if err := l.evaluate(c.plan); err != nil {
			return err
		}
		for i := range l.multipliers {
			l.multipliers[i] = l.force(i)
		}
	}
	l.penalty, l.solverTolerance = 0, o.settings.Relative
	r.Status, r.OptimalityResidual, r.History = c.status, c.OptimalityResidual, c.history
	for k := range o.levers {
		r.ControlSummaries = append(r.ControlSummaries, ControlSummary{Parameter: o.levers[k].Parameter})
	}
	for i, b := range l.budgets {
		b.meet(l.prices, c.plan)
		value, name := l.multipliers[i]/b.scale, "cost_budget"
		place := &r.CostBudgetMarginalValue
		if b.lever >= 0 {
			place, name = &r.ControlSummaries[b.lever].BudgetMarginalValue, "the budget of "+o.levers[b.lever].Parameter
		}
		if b.unaffordable {
			r.Status = engine.Infeasible
			o.warn("no plan meets %s: the bounds on the controls force at least %.6g", name, b.limit)
		} else if c.status != engine.Infeasible {
			*place = &value
		}
	}
	if err := l.evaluate(c.plan); err != nil {
		return err
	}
	r.Objective, r.BurdenCost, r.ControlCost = l.objective(), l.burdenCost, l.controlCost
	for i, cost := range o.burdenCosts(o.trace) {
		output := slices.Concat(o.burdens, o.terminals)[i].Name
		r.BurdenSummaries = append(r.BurdenSummaries, BurdenSummary{output, i >= len(o.burdens), cost, o.uncontrolled[i], nil})
	}
	o.summariseControls(l.prices)
	if err := o.findAdjoints(ctx, l); err != nil {
		return err
	}
	if err := o.summariseCaps(ctx); err != nil {
		return err
	}
	o.explainStatus()
	return nil
}

// evaluate is Value for a plan that must be solvable.
func (l *lagrangian) evaluate(plan []float64) error {
	if _, err := l.Value(plan); err != nil {
		return err
	}
	return l.failure
}

func (o *optimizer) explainStatus() {
	switch r := o.result; r.Status {
	case engine.IterationLimit:
		o.warn("stopped at the limit of %d iterations, with an optimality residual of %.2g against a tolerance of %g; this is the best plan so far",
			o.MaxIterations, r.OptimalityResidual, o.tolerance)
	case engine.Stalled:
		if r.OptimalityResidual > o.tolerance {
			o.warn("no step improved the plan, with an optimality residual of %.2g against a tolerance of %g; "+
				"a rate that jumps at a threshold of the state, or a loose solver.relative_tolerance, can cause this", r.OptimalityResidual, o.tolerance)
		}
	}
}

func (o *optimizer) summariseControls(prices *prices) {
	plan := o.best.plan
	for k, b := range o.best.mesh.blocks {
		s, length := &o.result.ControlSummaries[k], b.edges[b.pieces()]-b.edges[0]
		s.Cost, s.Effort = prices.cost(plan, b.span()), prices.effort(plan, b.span())
		s.Average = s.Effort / length
		for group := 0; group < b.groups && o.levers[k].PerGroup; group++ {
			effort := GroupEffort{Group: o.model.Groups[group]}
			for piece := range b.pieces() {
				effort.Average += b.values(plan, piece)[group] * (b.edges[piece+1] - b.edges[piece]) / length
			}
			if s.Average != 0 {
				effort.Share = o.levers[k].shares[group] * effort.Average / s.Average
			}
			s.Groups = append(s.Groups, effort)
		}
	}
}

func (o *optimizer) summariseCaps(ctx context.Context) error {
	peaks, err := o.peaks(ctx)
	for k, peak := range peaks {
		c := o.caps[k]
		o.result.CapSummaries = append(o.result.CapSummaries, CapSummary{c.Name, c.factor, peak})
		switch exceeded := peak > c.factor*(1+2*o.tolerance); {
		case exceeded && o.result.Status == engine.Infeasible:
			o.warn("no plan was found that keeps %s under %g; this is the nearest, with a peak of %.6g", c.Name, c.factor, peak)
		case exceeded:
			o.warn("%s reaches %.6g, above its cap of %g", c.Name, peak, c.factor)
		}
	}
	return err
}
