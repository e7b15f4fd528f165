package control

import (
	"context"
	"slices"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// summarise trims the best plan to its budgets exactly, and says what it costs and achieves.
func (o *optimizer) summarise(ctx context.Context) error {
	c, r := o.best, o.result
	l := o.newLagrangian(ctx, o.trace, c.mesh, c.duals)
	if err := l.evaluate(c.plan); err != nil {
		return err
	}
	// The multipliers that go with the plan are fixed before it is trimmed.
	for i := range l.multipliers {
		l.multipliers[i] = l.force(i)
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
	return o.summariseTotals(ctx)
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

// summariseTotals integrates, with the plan and without it, the cases and each group's part of each burden.
func (o *optimizer) summariseTotals(ctx context.Context) error {
	m, r := o.model, o.result
	cases, err := m.Output("cases")
	named := err == nil && cases.Kind == system.FlowOutput
	program, err := system.Derive(m, func() (*ode.Program, error) {
		e := m.Equations()
		if e.Integrands = append(e.Integrands, cases.Node); !named {
			e.Integrands[0] = m.Infections(e.Graph)
		}
		for _, b := range o.burdens {
			e.Integrands = append(e.Integrands, b.ByGroup...)
		}
		return ode.Compile(e, m.Target(false)), nil
	}, append(names(o.burdens), "control totals")...)
	if err != nil {
		return err
	}
	with, without := program.NewSolver(), program.NewSolver()
	for solver, run := range map[*ode.Solver]ode.Problem{with: o.run(&driver{o.best.mesh, o.levers, o.best.plan}), without: o.run()} {
		if err := solver.Start(ctx, run); err != nil {
			return err
		}
		if err := solver.Advance(run.Stop); err != nil {
			return err
		}
	}
	if averted := without.Take(0) - with.Take(0); named || m.HasInfection() {
		r.CasesAverted = &averted
	}
	next := 1
	for i, b := range o.burdens {
		for group := range b.ByGroup {
			r.BurdenSummaries[i].Groups = append(r.BurdenSummaries[i].Groups, GroupBurden{m.Groups[group], with.Take(next), without.Take(next)})
			next++
		}
	}
	return nil
}
