package steady

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/sparse"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
)

// fieldProgram evaluates the rates that vanish at a steady state. Its results are the rates, each
// state's gross flow, the flow into the infected if there are none, and the Jacobian's entries.
type fieldProgram struct {
	code     *tape.Program
	evaluate tape.Routine
	mean     Mean
	pattern  *sparse.Pattern

	state, seeding, anchor, results int // slots
	diseaseFree                     bool
	// A sink is a state that no rate depends on, such as a count of the dead. It need not settle.
	sinks []bool
	// felt marks the states that the flows of the infected depend on, though they may be sinks without disease.
	felt []bool
}

func (p *fieldProgram) Bytes() int { return p.code.Bytes() + 16*p.pattern.Len() }

func compileField(m *system.Model, diseaseFree, tethered bool) *fieldProgram {
	e, n := m.Equations(), m.States()
	g := e.Graph
	flows, frequencies := MeanFlows(m, g)
	p := &fieldProgram{state: g.Reserve(n), seeding: g.Reserve(2), diseaseFree: diseaseFree}
	p.felt = feltByInfected(m, e)
	gross := make([]graph.Node, n)
	past := make([]bool, g.Slots())
	for _, d := range e.Delays {
		past[g.Slot(d.Value)] = true
	}
	delayed := g.Depends(func(slot int) bool { return past[slot] })
	infected := func(state int) bool { return state != system.Outside && m.Infected[state] }
	for i, flow := range flows {
		// The end of a fixed latent period echoes the infections without their seeding, so it needs its own.
		if echo := delayed[flow.Rate] && infected(flow.Source) && infected(flow.Target); (flow.Infection || echo) && !diseaseFree {
			// Seeding infects a little from outside: so much a head, or for want of a source, in all.
			exposed := g.Input(p.seeding + 1)
			if flow.Source != system.Outside {
				exposed = e.State[flow.Source]
			}
			flows[i].Rate = g.Add(flow.Rate, g.Mul(g.Input(p.seeding), exposed))
		}
		for _, state := range [...]int{flow.Source, flow.Target} {
			if state != system.Outside {
				gross[state] = g.Add(gross[state], g.Apply(graph.Abs, flows[i].Rate))
			}
		}
	}
	rates := system.NetRates(g, flows, n)
	if tethered {
		p.anchor = g.Reserve(n + 1)
		rates = tether(m, e, rates, p.anchor)
	}
	roots := m.Steady(g, slices.Concat(m.SettledWindows(g, rates), gross))
	leak := graph.Zero
	if diseaseFree {
		roots = m.Without(g, m.Infected, roots)
		for state, infected := range m.Infected {
			if infected {
				leak, roots[state] = g.Add(leak, g.Apply(graph.Abs, roots[state])), graph.Zero
			}
		}
	}
	state := g.Inputs(p.state, n)
	roots = g.Substitute(append(roots, leak), graph.Pairs(e.State, state))
	e.State = state
	jacobian := g.Jacobian(roots[:n], state)
	p.pattern, p.mean = sparse.NewPattern(jacobian, n), NewMean(e, frequencies, roots[:n])
	for state, read := range g.Reads(roots[:n])[p.state:][:n] {
		p.sinks = append(p.sinks, !read && !m.Infected[state])
	}
	roots = append(roots, jacobian.Values()...)
	p.results = g.Reserve(len(roots))
	source := tape.Source{Graph: g}
	p.evaluate = source.Add(tape.Stores(p.results, roots))
	p.code = source.Compile(m.Target(false))
	return p
}

func feltByInfected(m *system.Model, e ode.Equations) []bool {
	var rates []graph.Node
	for _, flow := range m.Flows {
		if flow.Infection || flow.Source != system.Outside && m.Infected[flow.Source] {
			rates = append(rates, flow.Rate)
		}
	}
	read, felt := e.Graph.Reads(m.Steady(e.Graph, rates)), make([]bool, len(e.State))
	for state, n := range e.State {
		felt[state] = read[e.Graph.Slot(n)]
	}
	return felt
}

// field solves for a steady state of a model's mean rates.
type field struct {
	*fieldProgram
	model   *system.Model
	forcing *Forcing
	frame   *tape.Frame
	lu      *sparse.LU[float64]

	values, rates, gross, jacobian []float64 // the last three lie within values
	next, first                    []float64
	// noise is a number of people that rounding may leave in a compartment that is emptying.
	noise float64
	// longestStep is the longest since it was last cleared. Rounding times a step's length is lost from conserved totals.
	longestStep float64
}

func newField(m *system.Model, f *Forcing, diseaseFree bool) (*field, error) {
	return compiledField(m, f, diseaseFree, false)
}

func compiledField(m *system.Model, f *Forcing, diseaseFree, tethered bool) (*field, error) {
	p, err := system.Derive(m, func() (*fieldProgram, error) { return compileField(m, diseaseFree, tethered), nil },
		"field", strconv.FormatBool(diseaseFree), strconv.FormatBool(tethered))
	if err != nil {
		return nil, err
	}
	n := m.States()
	memory := make([]float64, 4*n+1+p.pattern.Len())
	values := memory[2*n:]
	return &field{
		fieldProgram: p, model: m, forcing: f, frame: p.code.NewFrame(), lu: sparse.NewLU[float64](p.pattern),
		values: values, rates: values[:n], gross: values[n : 2*n], jacobian: values[2*n+1:], next: memory[:n], first: memory[n : 2*n],
	}, nil
}

func (f *field) leak() float64 { return f.values[2*len(f.rates)] }

func (f *field) at(ctx context.Context, x []float64) error {
	f.frame.Write(0, f.model.Values)
	f.frame.Write(f.state, x)
	clear(f.values)
	err := f.mean.Over(ctx, f.forcing, f.frame, func(weight float64) {
		f.frame.Run(f.evaluate)
		floats.AddScaled(f.values, weight, f.frame.Slice(f.results, len(f.values)))
	})
	for i, entry := range f.jacobian {
		if entry-entry != 0 { // as for a root at zero; the search needs only an approximation
			f.jacobian[i] = 0
		}
	}
	return err
}

var errUnsettled = errors.New("no steady state was found")

// settle moves x to a steady state by pseudo-transient continuation (Kelley and Keyes 1998): steps of
// the implicit Euler method that lengthen until they are Newton's. They keep what the model conserves, and
// a step that would leave a compartment negative is retried shorter, so they do not jump to an empty state
// that the model itself would leave. The first step is reach times the shortest time scale.
func (f *field) settle(ctx context.Context, x []float64, reach, tolerance float64) error {
	const mostSteps = 1000
	copy(f.first, x)
	population := cmp.Or(f.model.Population(x), 1)
	dt, growth := 0.0, 8.0
	for steps := 0; steps < mostSteps; {
		if err := f.at(ctx, x); err != nil {
			return err
		}
		if f.settled(x, tolerance, 1e-40*population) {
			return nil
		}
		if dt == 0 {
			dt = reach / cmp.Or(f.pattern.FastestRate(f.jacobian), 1)
		}
		for steps++; !f.step(x, dt, 1e-16*population); steps++ {
			if dt, growth = dt/3, 1.5; steps >= mostSteps {
				return errUnsettled
			} else if err := ctx.Err(); err != nil {
				return err
			}
		}
		f.longestStep = max(f.longestStep, dt)
		dt, growth = min(dt*growth, 1e100), min(1.5*growth, 8)
	}
	return errUnsettled
}

// settled reports that every net rate is lost among the flows that make it up. It then puts back the
// sinks that are still filling, whose values mean nothing.
func (f *field) settled(x []float64, tolerance, negligible float64) bool {
	copy(f.next, f.gross)
	f.pattern.AddMagnitudes(f.jacobian, x, f.next)
	fastest := f.pattern.FastestRate(f.jacobian)
	for i, rate := range f.rates {
		if !f.sinks[i] && !(math.Abs(rate) <= tolerance*f.next[i]+fastest*(negligible+f.noise)) {
			return false
		}
	}
	for i, rate := range f.rates {
		if f.sinks[i] && math.Abs(rate) > 1e10*fastest*negligible {
			x[i] = f.first[i]
		} else if math.Abs(x[i]) < 1e10*negligible {
			x[i] = 0
		}
	}
	return true
}

func (f *field) step(x []float64, dt, rounding float64) bool {
	if !f.lu.Factor(1/dt, f.jacobian) {
		return false
	}
	copy(f.next, f.rates)
	f.lu.Solve(f.next)
	for i, change := range f.next {
		next := x[i] + change
		if next < 0 && x[i] >= 0 && i < f.model.People && !f.sinks[i] {
			if next < -1e-10*x[i]-rounding {
				return false
			}
			next = 0
		}
		if f.next[i] = next; !(math.Abs(next) < 1e150) {
			return false
		}
	}
	copy(x, f.next)
	return true
}
