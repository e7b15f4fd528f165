package chance

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/graph/graphtest"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
)

// Thinning is exact only if the bounds hold. Slot 0 is time, 1 and 2 are states, and 3 is a parameter.
func TestBoundsHoldOnRandomExpressions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	tight, all := 0, 0
	for range 200 {
		g, inputs, nodes := graphtest.Random(random, 4, 40)
		shifted := g.Sub(inputs[0], inputs[1])
		nodes = append(nodes, g.Div(graph.One, shifted), g.Apply(graph.Pow, shifted, g.Const(67)), g.Apply(graph.Pow, shifted, g.Const(66)))
		window := g.Reserve(2)
		b := newBounder(g, 0, 1, 2, g.Input(window), g.Input(window+1))
		var ends []graph.Node
		for _, s := range b.bound(nodes) {
			ends = append(ends, s.lo, s.hi)
		}
		results, source := g.Reserve(len(ends)), tape.Source{Graph: g}
		routine := source.Add(b.held, tape.Stores(results, ends))
		frame := source.Compile(tape.Best(false, false)).NewFrame()
		for _, width := range []float64{5, 0.3, 1e-9} {
			x := graphtest.Point(random, 4)
			from := x[0]
			frame.Write(0, x)
			frame.Write(window, []float64{from, from + width})
			frame.Run(routine)
			ties := tied(g, nodes, x)
			for part := range 11 {
				x[0] = from + width*float64(part)/10
				for i, value := range graphtest.Evaluate(g, nodes, x) {
					lo, hi, slack := frame.Get(results+2*i), frame.Get(results+2*i+1), 1e-10*(1+math.Abs(value))
					if !(lo <= value+slack && value-slack <= hi) {
						t.Fatalf("operation %d gives %g, outside %g to %g", g.Op(nodes[i]), value, lo, hi)
					}
					if width < 1e-6 && !ties {
						if all++; hi-lo < 1e-4*(1+math.Abs(value)) {
							tight++
						}
					}
				}
			}
		}
	}
	if all < 10_000 || tight < all {
		t.Errorf("only %d of %d bounds close in on the value as the window narrows", tight, all)
	}
}

// tied reports a comparison such as min(1, t) < t where its two sides are equal, which no interval can settle.
func tied(g *graph.Graph, nodes []graph.Node, x []float64) bool {
	return slices.ContainsFunc(g.Needed(nodes), func(n graph.Node) bool {
		if !g.Op(n).Jumps() || len(g.Args(n)) < 2 {
			return false
		}
		sides := graphtest.Evaluate(g, g.Args(n), x)
		return sides[0] == x[0] && sides[1] == x[0]
	})
}
