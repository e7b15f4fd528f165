package tape

import (
	"math"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
)

// The elementary functions, without branches or tables, so that they run on every lane at once. Each
// reduces its argument (Cody and Waite) and sums a Taylor series that is cut below rounding error.

const (
	// Adding rounder leaves the nearest whole number in a float's low bits.
	rounder = 3 << 51
	// What float64 leaves out of π and ln 2.
	piTail  = 1.2246467991473532e-16
	ln2Tail = 2.3190468138462996e-17
)

// series is Σ coefficient(i)·xⁱ for i below n, by Estrin's scheme, whose chain of dependent steps is short.
func (l lowering) series(x node, n int, coefficient func(i float64) float64) node {
	terms := make([]node, n)
	for i := range terms {
		terms[i] = l.Const(coefficient(float64(i)))
	}
	for ; len(terms) > 1; x = l.Mul(x, x) {
		var pairs []node
		for i := 0; i+1 < len(terms); i += 2 {
			pairs = append(pairs, l.mulAdd(terms[i+1], x, terms[i]))
		}
		terms = append(pairs, terms[2*len(pairs):]...)
	}
	return terms[0]
}

// reduce is x − k·(head + tail).
func (l lowering) reduce(x, k node, head, tail float64) node {
	return l.mulAdd(k, l.Const(-tail), l.mulAdd(k, l.Const(-head), x))
}

// sine is sin(x + turn·π).
func (l lowering) sine(x node, turn float64) node {
	rounded := l.mulAdd(x, l.Const(1/math.Pi), l.Const(rounder))
	if turn != 0 {
		rounded = l.Add(l.mulAdd(x, l.Const(1/math.Pi), l.Const(turn)), l.Const(rounder))
	}
	r := l.reduce(x, l.Sub(l.Sub(rounded, l.Const(rounder)), l.Const(turn)), math.Pi, piTail)
	square := l.Mul(r, r)
	r = l.Apply(graph.Xor, r, l.Apply(graph.ShiftLeft63, rounded)) // odd multiples of π flip the sign
	return l.Mul(r, l.series(square, 11, func(i float64) float64 { return math.Pow(-1, i) / math.Gamma(2*i+2) }))
}

func (l lowering) exp(x node) node {
	x = l.Apply(graph.Min, l.Const(710), l.Apply(graph.Max, l.Const(-746), x)) // this order lets NaN through
	k := l.Apply(graph.Floor, l.mulAdd(x, l.Const(math.Log2E), l.Const(0.5)))
	mantissa := l.series(l.reduce(x, k, math.Ln2, ln2Tail), 14, func(i float64) float64 { return 1 / math.Gamma(i+1) })
	power := func(k node) node { return l.Apply(graph.ShiftLeft52, l.Add(k, l.Const(rounder+1023))) }
	half := l.Apply(graph.Floor, l.Scale(0.5, k)) // in two halves, so that overflow and underflow round properly
	return l.Mul(l.Mul(mantissa, power(half)), power(l.Sub(k, half)))
}

func (l lowering) log(x node) node {
	subnormal := l.less(x, l.Const(0x1p-1022))
	scaled := l.blend(subnormal, l.Scale(0x1p54, x), x)
	exponent := l.Apply(graph.Or, l.Apply(graph.ShiftRight52, scaled), l.Const(1<<52))
	exponent = l.Sub(exponent, l.blend(subnormal, l.Const(1<<52+1023+54), l.Const(1<<52+1023)))
	m := l.Apply(graph.Or, l.Apply(graph.And, scaled, l.bits(1<<52-1)), graph.One)
	high := l.less(l.Const(math.Sqrt2), m)
	m = l.blend(high, l.Scale(0.5, m), m)
	exponent = l.Add(exponent, l.blend(high, graph.One, graph.Zero))
	s := l.Div(l.Sub(m, graph.One), l.Add(m, graph.One)) // ln m = 2 artanh s
	y := l.Mul(s, l.series(l.Mul(s, s), 11, func(i float64) float64 { return 2 / (2*i + 1) }))
	y = l.mulAdd(exponent, l.Const(math.Ln2), y)

	y = l.blend(l.less(x, l.Const(math.Inf(1))), y, x)
	y = l.blend(l.equal(x, graph.Zero), l.Const(math.Inf(-1)), y)
	return l.Apply(graph.Or, y, l.less(x, graph.Zero)) // a mask of ones is a NaN
}

func (l lowering) tanh(x node) node {
	far := l.Sub(graph.One, l.Div(l.Const(2), l.Add(l.exp(l.Scale(2, x)), graph.One)))
	square := l.Mul(x, x)
	sinh := l.Mul(x, l.series(square, 8, func(i float64) float64 { return 1 / math.Gamma(2*i+2) }))
	cosh := l.series(square, 8, func(i float64) float64 { return 1 / math.Gamma(2*i+1) })
	return l.blend(l.less(square, l.Const(0.25)), l.Div(sinh, cosh), far)
}

func (l lowering) pow(x, y node) node {
	whole := func(y node) node { return l.equal(l.Apply(graph.Floor, y), y) }
	power := l.exp(l.Mul(y, l.log(l.abs(x))))
	negative := l.less(x, graph.Zero)
	odd := l.Apply(graph.AndNot, whole(l.Scale(0.5, y)), negative)
	power = l.Apply(graph.Xor, power, l.Apply(graph.And, odd, l.sign()))
	power = l.Apply(graph.Or, power, l.Apply(graph.AndNot, whole(y), negative))
	return l.blend(l.Apply(graph.Or, l.equal(y, graph.Zero), l.equal(x, graph.One)), graph.One, power)
}
