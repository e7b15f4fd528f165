package graph_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/graph/graphtest"
)

func TestThreeWaysToDifferentiateMatchFiniteDifferences(t *testing.T) {
	const n, h = 4, 1e-6
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 1))
		g, inputs, nodes := graphtest.Random(random, n, 40)
		outputs := nodes[len(nodes)-n:]
		x := graphtest.Point(random, n)
		var sparse [n][n]graph.Node
		for _, e := range g.Jacobian(outputs, inputs).Entries {
			sparse[e.Row][e.Column] = e.Value
		}
		for column, input := range inputs {
			up, down := slices.Clone(x), slices.Clone(x)
			up[column] += h
			down[column] -= h
			above, below := graphtest.Evaluate(g, outputs, up), graphtest.Evaluate(g, outputs, down)
			tangent := g.Tangent(outputs, map[graph.Node]graph.Node{input: graph.One})
			for row := range outputs {
				gradient := g.Gradient(outputs[row:row+1], []graph.Node{graph.One}, inputs)
				want := (above[row] - below[row]) / (2 * h)
				for way, got := range graphtest.Evaluate(g, []graph.Node{tangent[row], gradient[column], sparse[row][column]}, x) {
					if !(math.Abs(got-want) <= 1e-6*(1+math.Abs(want))) {
						t.Errorf("seed %d, way %d, entry (%d, %d): got %g, want %g", seed, way, row, column, got, want)
					}
				}
			}
		}
	}
}

func TestSharedSumKeepsTheJacobianLinearInSize(t *testing.T) {
	const n = 1000
	g := graph.New(1 << 20)
	x := g.Inputs(g.Reserve(n), n)
	total := g.Sum(x)
	f := make([]graph.Node, n)
	for i := range f {
		f[i] = g.Mul(x[i], total)
	}
	if j := g.Jacobian(f, x); j.Size != n+1 || len(j.Entries) != 3*n+1 {
		t.Errorf("size %d with %d entries, want %d with %d", j.Size, len(j.Entries), n+1, 3*n+1)
	}
}

func TestEnclosureHoldsEveryValue(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 2))
		g, _, nodes := graphtest.Random(random, 3, 30)
		x, width := graphtest.Point(random, 3), 5*random.Float64()
		ranges := g.Enclose(nodes).Evaluate(func(slot int) graph.Range {
			return graph.Range{Lo: x[slot], Hi: x[slot] + width}
		}, new([]graph.Range))
		for range 20 {
			inside := slices.Clone(x)
			for i := range inside {
				inside[i] += width * random.Float64()
			}
			for i, value := range graphtest.Evaluate(g, nodes, inside) {
				if !(ranges[i].Lo <= value && value <= ranges[i].Hi) {
					t.Fatalf("seed %d: %g is outside %v", seed, value, ranges[i])
				}
			}
		}
	}
}

func TestSteepSigmoidHasAFiniteSlope(t *testing.T) {
	g := graph.New(100)
	x := g.Input(g.Reserve(1))
	sigmoid := g.Div(graph.One, g.Add(graph.One, g.Apply(graph.Exp, x)))
	slope := g.Tangent([]graph.Node{sigmoid}, map[graph.Node]graph.Node{x: graph.One})
	if got := graphtest.Evaluate(g, slope, []float64{1000})[0]; got != 0 {
		t.Errorf("slope %g, want 0", got)
	}
}
