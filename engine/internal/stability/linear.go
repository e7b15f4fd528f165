// Package stability says what becomes of small disturbances of a steady state: the roots of its
// characteristic equation, and the first Lyapunov coefficient where a pair of them crosses the axis.
package stability

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/sparse"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
)

// field is a function F of the model's states followed by its delayed values. For a compartment it gives
// the mean rate, for a window what is integrated, and for a delayed value the state's present one.
type field struct {
	graph          *graph.Graph
	inputs, values []graph.Node
	// flows has the flows' rates, the campaigns' last.
	flows []graph.Node
	// stateOf is the state that each input is, or was.
	stateOf []int
	lags    []graph.Node // of the windows, and then of the delayed values

	first int // the slot of the first input
	mean  func(roots ...[]graph.Node) steady.Mean
}

func newField(m *system.Model) field {
	e := m.Equations()
	g := e.Graph
	flows, frequencies := steady.MeanFlows(m, g)
	f := field{graph: g, values: system.NetRates(g, flows, m.People)}
	arguments := slices.Clone(e.State)
	for state := range e.State {
		f.stateOf = append(f.stateOf, state)
	}
	for _, w := range m.Windows {
		f.values, f.lags = append(f.values, w.Of), append(f.lags, w.Lag)
	}
	for _, d := range e.Delays {
		f.values, f.lags = append(f.values, e.State[d.State]), append(f.lags, d.Lag)
		arguments, f.stateOf = append(arguments, d.Value), append(f.stateOf, d.State)
	}
	for _, flow := range flows {
		f.flows = append(f.flows, flow.Rate)
	}
	f.first = g.Reserve(len(arguments))
	f.inputs = g.Inputs(f.first, len(arguments))
	moved := g.Substitute(slices.Concat(f.values, f.flows), graph.Pairs(arguments, f.inputs))
	f.values, f.flows = moved[:len(arguments)], moved[len(arguments):]
	f.mean = func(roots ...[]graph.Node) steady.Mean {
		e.State = g.Inputs(f.first, g.Slots()-f.first)
		return steady.NewMean(e, frequencies, roots...)
	}
	return f
}

// program evaluates expressions of a field's inputs.
type program struct {
	code                  *tape.Program
	routine               tape.Routine
	mean                  steady.Mean
	stateOf               []int
	first, results, count int
}

func (p *program) Bytes() int { return p.code.Bytes() + 24*p.count }

func (f field) compile(m *system.Model, roots []graph.Node) *program {
	p := &program{mean: f.mean(roots), stateOf: f.stateOf, first: f.first, count: len(roots)}
	p.results = f.graph.Reserve(len(roots))
	source := tape.Source{Graph: f.graph}
	p.routine = source.Add(tape.Stores(p.results, roots))
	p.code = source.Compile(m.Target(false))
	return p
}

// visit gives the expressions at a steady state, at each of the times over which a mean is taken.
func (l *Linear) visit(ctx context.Context, p *program, frame *tape.Frame, x []float64, see func(weight float64, values []float64)) error {
	frame.Write(0, l.model.Values)
	for i, state := range p.stateOf {
		frame.Set(p.first+i, x[state])
	}
	return p.mean.Over(ctx, l.forcing, frame, func(weight float64) {
		frame.Run(p.routine)
		see(weight, frame.Slice(p.results, p.count))
	})
}

func (l *Linear) average(ctx context.Context, p *program, frame *tape.Frame, x []float64) ([]float64, error) {
	sums := make([]float64, p.count)
	return sums, l.visit(ctx, p, frame, x, func(weight float64, values []float64) { floats.AddScaled(sums, weight, values) })
}

// jacobianProgram gives the entries of F's Jacobian, then the lags, then the flows.
type jacobianProgram struct {
	*program
	jacobian graph.Jacobian
	lags     int
}

// Linear linearises a model's mean rates, for its values at the time of each call.
type Linear struct {
	jacobianProgram
	model   *system.Model
	forcing *steady.Forcing
	frame   *tape.Frame
}

// NewLinear prepares for a model's steady states.
func NewLinear(m *system.Model, forcing *steady.Forcing) (*Linear, error) {
	p, err := system.Derive(m, func() (jacobianProgram, error) {
		f := newField(m)
		jacobian := f.graph.Jacobian(f.values, f.inputs)
		return jacobianProgram{f.compile(m, slices.Concat(jacobian.Values(), f.lags, f.flows)), jacobian, len(f.lags)}, nil
	}, "linearisation")
	if err != nil {
		return nil, err
	}
	return &Linear{p, m, forcing, p.code.NewFrame()}, nil
}

// Forced reports whether the forcing has any effect at x. Seasons of amplitude zero have none.
func (l *Linear) Forced(ctx context.Context, x []float64) (forced bool, err error) {
	if l.forcing.Period == 0 {
		return false, nil
	}
	var first []float64
	err = l.visit(ctx, l.program, l.frame, x, func(_ float64, values []float64) {
		flows := values[len(l.jacobian.Entries)+l.lags:]
		if first == nil {
			first = make([]float64, len(flows))
			copy(first, flows[:len(l.model.Flows)]) // so that a campaign counts if it moves anyone
		}
		for i, rate := range flows {
			forced = forced || math.Abs(rate-first[i]) > 1e-14*math.Abs(rate)
		}
	})
	return forced, err
}

// ErrNotSmooth reports a state at which the equations cannot be linearised.
var ErrNotSmooth = errors.New("a rate has no finite derivative there")

func (l *Linear) matrixAt(ctx context.Context, x []float64) (*matrix, error) {
	values, err := l.average(ctx, l.program, l.frame, x)
	if err != nil {
		return nil, err
	}
	m, lags := l.model, values[len(l.jacobian.Entries):]
	a := &matrix{variables: make([]variable, l.jacobian.Size)}
	for i, state := range l.stateOf {
		switch v := &a.variables[i]; {
		case i < m.People:
			*v = variable{kind: compartment, infected: m.Infected[state]}
		case !(lags[i-m.People] >= 0 && lags[i-m.People] <= math.MaxFloat64):
			return nil, errors.New("a lag is negative or undefined")
		case i < m.States():
			*v = variable{kind: window, lag: lags[i-m.People]}
		default:
			*v = variable{kind: delayed, lag: lags[i-m.People]}
		}
	}
	for i, e := range l.jacobian.Entries {
		if v := a.variables[e.Row]; values[i]-values[i] != 0 {
			return nil, ErrNotSmooth
		} else if values[i] != 0 && (v.kind != window || v.lag > 0) {
			a.add(e.Row, e.Column, values[i])
		}
	}
	for i, v := range a.variables {
		if v.remembers() && v.lag == 0 {
			a.variables[i].kind = sum
			a.add(i, i, -1)
		}
	}
	return a, nil
}

// Inverse returns a function that replaces v with (shift − J)⁻¹ v, where J is the Jacobian at x of a model
// without delays. It is nil when there is no such inverse.
func (l *Linear) Inverse(ctx context.Context, x []float64, shift float64) func(v []float64) {
	a, err := l.matrixAt(ctx, x)
	if err != nil || l.model.HasDelays() {
		return nil
	}
	lu := sparse.NewLU[float64](a.pattern())
	if !lu.FactorDiagonal(append(slices.Repeat([]float64{shift}, len(x)), make([]float64, len(a.variables)-len(x))...), a.values) {
		return nil
	}
	return lu.Solve
}

// Filling marks the compartments that go on filling or emptying at a steady state, such as a count of the dead.
func (l *Linear) Filling(ctx context.Context, x []float64) ([]bool, error) {
	values, err := l.average(ctx, l.program, l.frame, x)
	if err != nil {
		return nil, err
	}
	m, rates := l.model, values[len(l.jacobian.Entries)+l.lags:]
	net, gross, filling := make([]float64, m.People), make([]float64, m.People), make([]bool, m.States())
	move := func(source, target int) {
		for i, state := range [...]int{source, target} {
			if state != system.Outside {
				net[state] += float64(2*i-1) * rates[0]
				gross[state] += math.Abs(rates[0])
			}
		}
		rates = rates[1:]
	}
	for _, flow := range m.Flows {
		move(flow.Source, flow.Target)
	}
	for _, t := range m.Transfers {
		for k, source := range t.Sources {
			move(source, t.Targets[k])
		}
	}
	for i := range net {
		filling[i] = math.Abs(net[i]) > 1e-6*gross[i]
	}
	for i, e := range l.jacobian.Entries { // what any rate depends on has settled
		if e.Column < m.People && values[i] != 0 {
			filling[e.Column] = false
		}
	}
	return filling, nil
}
