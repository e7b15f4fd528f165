package tape

import "github.com/rubeola-project/rubeola/engine/internal/graph"

// interpret is the reference back end, and the fallback wherever machine code cannot run.
func interpret(code []instruction, frame []float64) {
	for i := range code {
		in := &code[i]
		a, b := frame[in.args[0]], frame[in.args[1]]
		switch in.op {
		case graph.Mul:
			frame[in.to] = a * b
		case graph.Add:
			frame[in.to] = a + b
		case graph.Sub:
			frame[in.to] = a - b
		default:
			frame[in.to] = in.op.Apply(a, b, frame[in.args[2]])
		}
	}
}
