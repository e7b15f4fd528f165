package control

import (
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/internal/timeline"
)

// program integrates the discounted burdens, and observes the capped outputs and then the terminal ones.
type program struct {
	*ode.Reversible
	discountRate, origin int // slots
}

func names(terms []term) []string {
	names := []string{strconv.Itoa(len(terms))}
	for _, t := range terms {
		names = append(names, t.Name)
	}
	return names
}

// prepare finds the initial state and the groups' shares, and compiles the model.
func (p *problem) prepare(ctx context.Context) (err error) {
	m := p.model
	if p.initial, err = steady.Start(ctx, m, p.grid.Start); err != nil {
		return err
	}
	shares := m.Shares()
	if total := m.Population(p.initial); m.Spec.SizeExpression == "" && len(m.Spec.GroupSizes) == 0 && total > 0 {
		clear(shares)
		for state, x := range p.initial[:m.People] {
			shares[state/len(m.Compartments)] += x / total
		}
	}
	for i := range p.levers {
		if p.levers[i].shares = []float64{1}; p.levers[i].PerGroup {
			p.levers[i].shares = shares
		}
	}
	key := slices.Concat([]string{"control", strconv.FormatBool(p.DiscountRate > 0)}, names(p.burdens), names(p.caps), names(p.terminals))
	p.program, err = system.Derive(m, p.compile, key...)
	return err
}

func (p *problem) compile() (*program, error) {
	e := p.model.Equations()
	g := e.Graph
	built, discount := &program{discountRate: g.Reserve(1), origin: g.Reserve(1)}, graph.One
	if p.DiscountRate > 0 {
		discount = g.Apply(graph.Exp, g.Mul(g.Input(built.discountRate), g.Sub(g.Input(built.origin), e.Time)))
	}
	for _, b := range p.burdens {
		e.Integrands = append(e.Integrands, g.Mul(discount, b.Node))
	}
	for _, t := range slices.Concat(p.caps, p.terminals) {
		e.Observed = append(e.Observed, t.Node)
	}
	var inputs []int
	for _, l := range p.levers {
		for _, overlay := range l.overlays {
			inputs = append(inputs, overlay.Slot+timeline.Value)
		}
	}
	built.Reversible = ode.CompileReversible(e, inputs, p.model.Target(false))
	return built, nil
}

func (p *problem) newTrace() *ode.Trace {
	trace := p.program.NewTrace(p.model.Env.Limits.Values)
	trace.Set(p.program.discountRate, p.DiscountRate)
	trace.Set(p.program.origin, p.grid.Start)
	return trace
}

// run is the model's run under some more drivers.
func (p *problem) run(drivers ...timeline.Driver) ode.Problem {
	return p.runWithin(p.settings.Relative, drivers...)
}

func (p *problem) runWithin(tolerance float64, drivers ...timeline.Driver) ode.Problem {
	settings := p.settings
	settings.Relative = tolerance
	run := p.model.Problem(p.initial, p.grid.Start, p.grid.Stop, settings)
	run.Drivers = append(run.Drivers, drivers...)
	return run
}

// discounted is ∫ exp(−rate·(t − start)) dt between two times.
func (p *problem) discounted(from, to float64) float64 {
	if p.DiscountRate == 0 {
		return to - from
	}
	return -math.Exp(-p.DiscountRate*(from-p.grid.Start)) * math.Expm1(-p.DiscountRate*(to-from)) / p.DiscountRate
}

func (p *problem) terminalDiscount() float64 {
	return math.Exp(-p.DiscountRate * (p.grid.Stop - p.grid.Start))
}

// burdenCosts are those of each burden and then each terminal cost, in the trace's last run.
func (p *problem) burdenCosts(trace *ode.Trace) []float64 {
	costs := make([]float64, 0, len(p.burdens)+len(p.terminals))
	for i, b := range p.burdens {
		costs = append(costs, b.factor*trace.Integrals[i])
	}
	final := trace.Observed(len(trace.Marks) - 1)[len(p.caps):]
	for i, t := range p.terminals {
		costs = append(costs, t.factor*p.terminalDiscount()*final[i])
	}
	return costs
}
