package chance

import (
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
)

// huge stands for no bound. Unlike infinity it gives zero when multiplied by zero.
const huge = 1e120

// span is expressions for the least and the greatest value of another.
type span struct{ lo, hi graph.Node }

func (s span) point() bool { return s.lo == s.hi }

// bounder writes interval arithmetic as expressions: bounds on the rates, for the state as it is, over a window of time.
// Compiled, they cost an event a few operations, where graph.Enclosure would cost it many times more.
type bounder struct {
	*graph.Graph
	time   graph.Node
	window span
	moving []bool
	// held stores the bounds of the parts that depend on time and on no state, once for each window.
	held []tape.Store
}

func newBounder(g *graph.Graph, time, state, states int, from, to graph.Node) *bounder {
	return &bounder{
		Graph: g, time: g.Input(time), window: span{from, to},
		moving: g.Depends(func(slot int) bool { return slot >= state && slot < state+states }),
	}
}

func (b *bounder) bound(roots []graph.Node) []span {
	spans, holding := make([]span, len(b.moving)), make([]bool, len(b.moving))
	hold := func(n graph.Node) span {
		if s := spans[n]; !b.moving[n] && !holding[n] && !s.point() {
			slot := b.Reserve(2)
			b.held = append(b.held, tape.Stores(slot, []graph.Node{s.lo, s.hi})...)
			spans[n], holding[n] = span{b.Input(slot), b.Input(slot + 1)}, true
		}
		return spans[n]
	}
	// The parts without state come first, so that none of them reads what is held.
	needed := b.Needed(roots)
	for _, moving := range []bool{false, true} {
		for _, n := range needed {
			if b.moving[n] != moving {
				continue
			}
			var args [3]span
			for i, arg := range b.Args(n) {
				if args[i] = spans[arg]; moving {
					args[i] = hold(arg)
				}
			}
			spans[n] = b.of(n, args[0], args[1], args[2])
		}
	}
	bounds := make([]span, len(roots))
	for i, n := range roots {
		bounds[i] = hold(n)
	}
	return bounds
}

// of bounds an operation whose operands lie within x, y and z.
func (b *bounder) of(n graph.Node, x, y, z span) span {
	op := b.Op(n)
	switch {
	case n == b.time:
		return b.window
	case x.point() && y.point() && z.point():
		return span{n, n}
	case op == graph.Mul && b.Args(n)[0] == b.Args(n)[1]:
		size := b.abs(x)
		return span{b.Mul(size.lo, size.lo), b.Mul(size.hi, size.hi)}
	}
	switch op {
	case graph.Sub:
		return span{b.Sub(x.lo, y.hi), b.Sub(x.hi, y.lo)}
	case graph.Neg:
		return span{b.Neg(x.hi), b.Neg(x.lo)}
	case graph.Abs:
		return b.abs(x)
	case graph.Mul:
		return b.corners(op, x, y)
	case graph.Div:
		return b.choose(b.Apply(graph.LessEqual, b.abs(y).lo, graph.Zero), span{b.Const(-huge), b.Const(huge)}, b.corners(op, x, y))
	case graph.Less, graph.LessEqual:
		return span{b.Apply(op, x.hi, y.lo), b.Apply(op, x.lo, y.hi)}
	case graph.Equal:
		return span{
			b.Mul(b.Apply(op, x.lo, y.hi), b.Apply(op, x.hi, y.lo)),
			b.Mul(b.Apply(graph.LessEqual, x.lo, y.hi), b.Apply(graph.LessEqual, y.lo, x.hi)),
		}
	case graph.Select:
		size := b.abs(x)
		return b.choose(size.lo, y, b.choose(size.hi, span{b.Apply(graph.Min, y.lo, z.lo), b.Apply(graph.Max, y.hi, z.hi)}, z))
	case graph.Sin, graph.Cos:
		return b.wave(op, x)
	case graph.Pow:
		return b.power(x, y)
	case graph.Sqrt, graph.Log:
		x.lo = b.Apply(graph.Max, x.lo, b.Const(1e-300))
	case graph.Exp:
		x = span{b.Apply(graph.Min, x.lo, b.Const(275)), b.Apply(graph.Min, x.hi, b.Const(276))} // about the logarithm of huge
	}
	return span{b.Apply(op, x.lo, y.lo), b.Apply(op, x.hi, y.hi)} // what remains rises with every operand
}

func (b *bounder) choose(condition graph.Node, yes, no span) span {
	return span{b.Apply(graph.Select, condition, yes.lo, no.lo), b.Apply(graph.Select, condition, yes.hi, no.hi)}
}

func (b *bounder) abs(x span) span {
	if x.point() {
		return span{b.Apply(graph.Abs, x.lo), b.Apply(graph.Abs, x.lo)}
	}
	return span{b.Reduce(graph.Max, []graph.Node{x.lo, b.Neg(x.hi), graph.Zero}), b.Apply(graph.Max, x.hi, b.Neg(x.lo))}
}

// corners bounds an operation that is monotone in each operand, whichever way.
func (b *bounder) corners(op graph.Op, x, y span) span {
	values := func() []graph.Node {
		return []graph.Node{b.Apply(op, x.lo, y.lo), b.Apply(op, x.lo, y.hi), b.Apply(op, x.hi, y.lo), b.Apply(op, x.hi, y.hi)}
	}
	return span{b.Reduce(graph.Min, values()), b.Reduce(graph.Max, values())}
}

// wave bounds a sine or a cosine by Taylor's theorem about the middle.
func (b *bounder) wave(op graph.Op, x span) span {
	middle, radius := b.Scale(0.5, b.Add(x.lo, x.hi)), b.Scale(0.5, b.Sub(x.hi, x.lo))
	value, slope := b.Apply(op, middle), b.Apply(graph.Sin+graph.Cos-op, middle)
	reach := b.Mul(radius, b.Add(b.Apply(graph.Abs, slope), b.Scale(0.5, radius)))
	return span{b.Apply(graph.Max, b.Sub(value, reach), b.Const(-1)), b.Apply(graph.Min, b.Add(value, reach), graph.One)}
}

// power bounds the size of x^y, and then allows for the sign that an odd power of a negative base has.
func (b *bounder) power(x, y span) span {
	size := b.corners(graph.Pow, b.abs(x), y)
	size = span{b.Apply(graph.Min, size.lo, b.Const(huge)), b.Apply(graph.Min, size.hi, b.Const(huge))}
	half := b.Scale(0.5, y.lo)
	even := b.Mul(b.Apply(graph.Equal, y.lo, y.hi), b.Apply(graph.Equal, b.Apply(graph.Floor, half), half))
	negative := span{b.Neg(size.hi), b.Apply(graph.Select, b.Apply(graph.Less, x.hi, graph.Zero), b.Neg(size.lo), size.hi)}
	return b.choose(b.Add(even, b.Apply(graph.LessEqual, graph.Zero, x.lo)), size, negative)
}
