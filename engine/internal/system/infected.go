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
		onward, susceptible := b.routes()
		infected = b.upstreamOfCause(b.downstreamOfInfection(onward, susceptible))
		if b.dropRelapsing(onward, susceptible, infected) {
			infected = b.upstreamOfCause(b.downstreamOfInfection(onward, susceptible))
		}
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

// FromAbove rewrites the comparisons of zero with what vanishes with the marked states, so that at zero they
// come out as they do just above it. A derivative of max(I, 0) is then 1 where there are no infected.
func (s *System) FromAbove(g *graph.Graph, states []bool, roots []graph.Node) []graph.Node {
	var comparisons, operands []graph.Node
	for _, n := range g.Needed(roots) {
		if op := g.Op(n); op.Jumps() && op != graph.Floor && slices.Contains(g.Args(n), graph.Zero) {
			if x := max(g.Args(n)[0], g.Args(n)[1]); g.Op(x) != graph.Neg && g.Op(x) != graph.Sub && !g.Op(x).Jumps() {
				comparisons, operands = append(comparisons, n), append(operands, x)
			}
		}
	}
	if len(comparisons) == 0 {
		return roots
	}
	vanishes := map[graph.Node]bool{}
	for i, x := range s.Without(g, states, operands) {
		vanishes[comparisons[i]] = x == graph.Zero
	}
	return g.Rewrite(roots, func(n graph.Node, args [3]graph.Node) (graph.Node, bool) {
		switch {
		case !vanishes[n]:
			return 0, false
		case g.Op(n) == graph.Equal:
			return graph.Zero, true
		case args[0] == graph.Zero:
			return g.Apply(graph.LessEqual, args[0], args[1]), true
		}
		return g.Apply(graph.Less, args[0], args[1]), true
	})
}

func (b *builder) flowRates() []graph.Node {
	rates := make([]graph.Node, len(b.Flows))
	for i, flow := range b.Flows {
		rates[i] = flow.Rate
	}
	return rates
}

// routes lists, by compartment, where people go next and whether an infection draws on it.
func (b *builder) routes() (onward [][]int, susceptible []bool) {
	onward, susceptible = make([][]int, len(b.Compartments)), make([]bool, len(b.Compartments))
	for _, flow := range b.Flows {
		if flow.Source != Outside && flow.Target != Outside {
			source := b.compartmentOf(flow.Source)
			onward[source] = append(onward[source], b.compartmentOf(flow.Target))
			susceptible[source] = susceptible[source] || flow.Infection
		}
	}
	return onward, susceptible
}

// follow marks c and what people reach from it before they are susceptible again.
func follow(c int, onward [][]int, susceptible, reached []bool) {
	if !reached[c] {
		reached[c] = true
		for _, next := range onward[c] {
			if !susceptible[next] {
				follow(next, onward, susceptible, reached)
			}
		}
	}
}

// dropRelapsing unmarks the susceptible who still carry their infection, as the treated do in tuberculosis:
// they all came through the infection of people who never had it, and fall ill again without a new one.
func (b *builder) dropRelapsing(onward [][]int, susceptible, infected []bool) (dropped bool) {
	n := len(b.Compartments)
	relapses := make([]bool, n)
	for _, flow := range b.Flows {
		if flow.Source != Outside && flow.Target != Outside && !flow.Infection {
			source := b.compartmentOf(flow.Source)
			relapses[source] = relapses[source] || susceptible[source] && !infected[source] && infected[b.compartmentOf(flow.Target)]
		}
	}
	if !slices.Contains(relapses, true) {
		return false
	}
	for naive := range n {
		if !susceptible[naive] {
			continue
		} else if b.work += len(b.Flows) + n; b.work > 100*b.limits.Operations {
			panic(graph.ErrTooLarge)
		}
		reached, fromReached, fromElsewhere := make([]bool, n), make([]bool, n), make([]bool, n)
		for _, flow := range b.Flows {
			if flow.Infection && flow.Source != Outside && b.compartmentOf(flow.Source) == naive {
				follow(b.compartmentOf(flow.Target), onward, susceptible, reached)
			}
		}
		for _, flow := range b.Flows {
			switch target := b.compartmentOf(flow.Target); {
			case flow.Target == Outside:
			case flow.Source != Outside && reached[b.compartmentOf(flow.Source)]:
				fromReached[target] = true
			case flow.Source == Outside || b.compartmentOf(flow.Source) != target:
				fromElsewhere[target] = true
			}
		}
		for c := range n {
			if relapses[c] && fromReached[c] && !fromElsewhere[c] && !fromReached[naive] {
				susceptible[c], dropped = false, true
			}
		}
	}
	return dropped
}

// downstreamOfInfection follows people from the infection flows until they are susceptible again. It also
// follows what they shed: a flow from outside that vanishes without them.
func (b *builder) downstreamOfInfection(onward [][]int, susceptible []bool) []bool {
	reached := make([]bool, len(b.Compartments))
	for _, flow := range b.Flows {
		if flow.Infection {
			follow(b.compartmentOf(flow.Target), onward, susceptible, reached)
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
					follow(c, onward, susceptible, reached)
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
	linear := b.Without(g, states, b.FromAbove(g, states, g.Tangent(rates, seeds)))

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
