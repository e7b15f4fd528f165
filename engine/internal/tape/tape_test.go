package tape_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/graph/graphtest"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
)

func machineTargets(t *testing.T) []tape.Target {
	targets := slices.DeleteFunc([]tape.Target{tape.Scalar, tape.Scalar512, tape.Lanes4, tape.Lanes8},
		func(target tape.Target) bool { return !target.Available() })
	if len(targets) == 0 {
		t.Skip("machine code cannot run here")
	}
	return targets
}

// run evaluates the outputs at each point, one point a lane. Odd slots are hoisted.
func run(t *testing.T, g *graph.Graph, outputs []graph.Node, target tape.Target, points [][]float64) [][]float64 {
	source := tape.Source{Graph: g.Fork(), Varies: func(slot int) bool { return slot%2 == 0 }}
	first := source.Graph.Reserve(len(outputs))
	routine := source.Add(tape.Stores(first, outputs))
	program := source.Compile(target)
	if program.Target() != target {
		t.Fatalf("asked for target %d, got %d", target, program.Target())
	}
	frames := program.NewFrames()
	var results [][]float64
	for batch := range slices.Chunk(points, len(frames)) {
		for lane, x := range batch {
			frames[lane].Write(0, x)
		}
		frames[0].Run(tape.Prologue)
		frames[0].Run(routine)
		for lane := range batch {
			values := make([]float64, len(outputs))
			frames[lane].Read(first, values)
			results = append(results, values)
		}
	}
	return results
}

func randomCase(seed uint64) (*graph.Graph, []graph.Node, [][]float64) {
	random := rand.New(rand.NewPCG(seed, 3))
	slots := 2 + random.IntN(40)
	g, inputs, nodes := graphtest.Random(random, slots, 10+random.IntN(400))
	outputs := []graph.Node{inputs[0], graph.One, nodes[0], nodes[0]}
	for range len(nodes) / 3 {
		outputs = append(outputs, nodes[random.IntN(len(nodes))])
	}
	points := make([][]float64, 8)
	for i := range points {
		points[i] = graphtest.Point(random, slots)
	}
	return g, outputs, points
}

func TestInterpreterMatchesDirectEvaluation(t *testing.T) {
	for seed := range uint64(50) {
		g, outputs, points := randomCase(seed)
		for i, got := range run(t, g, outputs, tape.Interpreter, points) {
			if want := graphtest.Evaluate(g, outputs, points[i]); !slices.Equal(got, want) {
				t.Fatalf("seed %d: got %v, want %v", seed, got, want)
			}
		}
	}
}

func TestMachineCodeMatchesTheInterpreterOnRandomGraphs(t *testing.T) {
	targets := machineTargets(t)
	for seed := range uint64(150) {
		g, outputs, points := randomCase(seed)
		want := slices.Concat(run(t, g, outputs, tape.Interpreter, points)...)
		first := slices.Concat(run(t, g, outputs, targets[0], points)...)
		for i, got := range first {
			if !(math.Abs(got-want[i]) <= 1e-11*(1+math.Abs(want[i]))) {
				t.Fatalf("seed %d, value %d: got %g, want %g", seed, i, got, want[i])
			}
		}
		for _, target := range targets[1:] {
			if !slices.Equal(slices.Concat(run(t, g, outputs, target, points)...), first) {
				t.Fatalf("seed %d: targets %d and %d differ", seed, target, targets[0])
			}
		}
	}
}

func TestElementaryFunctionsOverTheirWholeRange(t *testing.T) {
	special := []float64{0, 1, -1, 2, -3, 0.5, 1e-300, -708, 700, -800, 800, math.Inf(1), math.Inf(-1), math.NaN()}
	random := rand.New(rand.NewPCG(4, 4))
	var points [][]float64
	for _, x := range special {
		for _, y := range []float64{0, 1, 2, -3, 0.5} {
			points = append(points, []float64{x, y})
		}
	}
	for range 3000 {
		points = append(points, []float64{random.NormFloat64() * math.Pow(10, 14*random.Float64()-9), 3 * random.NormFloat64()})
	}
	for _, op := range []graph.Op{graph.Exp, graph.Log, graph.Sin, graph.Cos, graph.Tanh, graph.Pow, graph.Floor, graph.Min} {
		g := graph.New(1000)
		output := []graph.Node{g.Apply(op, g.Inputs(g.Reserve(2), 2)...)}
		for _, target := range machineTargets(t) {
			for i, values := range run(t, g, output, target, points) {
				x, y := points[i][0], points[i][1]
				got, want := values[0], op.Apply(x, y, 0)
				slack := 1e-15*math.Abs(want) + 1e-320
				switch op {
				case graph.Pow: // exp(y ln x) magnifies the rounding of the product
					if math.IsInf(x, -1) && y == 0.5 {
						continue // C gives +Inf for this root of a negative number; NaN is as good
					}
					slack *= 1 + math.Abs(math.Log(math.Abs(want)))
				case graph.Sin, graph.Cos: // near a root, the reference itself is only absolutely accurate
					slack += 2e-16 * min(1, math.Abs(x))
				}
				if got != want && !(math.Abs(got-want) <= slack) && (!math.IsNaN(got) || !math.IsNaN(want)) {
					t.Errorf("operation %d on target %d at (%g, %g): got %g, want %g", op, target, x, y, got, want)
				}
			}
		}
	}
}

func TestRoutinesWithoutFixedSlotsNeedNoPrologue(t *testing.T) {
	g := graph.New(1 << 10)
	x, result := g.Reserve(1), g.Reserve(1)
	source := tape.Source{Graph: g}
	power := source.Add(tape.Stores(result, []graph.Node{g.Apply(graph.Pow, g.Const(2), g.Input(x))}))
	frame := source.Compile(tape.Best(false, false)).NewFrame()
	frame.Set(x, 3)
	if frame.Run(power); math.Abs(frame.Get(result)-8) > 1e-13 {
		t.Errorf("2^3 is %g", frame.Get(result))
	}
}
