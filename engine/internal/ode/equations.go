// Package ode integrates differential equations that are given as expression graphs, with delays, jumps
// and running integrals. It knows nothing of epidemics.
package ode

import (
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
)

// Equations are State' = Rates. Any input other than time, the state and the delayed values is fixed
// between discontinuities.
type Equations struct {
	Graph *graph.Graph
	Time  graph.Node
	State []graph.Node
	Rates []graph.Node
	// Control says how the error of each state is judged.
	Control []Control
	// Names label the first states in errors.
	Names  []string
	Delays []Delay
	Jumps  []Jump
	// Integrands are integrated beside the state; see Solver.Take.
	Integrands []graph.Node
	// Observed are evaluated on request; see Solver.Observe.
	Observed []graph.Node
	// Crests, if there are any, let the solver skip Problem.OnStep for steps in which none of them falls
	// through zero. The rates of change of some outputs make it stop for their peaks alone.
	Crests []graph.Node
	// NonNegative does the same for steps that leave none of that many first states below Problem.Floor.
	NonNegative int

	freeIntegrands int // how many of the last integrands are derivatives, whose error is not judged
}

// Control is a way to judge a state's error.
type Control uint8

// The ways to judge an error.
const (
	Mixed    Control = iota // against the absolute plus the relative tolerance
	Relative                // against the state's own size, however small
	Normwise                // against the largest of all such states
	Free                    // not at all: the state follows the steps that others choose
)

// Delay makes the input Value stand for a state at an earlier time. The past equals the initial state.
type Delay struct {
	Value graph.Node
	State int
	Lag   graph.Node // fixed for a whole run
}

// Jump is a sudden change of some states.
type Jump struct {
	States []int
	Values []graph.Node
	// Reports are summed over the jump's rounds; see Solver.Tally.
	Reports []graph.Node
}

// WithTangents appends the derivatives along each direction, which seeds fixed inputs and may be empty.
// With n states, direction d's derivative of state i is state (d+1)·n + i, and likewise for the integrands
// and the observed. The caller supplies the derivatives' initial values. Lags and the times of
// discontinuities are taken not to move.
func (e Equations) WithTangents(directions []map[graph.Node]graph.Node, control Control) Equations {
	g, n, base := e.Graph, len(e.State), e
	e.State, e.Rates, e.Control = slices.Clone(e.State), slices.Clone(e.Rates), slices.Clone(e.Control)
	e.Integrands, e.Observed = slices.Clone(e.Integrands), slices.Clone(e.Observed)
	e.Delays, e.Jumps = slices.Clone(e.Delays), slices.Clone(e.Jumps)
	for _, direction := range directions {
		offset := len(e.State)
		e.State = append(e.State, g.Inputs(g.Reserve(n), n)...)
		e.Control = append(e.Control, slices.Repeat([]Control{control}, n)...)
		seeds := graph.Pairs(base.State, e.State[offset:])
		for input, seed := range direction {
			seeds[input] = seed
		}
		for _, d := range base.Delays {
			seeds[d.Value] = g.Input(g.Reserve(1))
			e.Delays = append(e.Delays, Delay{seeds[d.Value], offset + d.State, d.Lag})
		}
		tangent := base.Map(func(roots []graph.Node) []graph.Node { return g.Tangent(roots, seeds) })
		e.Rates = append(e.Rates, tangent.Rates...)
		e.Integrands = append(e.Integrands, tangent.Integrands...)
		e.freeIntegrands += len(tangent.Integrands)
		e.Observed = append(e.Observed, tangent.Observed...)
		for j, jump := range tangent.Jumps {
			e.Jumps[j].Values = slices.Concat(e.Jumps[j].Values, jump.Values)
			e.Jumps[j].States = slices.Clone(e.Jumps[j].States)
			for _, state := range jump.States {
				e.Jumps[j].States = append(e.Jumps[j].States, offset+state)
			}
		}
	}
	return e
}

// Keep drops all states but the listed ones. The inputs of the others become fixed, in the past too.
func (e Equations) Keep(states []int) Equations {
	kept := Equations{Graph: e.Graph, Time: e.Time, Integrands: e.Integrands, Observed: e.Observed}
	place := make(map[int]int, len(states))
	for i, state := range states {
		place[state] = i
		kept.State, kept.Rates = append(kept.State, e.State[state]), append(kept.Rates, e.Rates[state])
		kept.Control = append(kept.Control, e.Control[state])
		if state < len(e.Names) && len(kept.Names) == i {
			kept.Names = append(kept.Names, e.Names[state])
		}
	}
	present := map[graph.Node]graph.Node{}
	for _, d := range e.Delays {
		if i, ok := place[d.State]; ok {
			kept.Delays = append(kept.Delays, Delay{d.Value, i, d.Lag})
		} else {
			present[d.Value] = e.State[d.State]
		}
	}
	kept.Jumps = make([]Jump, len(e.Jumps))
	for j, jump := range e.Jumps {
		for k, state := range jump.States {
			if i, ok := place[state]; ok {
				kept.Jumps[j].States, kept.Jumps[j].Values = append(kept.Jumps[j].States, i), append(kept.Jumps[j].Values, jump.Values[k])
			}
		}
	}
	return kept.Map(func(roots []graph.Node) []graph.Node { return e.Graph.Substitute(roots, present) })
}

// Map transforms the rates, integrands, observed, crests and jumps in one pass over the graph.
func (e Equations) Map(transform func(roots []graph.Node) []graph.Node) Equations {
	e.Jumps = slices.Clone(e.Jumps)
	lists := []*[]graph.Node{&e.Rates, &e.Integrands, &e.Observed, &e.Crests}
	for j := range e.Jumps {
		lists = append(lists, &e.Jumps[j].Values, &e.Jumps[j].Reports)
	}
	var roots []graph.Node
	for _, list := range lists {
		roots = append(roots, *list...)
	}
	roots = transform(roots)
	for _, list := range lists {
		n := len(*list)
		*list, roots = roots[:n:n], roots[n:]
	}
	return e
}

func (e Equations) delayed() []graph.Node {
	values := make([]graph.Node, len(e.Delays))
	for i, d := range e.Delays {
		values[i] = d.Value
	}
	return values
}
