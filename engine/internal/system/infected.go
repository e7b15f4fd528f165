package system

import (
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
)

// findInfected marks the compartments that lie between an infection flow and its cause: those that the
// newly infected can reach, and from which one can reach a compartment that infections are proportional to.
func (b *builder) findInfected() {
	infected := make([]bool, len(b.Compartments))
	for i, name := range b.spec.Infected {
		field := fault.At(b.paths.custom("infected"), i)
		if c, group, err := b.findCompartment(name); b.faults.Check(field, err) {
			if infected[c] = true; group != AllGroups {
				b.faults.Add(field, "takes a bare name")
			}
		}
	}
	if len(b.spec.Infected) == 0 && slices.ContainsFunc(b.Flows, func(f Flow) bool { return f.Infection }) {
		infected = b.upstreamOfCause(b.downstreamOfInfection())
	}
	for _, flow := range b.Flows {
		if flow.Infection && len(b.spec.Infected) > 0 && !infected[b.compartmentOf(flow.Target)] {
			b.faults.Add(b.paths.custom("infected"), "must include %s, which an infection flow enters", b.Compartments[b.compartmentOf(flow.Target)])
			break
		}
	}
	b.Infected = b.statesOf(b.g, infected)
}

func (b *builder) compartmentOf(state int) int { return state % len(b.Compartments) }

// statesOf marks the states of the marked compartments, and the windows that vanish with them.
func (b *builder) statesOf(g *graph.Graph, compartments []bool) []bool {
	states := make([]bool, b.States())
	for state := range b.People {
		states[state] = compartments[b.compartmentOf(state)]
	}
	for _, w := range b.Windows {
		if b.work += g.Len() + len(states); b.work > 100*b.limits.Operations {
			panic(graph.ErrTooLarge)
		}
		states[w.State] = b.Without(g, states, []graph.Node{w.Of})[0] == graph.Zero
	}
	return states
}

// Without rewrites expressions for the marked states being zero, now and in the past. What then vanishes
// is graph.Zero.
func (s *System) Without(g *graph.Graph, states []bool, roots []graph.Node) []graph.Node {
	zeroed := map[graph.Node]bool{}
	for state, n := range s.equations.State {
		zeroed[n] = states[state]
	}
	for _, d := range s.equations.Delays {
		zeroed[d.Value] = states[d.State]
	}
	own := graph.Node(s.equations.Graph.Len())
	return g.Rewrite(roots, func(n graph.Node, args [3]graph.Node) (graph.Node, bool) {
		// A model's own I^α vanishes with I. Its derivative's I^(α−1) need not.
		power := g.Op(n) == graph.Pow && n < own && args[0] == graph.Zero && g.Args(n)[0] != graph.Zero
		return graph.Zero, zeroed[n] || power
	})
}

func (b *builder) flowRates() []graph.Node {
	rates := make([]graph.Node, len(b.Flows))
	for i, flow := range b.Flows {
		rates[i] = flow.Rate
	}
	return rates
}

// downstreamOfInfection follows people from the infection flows until they are susceptible again. It also
// follows what they shed: a flow from outside that vanishes without them.
func (b *builder) downstreamOfInfection() []bool {
	reached, susceptible := make([]bool, len(b.Compartments)), make([]bool, len(b.Compartments))
	onward := make([][]int, len(b.Compartments))
	for _, flow := range b.Flows {
		if flow.Source != Outside && flow.Target != Outside {
			source := b.compartmentOf(flow.Source)
			onward[source] = append(onward[source], b.compartmentOf(flow.Target))
			susceptible[source] = susceptible[source] || flow.Infection
		}
	}
	var visit func(c int)
	visit = func(c int) {
		if !reached[c] {
			reached[c] = true
			for _, next := range onward[c] {
				if !susceptible[next] {
					visit(next)
				}
			}
		}
	}
	for _, flow := range b.Flows {
		if flow.Infection {
			visit(b.compartmentOf(flow.Target))
		}
	}
	g := b.g.Fork()
	for grown := true; grown; {
		if b.work += 10 * g.Len(); b.work > 100*b.limits.Operations {
			panic(graph.ErrTooLarge)
		}
		grown = false
		for i, rate := range b.Without(g, b.statesOf(g, reached), b.flowRates()) {
			if flow := b.Flows[i]; flow.Source == Outside && rate == graph.Zero && flow.Rate != graph.Zero {
				if c := b.compartmentOf(flow.Target); !reached[c] && !susceptible[c] {
					visit(c)
					grown = true
				}
			}
		}
	}
	return reached
}

// upstreamOfCause keeps the candidates that an infection enters, or that feed what infections depend on.
func (b *builder) upstreamOfCause(candidates []bool) []bool {
	g := b.g.Fork()
	states := b.statesOf(g, candidates)
	// A compartment in a denominator, as R is in S·I/N, dilutes infection and does not cause it.
	rates := g.Rewrite(b.Steady(g, b.flowRates()), func(n graph.Node, args [3]graph.Node) (graph.Node, bool) {
		if g.Op(n) == graph.Div && g.Op(args[0]) == graph.Const {
			return 0, false
		}
		return args[0], g.Op(n) == graph.Div
	})
	first := g.Reserve(len(b.Compartments))
	seeds := map[graph.Node]graph.Node{}
	for state, n := range b.equations.State[:b.People] {
		if states[state] {
			seeds[n] = g.Input(first + b.compartmentOf(state))
		}
	}
	for _, w := range b.Windows {
		seeds[b.equations.State[w.State]] = g.Tangent(b.Steady(g, []graph.Node{w.Of}), seeds)[0]
	}
	linear := b.Without(g, states, g.Tangent(rates, seeds))

	into := make([][]int, len(b.Compartments))
	for i, flow := range b.Flows {
		if flow.Target != Outside {
			into[b.compartmentOf(flow.Target)] = append(into[b.compartmentOf(flow.Target)], i)
		}
	}
	infected, seen := make([]bool, len(b.Compartments)), make([]bool, g.Len())
	var keep func(c int)
	var trace func(n graph.Node)
	keep = func(c int) {
		if candidates[c] && !infected[c] {
			infected[c] = true
			for _, i := range into[c] {
				if trace(linear[i]); b.Flows[i].Source != Outside {
					keep(b.compartmentOf(b.Flows[i].Source))
				}
			}
		}
	}
	trace = func(n graph.Node) {
		if !seen[n] {
			if seen[n] = true; g.Op(n) == graph.Input && g.Slot(n) >= first {
				keep(g.Slot(n) - first)
			}
			for _, arg := range g.Args(n) {
				trace(arg)
			}
		}
	}
	for _, flow := range b.Flows {
		if flow.Infection {
			keep(b.compartmentOf(flow.Target))
		}
	}
	return infected
}
