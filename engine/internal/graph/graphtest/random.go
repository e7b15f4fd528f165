// Package graphtest makes random expression graphs for tests.
package graphtest

import (
	"math/rand/v2"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
)

// Random returns a graph over the first slots, and size expressions that use every model operation.
// Their values stay moderate, so rounding errors do not grow past recognition.
func Random(random *rand.Rand, slots, size int) (g *graph.Graph, inputs, nodes []graph.Node) {
	g = graph.New(1 << 20)
	inputs = g.Inputs(g.Reserve(slots), slots)
	nodes = append(nodes, inputs...)
	operand := func() graph.Node {
		if random.IntN(8) == 0 {
			return g.Const(random.NormFloat64())
		}
		return nodes[random.IntN(len(nodes))]
	}
	for range size {
		op := graph.Add + graph.Op(random.IntN(int(graph.Tanh-graph.Add)+1))
		a, b, c := operand(), operand(), operand()
		positive := func(n graph.Node) graph.Node { return g.Add(g.Const(0.3), g.Mul(n, n)) }
		switch op {
		case graph.Div:
			b = positive(b)
		case graph.Sqrt, graph.Log:
			a = positive(a)
		case graph.Pow:
			a, b = positive(g.Apply(graph.Sin, a)), g.Apply(graph.Cos, b)
		case graph.Exp:
			a = g.Apply(graph.Tanh, a)
		case graph.Mul:
			nodes = append(nodes, g.Apply([]graph.Op{graph.Add, graph.Sub}[random.IntN(2)], g.Mul(b, c), a))
		case graph.Select:
			a = g.Apply(graph.Less, a, inputs[0])
		case graph.Less, graph.LessEqual, graph.Equal, graph.Floor:
			// A tie that rounding could break either way would make any comparison of results meaningless.
			a, b = inputs[random.IntN(slots)], inputs[random.IntN(slots)]
		}
		nodes = append(nodes, g.Apply(op, a, b, c))
	}
	return g, inputs, nodes[slots:]
}

// Evaluate computes the nodes one operation at a time, with slot i holding x[i].
func Evaluate(g *graph.Graph, nodes []graph.Node, x []float64) []float64 {
	ranges := g.Enclose(nodes).Evaluate(func(slot int) graph.Range {
		return graph.Range{Lo: x[slot], Hi: x[slot]}
	}, new([]graph.Range))
	values := make([]float64, len(nodes))
	for i, r := range ranges {
		values[i] = r.Lo
	}
	return values
}

// Point draws n standard normal numbers.
func Point(random *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	return x
}
