// Package chance runs a model's flows as random events between whole people.
//
// Events happen one at a time by Gillespie's direct method, thinned where rates depend on time. Where that would be
// slow, the flows between large compartments leap, and the rest stay exact. One event is one routine without
// branches, so that each lane advances a replicate of its own.
package chance

import (
	"slices"
	"strconv"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
	"github.com/rubeola-project/rubeola/engine/internal/timeline"
)

// Watch is what a run reports, besides its infections and whether they died out.
type Watch struct {
	// Values are read at an instant; a flow gives its count since the last reading. Totals are a flow's count over
	// the run, or another output's integral. Peaks are highest values, and for a flow highest rates.
	Values, Totals, Peaks []system.Output
}

// layout names the slots of a frame.
type layout struct {
	// Slots from here on change within a stretch.
	time, state, results int
	// For each flow: 1 if it happens event by event and 0 if it leaps, and its count so far.
	exact, counts int
	// The times between which the rates' bounds hold.
	windowFrom, windowTo int
	// An attempt at an event takes two uniform numbers. It asks for attention when it reaches the stop, when the
	// countdown ends, or when it is not sound: a rate is below the floor or undefined, or has no bound.
	waiting, choice, stop, countdown, floor, attention, sound int
	// Integrals grow only while integrating is 1. A peak that a leap has just made is dated at the leap's end.
	peaks, peakTimes, integrals, integrating, leapEnd int
}

// Program is a model compiled for random runs. It is safe for concurrent use.
type Program struct {
	layout
	code     *tape.Program
	switches timeline.Switches
	// flows has those that depend on time last, from firstTimed on.
	flows      []system.Flow
	firstTimed int
	// timedWatch reports that a peak or an integral depends on time, and so changes between events.
	timedWatch bool
	// burst is how many events pass between looks at a run.
	burst int

	attempt, rates, relaxations, seasons, bounds, observe tape.Routine
	transfers                                             []tape.Routine

	values, totals        []reading
	infections            []int
	peakCount, integrands int
	overrides             []override
}

// reading says where an output is found: in the counts of some flows, or else at a place among its kind.
type reading struct {
	counted bool
	flows   []int
	place   int
}

// Bytes is about the memory that the program holds.
func (p *Program) Bytes() int { return p.code.Bytes() + 100*len(p.flows) }

// Lanes is how many runs the program advances at once.
func (p *Program) Lanes() int { return p.code.Target().Lanes() }

// Compile returns the program for a model that has passed CheckModel. Its results are the same with and without lanes.
func Compile(m *system.Model, watch Watch, lanes bool) (*Program, error) {
	key := []string{"chance", strconv.FormatBool(lanes)}
	for _, outputs := range [][]system.Output{watch.Values, watch.Totals, watch.Peaks} {
		key = append(key, strconv.Itoa(len(outputs)))
		for _, output := range outputs {
			key = append(key, output.Name)
		}
	}
	return system.Derive(m, func() (*Program, error) { return compile(m, watch, m.Target(lanes)), nil }, key...)
}

// compiler holds a program's expressions, over its own slots.
type compiler struct {
	*graph.Graph
	*Program
	model                           *system.Model
	observed, peaked, integrated    []graph.Node
	amounts                         [][]graph.Node // for each transfer: its amount, its efficacy, and those it moves
	signed, propensities, tolerated []graph.Node   // for each flow; see settleRates
}

func compile(m *system.Model, watch Watch, target tape.Target) *Program {
	c := &compiler{Program: &Program{}, model: m}
	c.adopt(watch)
	c.settleRates()
	c.burst = min(max(2_000_000/c.Len(), 1), 256)

	b := newBounder(c.Graph, c.time, c.state, m.People, c.Input(c.windowFrom), c.Input(c.windowTo))
	var lower, upper []graph.Node
	for _, r := range b.bound(c.signed[c.firstTimed:]) {
		lower, upper = append(lower, r.lo), append(upper, c.Apply(graph.Max, graph.Zero, r.hi))
	}
	source := tape.Source{Graph: c.Graph, Varies: func(slot int) bool { return slot >= c.time }}
	c.attempt, c.seasons = source.Add(c.attemptStores(upper)), source.Add(b.held)
	c.bounds = source.Add(tape.Stores(c.results, slices.Concat(lower, upper)))
	c.rates = source.Add(tape.Stores(c.results, c.tolerated))
	c.relaxations = source.Add(tape.Stores(c.results, c.diagonal()))
	c.observe = source.Add(tape.Stores(c.results, c.observed))
	for _, amounts := range c.amounts {
		c.transfers = append(c.transfers, source.Add(tape.Stores(c.results, amounts)))
	}
	c.code = source.Compile(target)
	return c.Program
}

// adopt orders the flows, lays out the frame and moves the expressions onto it.
func (c *compiler) adopt(watch Watch) {
	m, e := c.model, c.model.Equations()
	c.Graph = e.Graph
	var rates []graph.Node
	for _, flow := range m.Flows {
		rates = append(rates, flow.Rate)
	}
	for _, output := range watch.Peaks {
		c.peaked = append(c.peaked, output.Node)
	}
	c.values, c.observed = readings(watch.Values)
	c.totals, c.integrated = readings(watch.Totals)
	c.peakCount, c.integrands = len(c.peaked), len(c.integrated)
	moves := c.Reads(e.State)
	c.transform(func(roots []graph.Node) []graph.Node {
		c.switches, roots = timeline.FindSwitches(c.Graph, e.Time, func(slot int) bool { return moves[slot] }, roots)
		return roots
	}, &rates, &c.peaked, &c.integrated)

	c.layOut()
	lists := []*[]graph.Node{&rates, &c.peaked, &c.integrated, &c.observed}
	c.amounts = make([][]graph.Node, len(m.Transfers))
	for i, t := range m.Transfers {
		c.amounts[i] = append([]graph.Node{t.Amount, t.Efficacy}, t.Moved...)
		lists = append(lists, &c.amounts[i])
	}
	moved := graph.Pairs(append([]graph.Node{e.Time}, e.State...), c.Inputs(c.time, 1+m.People))
	c.transform(func(roots []graph.Node) []graph.Node { return c.Substitute(roots, moved) }, lists...)

	readsTime := c.Depends(func(slot int) bool { return slot == c.time })
	c.timedWatch = slices.ContainsFunc(slices.Concat(c.peaked, c.integrated), func(n graph.Node) bool { return readsTime[n] })
	for _, timed := range []bool{false, true} {
		c.firstTimed = len(c.flows)
		for i, flow := range m.Flows {
			if flow.Rate = rates[i]; readsTime[flow.Rate] == timed {
				c.flows = append(c.flows, flow)
			}
		}
	}
	c.findCounts(watch)
}

func (c *compiler) layOut() {
	m, flows := c.model, len(c.model.Flows)
	c.time, c.state = c.Reserve(1), c.Reserve(m.People)
	c.results = c.Reserve(max(2*flows, m.People, len(c.observed), 2+m.GroupCount()))
	c.exact, c.counts = c.Reserve(flows), c.Reserve(flows)
	c.peaks, c.peakTimes, c.integrals = c.Reserve(c.peakCount), c.Reserve(c.peakCount), c.Reserve(c.integrands)
	for _, slot := range []*int{
		&c.windowFrom, &c.windowTo, &c.waiting, &c.choice, &c.stop, &c.countdown, &c.floor, &c.attention, &c.sound, &c.integrating, &c.leapEnd,
	} {
		*slot = c.Reserve(1)
	}
}

// transform changes several lists of expressions in one pass over the graph.
func (c *compiler) transform(change func([]graph.Node) []graph.Node, lists ...*[]graph.Node) {
	var roots []graph.Node
	for _, list := range lists {
		roots = append(roots, *list...)
	}
	roots = change(roots)
	for _, list := range lists {
		*list, roots = slices.Clone(roots[:len(*list)]), roots[len(*list):]
	}
}

// readings also lists the expressions of the outputs that are not flows.
func readings(outputs []system.Output) (all []reading, nodes []graph.Node) {
	for _, output := range outputs {
		if all = append(all, reading{counted: output.Kind == system.FlowOutput, place: len(nodes)}); output.Kind != system.FlowOutput {
			nodes = append(nodes, output.Node)
		}
	}
	return all, nodes
}

func (c *compiler) findCounts(watch Watch) {
	m, named := c.model, map[string][]int{}
	for j, flow := range c.flows {
		if flow.Infection {
			c.infections = append(c.infections, j)
		}
		if name := m.Spec.Flows[flow.Index].Name; name != "" {
			if named[name] = append(named[name], j); len(m.Groups) > 0 {
				name += "[" + m.Groups[flow.Group] + "]"
				named[name] = append(named[name], j)
			}
		}
	}
	for i, output := range watch.Values {
		c.values[i].flows = named[output.Name]
	}
	for i, output := range watch.Totals {
		c.totals[i].flows = named[output.Name]
	}
}

// diagonal is how fast each compartment's net rate responds to the compartment itself.
func (c *compiler) diagonal() []graph.Node {
	diagonal := make([]graph.Node, c.model.People)
	for _, e := range c.Jacobian(system.NetRates(c.Graph, c.flows, len(diagonal)), c.Inputs(c.state, len(diagonal))).Entries {
		if e.Row == e.Column && e.Row < len(diagonal) {
			diagonal[e.Row] = c.Apply(graph.Abs, e.Value)
		}
	}
	return diagonal
}
