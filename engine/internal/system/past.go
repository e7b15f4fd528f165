package system

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
)

// past is the builder's record of delays and windows.
type past struct {
	stateOf     map[graph.Node]int // windows included
	delayOf     map[graph.Node]ode.Delay
	delayed     map[[2]graph.Node]graph.Node // by state and lag
	windowRates []graph.Node
	frozen      []graph.Node // lags and delayed expressions
	work        int
}

// prepareLookBack checks the arguments of delay or integral.
func (b *builder) prepareLookBack(x, lag graph.Node) error {
	if b.stateOf == nil {
		b.stateOf, b.delayOf, b.delayed = map[graph.Node]int{}, map[graph.Node]ode.Delay{}, map[[2]graph.Node]graph.Node{}
		for state, n := range b.equations.State {
			b.stateOf[n] = state
		}
	}
	// Each look back passes over the graph, so that a great many of them would take minutes.
	if b.work += b.g.Len(); b.work > 100*b.limits.Operations {
		panic(graph.ErrTooLarge)
	}
	b.frozen = append(b.frozen, x, lag)
	moves := func(n graph.Node) bool {
		_, isState := b.stateOf[n]
		_, isDelay := b.delayOf[n]
		return isState || isDelay || n == b.equations.Time
	}
	if slices.ContainsFunc(b.g.Needed(b.bare([]graph.Node{lag})), moves) {
		return errors.New("a lag must be a number or an expression of parameters")
	}
	if value, constant := b.g.Value(lag); constant && !(value >= 0) {
		return fmt.Errorf("a lag must be 0 or more, not %g", value)
	}
	return nil
}

// bare takes the schedules and controls off the parameters in expressions.
func (b *builder) bare(roots []graph.Node) []graph.Node {
	if len(b.overlaid) == 0 {
		return roots
	}
	return b.g.Rewrite(roots, func(n graph.Node, args [3]graph.Node) (graph.Node, bool) { return args[2], b.overlaid[n] })
}

// Delay implements formula.Scope. The delay is pushed down to the states, so that only they need a history.
func (b *builder) Delay(x, lag graph.Node) (graph.Node, error) {
	if err := b.prepareLookBack(x, lag); err != nil {
		return 0, err
	}
	return b.g.Rewrite([]graph.Node{x}, func(n graph.Node, _ [3]graph.Node) (graph.Node, bool) {
		if state, ok := b.stateOf[n]; ok {
			return b.delayedState(state, lag), true
		} else if d, ok := b.delayOf[n]; ok {
			return b.delayedState(d.State, b.g.Add(d.Lag, lag)), true
		} else if n == b.equations.Time {
			return b.g.Sub(n, lag), true
		}
		return 0, false
	})[0], nil
}

func (b *builder) delayedState(state int, lag graph.Node) graph.Node {
	key := [2]graph.Node{b.equations.State[state], lag}
	if lag == graph.Zero {
		return key[0]
	}
	if _, known := b.delayed[key]; !known {
		d := ode.Delay{Value: b.g.Input(b.g.Reserve(1)), State: state, Lag: lag}
		b.delayed[key], b.delayOf[d.Value], b.equations.Delays = d.Value, d, append(b.equations.Delays, d)
	}
	return b.delayed[key]
}

// Integral implements formula.Scope.
func (b *builder) Integral(x, lag graph.Node) (graph.Node, error) {
	leaving, err := b.Delay(x, lag)
	if err != nil {
		return 0, err
	}
	e := &b.equations
	if i := slices.IndexFunc(b.Windows, func(w Window) bool { return w.Of == x && w.Lag == lag }); i >= 0 {
		return e.State[b.Windows[i].State], nil
	}
	if b.States() >= b.limits.States {
		return 0, fmt.Errorf("with its integrals the model is past the limit of %d states", b.limits.States)
	}
	n := b.g.Input(b.g.Reserve(1))
	b.stateOf[n] = b.States()
	b.Windows, b.windowRates = append(b.Windows, Window{b.States(), x, lag}), append(b.windowRates, b.g.Sub(x, leaving))
	e.State, e.Names = append(e.State, n), append(e.Names, "an integral over a lag")
	return n, nil
}

// finishPast adds the windows' rates and initial values, and notes what may not change with time.
func (b *builder) finishPast() {
	e := &b.equations
	e.Rates = append(e.Rates, b.windowRates...)
	b.timed = b.g.Reads(b.frozen)
	var lags, openings []graph.Node
	for _, d := range e.Delays {
		lags = append(lags, d.Lag)
	}
	for _, w := range b.Windows {
		openings = append(openings, b.opening(w))
	}
	b.lags, b.openings = b.g.Enclose(lags), b.g.Enclose(openings)
}

// opening is a window's value at the start, when the past equals the initial state.
func (b *builder) opening(w Window) graph.Node {
	g, time := b.g, b.equations.Time
	x := g.Rewrite([]graph.Node{w.Of}, func(n graph.Node, _ [3]graph.Node) (graph.Node, bool) {
		d, delayed := b.delayOf[n]
		if state, ok := b.stateOf[n]; delayed && d.State < b.People {
			return b.equations.State[d.State], true
		} else if delayed {
			return b.opening(b.Windows[d.State-b.People]), true
		} else if ok && state >= b.People {
			return b.opening(b.Windows[state-b.People]), true
		}
		return 0, false
	})
	if !g.Reads(x)[g.Slot(time)] {
		return g.Mul(w.Lag, x[0])
	}
	const points = 32
	places, weights, terms := make([]float64, points), make([]float64, points), make([]graph.Node, points)
	quad.Legendre{}.FixedLocations(places, weights, 0, 1)
	for i := range terms {
		terms[i] = g.Scale(weights[i], g.Substitute(x, map[graph.Node]graph.Node{time: g.Sub(time, g.Scale(places[i], w.Lag))})[0])
	}
	return g.Mul(w.Lag, g.Sum(terms))
}

// Steady rewrites expressions for a state that has always been the same: delayed values become present ones.
// The graph is one from Equations.
func (s *System) Steady(g *graph.Graph, roots []graph.Node) []graph.Node {
	if !s.HasDelays() {
		return roots
	}
	present := map[graph.Node]graph.Node{}
	for _, d := range s.equations.Delays {
		present[d.Value] = s.equations.State[d.State]
	}
	return g.Substitute(roots, present)
}

// SettledWindows gives each window, in place of its rate, its distance from its steady value. Rates must
// have a place for every state.
func (s *System) SettledWindows(g *graph.Graph, rates []graph.Node) []graph.Node {
	rates = slices.Clone(rates)
	for _, w := range s.Windows {
		rates[w.State] = g.Sub(g.Mul(w.Lag, w.Of), s.equations.State[w.State])
	}
	return rates
}
