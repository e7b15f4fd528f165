package graph

import "math"

// Range is a closed interval.
type Range struct{ Lo, Hi float64 }

var everything = Range{math.Inf(-1), math.Inf(1)}

// Enclosure evaluates a few expressions in interval arithmetic. On single points it is a plain evaluator.
type Enclosure struct {
	steps []enclosed
	roots []int32
}

type enclosed struct {
	op       Op
	args     [3]int32 // earlier steps, or the slot of an input
	constant float64
}

// Enclose prepares the roots for interval evaluation.
func (g *Graph) Enclose(roots []Node) Enclosure {
	var e Enclosure
	place := map[Node]int32{}
	for _, n := range g.Needed(roots) {
		step := enclosed{op: g.Op(n)}
		for i, arg := range g.Args(n) {
			step.args[i] = place[arg]
		}
		if step.op == Input {
			step.args[0] = int32(g.Slot(n))
		}
		step.constant, _ = g.Value(n)
		place[n] = int32(len(e.steps))
		e.steps = append(e.steps, step)
	}
	for _, n := range roots {
		e.roots = append(e.roots, place[n])
	}
	return e
}

// Evaluate returns a range for each root that holds its every value while the inputs stay within theirs.
// It keeps its work in scratch, which the result shares.
func (e Enclosure) Evaluate(input func(slot int) Range, scratch *[]Range) []Range {
	if size := len(e.steps) + len(e.roots); len(*scratch) < size {
		*scratch = make([]Range, size)
	}
	values, result := (*scratch)[:len(e.steps)], (*scratch)[len(e.steps):][:len(e.roots)]
	for i, step := range e.steps {
		switch step.op {
		case Const:
			values[i] = Range{step.constant, step.constant}
		case Input:
			values[i] = input(int(step.args[0]))
		default:
			var args [3]Range
			for k := range step.op.Arity() {
				args[k] = values[step.args[k]]
			}
			values[i] = enclose(step.op, args[0], args[1], args[2])
		}
	}
	for i, root := range e.roots {
		result[i] = values[root]
	}
	return result
}

// Point reports whether the range holds one value, which may be NaN.
func (r Range) Point() bool { return !(r.Lo < r.Hi) }

func (r Range) holds(x float64) bool { return r.Lo <= x && x <= r.Hi }

func enclose(op Op, a, b, c Range) Range {
	if a.Point() && b.Point() && c.Point() {
		x := op.Apply(a.Lo, b.Lo, c.Lo)
		return Range{x, x}
	}
	switch {
	case op == Select && !a.holds(0):
		return b
	case op == Select && a.Point():
		return c
	case op == Select:
		return Range{min(b.Lo, c.Lo), max(b.Hi, c.Hi)}
	case op == Equal && (a.Hi < b.Lo || b.Hi < a.Lo):
		return Range{}
	case op == Equal:
		return Range{0, 1}
	case op == Div && b.holds(0), op == Pow && a.Lo < 0:
		return everything
	}
	// What remains is monotone in each operand, apart from the turning points added below.
	r := Range{math.Inf(1), math.Inf(-1)}
	for _, x := range [...]float64{op.Apply(a.Lo, b.Lo, 0), op.Apply(a.Lo, b.Hi, 0), op.Apply(a.Hi, b.Lo, 0), op.Apply(a.Hi, b.Hi, 0)} {
		r = Range{min(r.Lo, x), max(r.Hi, x)}
	}
	if math.IsNaN(r.Lo) || math.IsNaN(r.Hi) {
		if op == Less || op == LessEqual {
			return Range{0, 1}
		}
		return everything
	}
	passes := func(angle float64) bool {
		return math.Floor((a.Hi-angle)/(2*math.Pi)) > math.Floor((a.Lo-angle)/(2*math.Pi))
	}
	if op == Abs && a.holds(0) {
		r.Lo = 0
	}
	if op == Sin && passes(math.Pi/2) || op == Cos && passes(0) {
		r.Hi = 1
	}
	if op == Sin && passes(-math.Pi/2) || op == Cos && passes(math.Pi) {
		r.Lo = -1
	}
	return r
}
