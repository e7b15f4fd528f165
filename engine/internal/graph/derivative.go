package graph

import "math"

// chain is the part of n's derivative that passes through operand i, when d is that operand's
// derivative. The product commutes, so it serves forward and reverse mode alike.
func (g *Graph) chain(n Node, i int, d Node) Node {
	if d == Zero {
		return Zero
	}
	t := g.terms[n]
	a, b := t.Args[0], t.Args[1]
	branch := func(condition Node, first bool) Node {
		if first {
			return g.Apply(Select, condition, d, Zero)
		}
		return g.Apply(Select, condition, Zero, d)
	}
	switch {
	case t.Op.Jumps(), t.Op == Select && i == 0:
		return Zero
	case t.Op == Select:
		return branch(a, i == 1)
	case t.Op == Min:
		return branch(g.Apply(Less, a, b), i == 0)
	case t.Op == Max:
		return branch(g.Apply(Less, b, a), i == 0)
	case t.Op == Abs:
		return g.Apply(Select, g.Apply(Less, a, Zero), g.Neg(d), d)
	}
	return g.Mul(g.partial(n, i), d)
}

// partial is the derivative of a smooth operation with respect to operand i.
func (g *Graph) partial(n Node, i int) Node {
	t := g.terms[n]
	a, b := t.Args[0], t.Args[1]
	switch {
	case t.Op == Add, t.Op == Sub && i == 0:
		return One
	case t.Op == Sub, t.Op == Neg:
		return g.Const(-1)
	case t.Op == Mul:
		return t.Args[1-i]
	case t.Op == Div && i == 0:
		return g.Div(One, b)
	case t.Op == Div:
		return g.Neg(g.Mul(n, g.Div(One, b)))
	case t.Op == Pow && i == 0:
		return g.Mul(b, g.Apply(Pow, a, g.Sub(b, One)))
	case t.Op == Pow: // 0^b is 0 for every positive b, so its derivative must not be 0·∞
		return g.Mul(n, g.Apply(Log, g.Apply(Max, g.Const(math.SmallestNonzeroFloat64), a)))
	case t.Op == Sqrt:
		return g.Div(g.Const(0.5), n)
	case t.Op == Exp: // kept finite, so that the flat tail of a steep sigmoid has slope 0 and not 0·∞
		return g.Apply(Min, g.Const(1e250), n)
	case t.Op == Log:
		return g.Div(One, a)
	case t.Op == Sin:
		return g.Apply(Cos, a)
	case t.Op == Cos:
		return g.Neg(g.Apply(Sin, a))
	case t.Op == Tanh:
		return g.Sub(One, g.Mul(n, n))
	}
	panic("graph: no derivative for a machine operation")
}

// Tangent is forward mode: the derivatives of the outputs when each seeded input moves at its seed's rate.
func (g *Graph) Tangent(outputs []Node, seeds map[Node]Node) []Node {
	d := make([]Node, len(g.terms))
	for _, n := range g.Needed(outputs) {
		if g.Op(n) == Input {
			d[n] = seeds[n]
		}
		for i, arg := range g.Args(n) {
			d[n] = g.Add(d[n], g.chain(n, i, d[arg]))
		}
	}
	return pick(d, outputs)
}

// Gradient is reverse mode: the derivatives of Σ weight·output with respect to the inputs, with the
// weights held constant.
func (g *Graph) Gradient(outputs, weights, inputs []Node) []Node {
	needed := g.Needed(outputs)
	active := make([]bool, len(g.terms))
	for _, n := range inputs {
		active[n] = true
	}
	for _, n := range needed {
		for _, arg := range g.Args(n) {
			active[n] = active[n] || active[arg]
		}
	}
	parts := make([][]Node, len(g.terms))
	for i, n := range outputs {
		parts[n] = append(parts[n], weights[i])
	}
	d := make([]Node, len(g.terms))
	for k := len(needed) - 1; k >= 0; k-- {
		n := needed[k]
		d[n], parts[n] = g.Sum(parts[n]), nil
		for i, arg := range g.Args(n) {
			if active[arg] {
				parts[arg] = append(parts[arg], g.chain(n, i, d[n]))
			}
		}
	}
	return pick(d, inputs)
}
