package control

import (
	"context"
	"errors"
	"math"
	"slices"
	"sort"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
)

// lagrangian is the cost of a plan on one mesh, augmented by its constraints (Rockafellar 1973): one for
// each budget, and one for each cap on either side of every discontinuity. Each is g ≤ 0, with g relative.
type lagrangian struct {
	*problem
	ctx     context.Context
	trace   *ode.Trace
	driver  driver
	prices  *prices
	budgets []budget
	duals
	solverTolerance float64

	// What the last plan came to.
	burdenCost, controlCost float64
	size                    float64   // of the cost, had none of its terms been negative
	excess                  []float64 // each constraint's g
	failure                 error     // why it could not be run
}

// duals are the multipliers of the budgets, and then of the caps at each of the marks.
type duals struct {
	multipliers []float64
	marks       []ode.Mark
	penalty     float64
}

func (p *problem) newLagrangian(ctx context.Context, trace *ode.Trace, m *mesh, d duals) *lagrangian {
	l := &lagrangian{problem: p, ctx: ctx, trace: trace, driver: driver{mesh: m, levers: p.levers}, prices: p.newPrices(m), duals: d}
	l.solverTolerance = p.searchTolerance
	if l.budgets = p.newBudgets(m, l.prices); l.multipliers == nil {
		l.multipliers = make([]float64, len(l.budgets))
	}
	return l
}

func (l *lagrangian) objective() float64 { return l.burdenCost + l.controlCost }

// weight makes a cap count as one constraint, however many marks it is checked at.
func (l *lagrangian) weight(constraint int) float64 {
	if constraint < len(l.budgets) {
		return 1
	}
	return 1 / float64(len(l.marks))
}

// force is the multiplier that the last plan suggests for a constraint.
func (l *lagrangian) force(constraint int) float64 {
	return max(l.multipliers[constraint]+l.penalty*l.excess[constraint], 0)
}

// Value implements descent.Function.
func (l *lagrangian) Value(plan []float64) (float64, error) {
	l.driver.plan = plan
	l.failure = l.trace.Run(l.ctx, l.runWithin(l.solverTolerance, &l.driver))
	if _, unsolvable := errors.AsType[*engine.UnsolvableError](l.failure); unsolvable {
		return math.Inf(1), nil
	} else if l.failure != nil {
		return 0, l.failure
	}
	l.controlCost = l.prices.cost(plan, span{0, len(plan)})
	l.burdenCost, l.size = 0, math.Abs(l.controlCost)
	for _, cost := range l.burdenCosts(l.trace) {
		l.burdenCost, l.size = l.burdenCost+cost, l.size+math.Abs(cost)
	}
	l.excess = l.excess[:0]
	for i := range l.budgets {
		b := &l.budgets[i]
		l.excess = append(l.excess, (b.spent(l.prices, plan)-b.limit)/b.scale)
	}
	if len(l.caps) > 0 {
		l.followMarks()
		for mark := range l.marks {
			for k, c := range l.caps {
				l.excess = append(l.excess, l.trace.Observed(mark)[k]/c.factor-1)
			}
		}
	}
	value := l.objective()
	for i, g := range l.excess {
		if multiplier := l.multipliers[i]; l.force(i) > 0 || math.IsNaN(g) {
			value += l.weight(i) * g * (multiplier + l.penalty*g/2)
		} else if multiplier > 0 {
			value -= l.weight(i) * multiplier * (multiplier / l.penalty) / 2
		}
	}
	if value-value != 0 {
		l.failure = &engine.UnsolvableError{Reason: "a burden or a capped output is not a finite number"}
		return math.Inf(1), nil
	}
	return value, nil
}

// followMarks carries the caps' multipliers over to the trace's marks, each from the nearest of the old ones.
func (l *lagrangian) followMarks() {
	if len(l.marks) == len(l.trace.Marks) {
		return
	}
	old, caps := l.multipliers[len(l.budgets):], len(l.caps)
	l.multipliers = slices.Clone(l.multipliers[:len(l.budgets)])
	for _, mark := range l.trace.Marks {
		if len(l.marks) == 0 {
			l.multipliers = append(l.multipliers, make([]float64, caps)...)
			continue
		}
		i := min(findMark(l.marks, mark), len(l.marks)-1)
		if l.marks[i] != mark && !mark.Opens && i > 0 {
			i--
		}
		l.multipliers = append(l.multipliers, old[i*caps:][:caps]...)
	}
	l.marks = slices.Clone(l.trace.Marks)
}

// findMark is the first of the marks that is not before the given one.
func findMark(marks []ode.Mark, mark ode.Mark) int {
	return sort.Search(len(marks), func(i int) bool {
		return marks[i].Time > mark.Time || marks[i].Time == mark.Time && (marks[i].Opens || !mark.Opens)
	})
}

// cost is the part of the Lagrangian that the run decides, for the trace's adjoint. Own gives the place of
// one of the trace's marks among those of the multipliers, or −1.
func (l *lagrangian) cost(own func(mark int) int) ode.Cost {
	var cost ode.Cost
	for _, b := range l.burdens {
		cost.Integrals = append(cost.Integrals, b.factor)
	}
	cost.Observed = func(mark int, weights []float64) (some bool) {
		clear(weights)
		for k, c := range l.caps {
			if at := own(mark); at >= 0 {
				i := len(l.budgets) + at*len(l.caps) + k
				weights[k] = l.weight(i) * l.force(i) / c.factor
				some = some || weights[k] != 0
			}
		}
		if mark == len(l.trace.Marks)-1 {
			for k, t := range l.terminals {
				weights[len(l.caps)+k], some = t.factor*l.terminalDiscount(), true
			}
		}
		return some
	}
	return cost
}

// costFactor is what a unit of the controls' cost counts for, with the price that their budget puts on it.
func (l *lagrangian) costFactor() float64 {
	if last := len(l.budgets) - 1; l.CostBudget != nil {
		return 1 + l.force(last)/l.budgets[last].scale
	}
	return 1
}

// Gradient implements descent.Function.
func (l *lagrangian) Gradient(gradient []float64) error {
	c, factor := l.prices, l.costFactor()
	for i, u := range l.driver.plan {
		gradient[i] = factor * (c.linear[i] + c.quadratic[i]*u)
	}
	for k, b := range l.budgets {
		for i := b.from; i < b.to && b.lever >= 0; i++ {
			gradient[i] += l.force(k) / b.scale * c.time[i]
		}
	}
	cost := l.cost(func(mark int) int { return mark })
	cost.Stretch = func(opening int, inputs, _ []float64) {
		interval := l.driver.interval(l.trace.Marks[opening].Time)
		for k := range l.driver.blocks {
			b := &l.driver.blocks[k]
			if piece := b.piece[interval]; piece >= 0 {
				for group, sum := range b.values(gradient, piece) {
					b.values(gradient, piece)[group] = sum + inputs[group]
				}
			}
			inputs = inputs[b.groups:]
		}
	}
	return l.trace.Reverse(l.ctx, cost)
}

// gap is what moving every value of the plan to the minimum of its Hamiltonian would save, to first order.
func (l *lagrangian) gap(plan, gradient []float64) (gap float64) {
	c, factor := l.prices, l.costFactor()
	for i, g := range gradient {
		gap += c.saving(i, plan[i], g, factor*c.quadratic[i])
	}
	return gap
}

// infeasibility is the largest excess over a constraint, and what the slack in the constraints that bind is worth.
func (l *lagrangian) infeasibility() (violation, slackness float64) {
	for i, g := range l.excess {
		violation, slackness = max(violation, g), slackness+l.weight(i)*l.force(i)*math.Abs(g)
	}
	return violation, slackness
}
