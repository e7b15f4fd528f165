// Package generation computes reproduction numbers from the equations of the infected, linearised where
// there are none: y' = (F − V) y, with F the new infections.
package generation

import (
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// linear is a model's n states followed by a small disturbance y of each. The disturbances' rates are −V y.
type linear struct {
	ode.Equations
	n          int
	infections []graph.Node // F y, for each of the n
	// active are the infected states whose disturbance bears on new infections.
	active []int
}

// linearise splits the flows into new infections and the rest. A steady linearisation replaces the windows'
// rates by their distance from the steady value.
func linearise(m *system.Model, e ode.Equations, flows []system.Flow, steady bool) linear {
	g, n := e.Graph, m.States()
	echoes := echoesInfection(m, e)
	var infections, others []system.Flow
	for _, flow := range flows {
		touchesInfected := flow.Source != system.Outside && m.Infected[flow.Source] || flow.Target != system.Outside && m.Infected[flow.Target]
		switch {
		case flow.Infection:
			entering, leaving := flow, flow
			entering.Source, leaving.Target = system.Outside, system.Outside
			infections, others = append(infections, entering), append(others, leaving)
		case echoes[flow.Rate] && touchesInfected:
			infections = append(infections, flow)
		default:
			others = append(others, flow)
		}
	}
	rates := append(system.NetRates(g, others, m.People), e.Rates[m.People:]...)
	if steady {
		rates = m.SettledWindows(g, rates)
	}
	e.Rates, e.Integrands = rates, system.NetRates(g, infections, n)
	l := linear{Equations: e.WithTangents([]map[graph.Node]graph.Node{nil}, ode.Normwise), n: n}

	// Only the infected are disturbed.
	calm := map[graph.Node]graph.Node{}
	for state, infected := range m.Infected {
		if !infected {
			calm[l.State[n+state]] = graph.Zero
		}
	}
	for _, d := range l.Delays {
		if d.State >= n && !m.Infected[d.State-n] {
			calm[d.Value] = graph.Zero
		}
	}
	l.Equations = l.Map(func(roots []graph.Node) []graph.Node {
		return dropSecondOrder(m, g, g.Slot(l.State[n]), m.FromAbove(g, m.Infected, g.Substitute(roots, calm)))
	})
	l.infections, l.Integrands = l.Integrands[n:], nil
	l.findActive(m)
	return l
}

// echoesInfection marks the expressions that read the past of a susceptible compartment. A flow of the
// infected that does so, such as the end of a fixed latent period, is an infection seen a lag later, and
// scales with transmission as the infection itself does.
func echoesInfection(m *system.Model, e ode.Equations) []bool {
	susceptible := make([]bool, m.States())
	for _, flow := range m.Flows {
		if flow.Infection && flow.Source != system.Outside && !m.Infected[flow.Source] {
			susceptible[flow.Source] = true
		}
	}
	past := make([]bool, e.Graph.Slots())
	for _, d := range e.Delays {
		past[e.Graph.Slot(d.Value)] = susceptible[d.State]
	}
	return e.Graph.Depends(func(slot int) bool { return past[slot] })
}

// dropSecondOrder removes the terms that vanish without disease. The coefficients that remain keep their
// full form, so that N still counts the infected when it is evaluated during an epidemic.
func dropSecondOrder(m *system.Model, g *graph.Graph, firstDisturbance int, roots []graph.Node) []graph.Node {
	needed := g.Needed(roots)
	vanishes := make([]bool, g.Len())
	for i, n := range m.Without(g, m.Infected, needed) {
		vanishes[needed[i]] = n == graph.Zero
	}
	disturbed := g.Depends(func(slot int) bool { return slot >= firstDisturbance })
	return g.Rewrite(roots, func(n graph.Node, _ [3]graph.Node) (graph.Node, bool) {
		if vanishes[n] {
			return graph.Zero, true
		}
		return n, !disturbed[n]
	})
}

func (l *linear) findActive(m *system.Model) {
	g := l.Graph
	stateOf := map[graph.Node]int{}
	for state, n := range l.State[l.n:] {
		stateOf[n] = state
	}
	for _, d := range l.Delays {
		if d.State >= l.n {
			stateOf[d.Value] = d.State - l.n
		}
	}
	var pending []graph.Node
	for state, infected := range m.Infected {
		if infected {
			pending = append(pending, l.infections[state])
		}
	}
	seen, active := make([]bool, g.Len()), make([]bool, l.n)
	for len(pending) > 0 {
		n := pending[len(pending)-1]
		if pending = pending[:len(pending)-1]; seen[n] {
			continue
		}
		seen[n], pending = true, append(pending, g.Args(n)...)
		if state, ok := stateOf[n]; ok && !active[state] {
			active[state], l.active = true, append(l.active, state)
			pending = append(pending, l.Rates[l.n+state])
		}
	}
	slices.Sort(l.active)
}

// pick takes the active states' entries from a list that has one for each of the n.
func (l *linear) pick(nodes []graph.Node) []graph.Node {
	picked := make([]graph.Node, len(l.active))
	for i, state := range l.active {
		picked[i] = nodes[state]
	}
	return picked
}
