package chance

import (
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
)

// fastest is the total rate past which a run is refused.
const fastest = 1e100

// attemptStores is one attempt at an event (Gillespie 1977; Lewis and Shedler 1979). The wait is drawn at a bound on the
// total rate, made with the upper bounds of the flows that depend on time. A point below that bound then picks a flow
// by the rates at the new time, or falls above them all, and nothing happens.
func (c *compiler) attemptStores(upper []graph.Node) []tape.Store {
	time, stop := c.Input(c.time), c.Input(c.stop)
	var sums []graph.Node
	total := graph.Zero
	accumulate := func(rates []graph.Node) {
		for _, rate := range rates {
			total = c.Add(total, c.Mul(c.Input(c.exact+len(sums)), rate))
			sums = append(sums, total)
		}
	}
	accumulate(c.propensities[:c.firstTimed])
	bound := c.Add(total, c.Const(1e-300)) // never −0, which would give a wait of −∞
	for j, rate := range upper {
		bound = c.Add(bound, c.Mul(c.Input(c.exact+c.firstTimed+j), rate))
	}
	bounded := c.Apply(graph.Less, bound, c.Const(fastest))
	due := c.Sub(time, c.Div(c.Apply(graph.Log, c.Input(c.waiting)), bound))
	next := c.Apply(graph.Select, bounded, c.Apply(graph.Min, due, stop), time)

	then := c.at(next, slices.Concat(c.propensities[c.firstTimed:], c.tolerated))
	accumulate(then[:len(upper)])
	lowest := c.Reduce(graph.Min, then[len(upper):])
	sound := c.Mul(c.Mul(bounded, c.Apply(graph.Less, total, c.Const(fastest))), c.Apply(graph.LessEqual, c.Input(c.floor), lowest))
	happens := c.Mul(sound, c.Apply(graph.Less, due, stop))
	point := c.Apply(graph.Select, happens, c.Mul(c.Input(c.choice), bound), c.Const(huge))
	countdown := c.Sub(c.Input(c.countdown), happens)

	// All that reads the time or the state is stored before they are.
	return slices.Concat([]tape.Store{
		{Slot: c.sound, Value: sound},
		{Slot: c.countdown, Value: countdown},
		{Slot: c.attention, Value: c.Add(c.Sub(graph.One, happens), c.Apply(graph.LessEqual, countdown, graph.Zero))},
	}, c.watchStores(next), []tape.Store{{Slot: c.time, Value: next}}, c.moveStores(point, sums))
}

// at gives expressions at another time.
func (c *compiler) at(time graph.Node, roots []graph.Node) []graph.Node {
	return c.Substitute(roots, map[graph.Node]graph.Node{c.Input(c.time): time})
}

// watchStores keep the peaks and the integrals, over a wait that ends at next.
func (c *compiler) watchStores(next graph.Node) (stores []tape.Store) {
	time := c.Input(c.time)
	date := c.Apply(graph.Max, time, c.Input(c.leapEnd))
	for i, value := range c.peaked {
		record := c.Apply(graph.Less, c.Input(c.peaks+i), value)
		stores = append(stores,
			tape.Store{Slot: c.peakTimes + i, Value: c.Apply(graph.Select, record, date, c.Input(c.peakTimes+i))},
			tape.Store{Slot: c.peaks + i, Value: c.Apply(graph.Max, value, c.Input(c.peaks+i))})
	}
	stores = append(stores, tape.Store{Slot: c.leapEnd, Value: time})
	wait := c.Mul(c.Input(c.integrating), c.Sub(next, time))
	for i, value := range c.at(c.Scale(0.5, c.Add(time, next)), c.integrated) {
		stores = append(stores, tape.Store{Slot: c.integrals + i, Value: c.Add(c.Input(c.integrals+i), c.Mul(wait, value))})
	}
	for _, o := range c.overrides {
		stores = append(stores, tape.Store{Slot: o.slot, Value: c.Apply(graph.Max, o.by, c.Input(o.slot))})
	}
	return stores
}

// moveStores move one person along the flow whose part of the running sums holds the point.
func (c *compiler) moveStores(point graph.Node, sums []graph.Node) (stores []tape.Store) {
	events, earlier := slices.Clone(c.flows), graph.Zero
	for j, sum := range sums {
		reached := c.Apply(graph.Less, point, sum)
		events[j].Rate, earlier = c.Sub(reached, earlier), reached
		if events[j].Infection || c.model.Spec.Flows[events[j].Index].Name != "" {
			stores = append(stores, tape.Store{Slot: c.counts + j, Value: c.Add(c.Input(c.counts+j), events[j].Rate)})
		}
	}
	for i, change := range system.NetRates(c.Graph, events, c.model.People) {
		stores = append(stores, tape.Store{Slot: c.state + i, Value: c.Add(c.Input(c.state+i), change)})
	}
	return stores
}
