package chance

import (
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// override is a flow whose rate, as written, is sometimes replaced by zero. Its slot holds the largest such rate.
type override struct {
	slot    int
	by      graph.Node
	warning string
}

// settleRates gives each flow three expressions. The signed rate is as written, but zero out of an empty compartment.
// The propensity is that where it is positive. The tolerated rate is negative only where the run must be refused.
func (c *compiler) settleRates() {
	m := c.model
	moving := c.Depends(func(slot int) bool { return slot >= c.state })
	singular := c.singular(moving)
	searches := 100_000_000 / c.Len() // each substitution passes over the whole graph
	for _, flow := range c.flows {
		signed := flow.Rate
		if flow.Source != system.Outside {
			source := c.Input(c.state + flow.Source)
			proportional := c.proportional(flow.Rate, source, 12)
			if !proportional || singular[flow.Rate] {
				signed = c.Apply(graph.Select, source, flow.Rate, graph.Zero)
			}
			if !proportional {
				c.override(c.Sub(flow.Rate, signed), flow, "has a rate above 0 while its source is empty, and is stopped then")
			}
		}
		tolerated := signed
		// Births that stop at a ceiling, as ν(K − N) does, turn negative when whole people pass a K that is not whole.
		// In a group, the rounding of each compartment's start may add one more.
		if flow.Source == system.Outside && moving[flow.Rate] && searches > 0 {
			searches--
			target, excess := c.Input(c.state+flow.Target), 1
			if len(m.Groups) > 0 {
				excess = len(m.Compartments)
			}
			fewer := map[graph.Node]graph.Node{target: c.Sub(target, c.Const(float64(excess)))}
			if below := c.Substitute([]graph.Node{signed}, fewer)[0]; below != signed {
				tolerated = c.Apply(graph.Max, c.Apply(graph.Min, below, graph.Zero), signed)
				c.override(c.Neg(signed), flow, "turns negative where whole people just pass its ceiling, and is stopped then")
			}
		}
		c.signed, c.tolerated = append(c.signed, signed), append(c.tolerated, tolerated)
		c.propensities = append(c.propensities, c.Apply(graph.Max, graph.Zero, signed)) // this order lets NaN through
	}
}

func (c *compiler) override(by graph.Node, flow system.Flow, what string) {
	bare := func(state int) string { return c.model.Compartments[state%len(c.model.Compartments)] }
	c.overrides = append(c.overrides, override{c.Reserve(1), by, describe(flow, bare) + " " + what})
}

func describe(flow system.Flow, name func(state int) string) string {
	switch {
	case flow.Source == system.Outside:
		return "the flow into " + name(flow.Target)
	case flow.Target == system.Outside:
		return "the flow out of " + name(flow.Source)
	}
	return "the flow from " + name(flow.Source) + " to " + name(flow.Target)
}

// proportional looks, to some depth, for x among the factors of n.
func (c *compiler) proportional(n, x graph.Node, depth int) bool {
	if n == x || n == graph.Zero {
		return true
	} else if depth == 0 {
		return false
	}
	switch args := c.Args(n); c.Op(n) {
	case graph.Neg, graph.Div:
		return c.proportional(args[0], x, depth-1)
	case graph.Mul:
		return c.proportional(args[0], x, depth-1) || c.proportional(args[1], x, depth-1)
	case graph.Add, graph.Sub:
		return c.proportional(args[0], x, depth-1) && c.proportional(args[1], x, depth-1)
	}
	return false
}

// singular marks the expressions that may be undefined when compartments are empty, as S·I/N is.
func (c *compiler) singular(moving []bool) []bool {
	singular := make([]bool, len(moving))
	for n := range graph.Node(len(singular)) {
		op, args := c.Op(n), c.Args(n)
		singular[n] = op == graph.Div && moving[args[1]] || (op == graph.Log || op == graph.Pow || op == graph.Sqrt) && moving[n]
		for _, arg := range args {
			singular[n] = singular[n] || singular[arg]
		}
	}
	return singular
}
