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
		// These save a dispatch, and round twice as the operations that they stand for do.
		case graph.MulAdd:
			frame[in.to] = float64(a*b) + frame[in.args[2]]
		case graph.MulSub:
			frame[in.to] = float64(a*b) - frame[in.args[2]]
		case graph.NegMulAdd:
			frame[in.to] = frame[in.args[2]] - float64(a*b)
		case graph.Div:
			frame[in.to] = a / b
		case graph.Neg:
			frame[in.to] = -a
		case graph.Copy:
			frame[in.to] = a
		default:
			frame[in.to] = in.op.Apply(a, b, frame[in.args[2]])
		}
	}
}
