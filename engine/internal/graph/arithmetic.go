package graph

import "math"

// Apply returns the node for an operation, simplified. Zero times anything is Zero, which is what makes
// derivatives sparse and lets a model's structure be read from its expressions.
func (g *Graph) Apply(op Op, args ...Node) Node {
	t := Term{Op: op}
	copy(t.Args[:op.Arity()], args)
	if op >= MulAdd {
		return g.intern(t)
	}
	a, aConstant := g.Value(t.Args[0])
	b, bConstant := g.Value(t.Args[1])
	c, cConstant := g.Value(t.Args[2])
	if aConstant && bConstant && cConstant {
		if x := op.Apply(a, b, c); x != 0 {
			return g.Const(x)
		}
		return Zero
	}
	if (op == Add || op == Mul) && t.Args[0] > t.Args[1] {
		t.Args[0], t.Args[1] = t.Args[1], t.Args[0]
	}
	if n, ok := g.simplify(op, t.Args[0], t.Args[1], t.Args[2]); ok {
		return n
	}
	return g.intern(t)
}

// simplify applies identities. Zero and One sort first among the operands of Add and Mul.
func (g *Graph) simplify(op Op, a, b, c Node) (Node, bool) {
	negated := func(n Node) bool { return g.Op(n) == Neg }
	inner := func(n Node) Node { return g.Args(n)[0] }
	switch {
	case op == Add && a == Zero, op == Mul && a == One, op == Select && b == c:
		return b, true
	case op == Sub && b == Zero, op == Div && b == One, (op == Min || op == Max) && a == b:
		return a, true
	case (op == Mul || op == Div) && a == Zero:
		return Zero, true
	case op == Sub && a == Zero:
		return g.Neg(b), true
	case op == Neg && negated(a):
		return inner(a), true
	case op == Add && negated(b):
		return g.Sub(a, inner(b)), true
	case op == Add && negated(a):
		return g.Sub(b, inner(a)), true
	case op == Sub && negated(b):
		return g.Add(a, inner(b)), true
	case op == Mul && negated(a):
		return g.Neg(g.Mul(inner(a), b)), true
	case op == Mul && negated(b):
		return g.Neg(g.Mul(a, inner(b))), true
	case op == Mul && g.is(a, -1):
		return g.Neg(b), true
	case op == Mul && g.is(b, -1):
		return g.Neg(a), true
	case op == Select && g.Op(a) == Const:
		if a == Zero {
			return c, true
		}
		return b, true
	case op == Pow:
		return g.simplifyPower(a, b)
	}
	return 0, false
}

func (g *Graph) is(n Node, x float64) bool {
	value, constant := g.Value(n)
	return constant && value == x
}

// simplifyPower turns small whole powers into products.
func (g *Graph) simplifyPower(base, exponent Node) (Node, bool) {
	p, constant := g.Value(exponent)
	switch {
	case constant && p == 0.5:
		return g.Apply(Sqrt, base), true
	case !constant || p != math.Trunc(p) || math.Abs(p) > 64:
		return 0, false
	}
	power := One
	for bits := int(math.Abs(p)); bits > 0; bits >>= 1 {
		if bits&1 == 1 {
			power = g.Mul(power, base)
		}
		base = g.Mul(base, base)
	}
	if p < 0 {
		return g.Div(One, power), true
	}
	return power, true
}

// Add is a + b.
func (g *Graph) Add(a, b Node) Node { return g.Apply(Add, a, b) }

// Sub is a − b.
func (g *Graph) Sub(a, b Node) Node { return g.Apply(Sub, a, b) }

// Mul is a·b.
func (g *Graph) Mul(a, b Node) Node { return g.Apply(Mul, a, b) }

// Div is a/b.
func (g *Graph) Div(a, b Node) Node { return g.Apply(Div, a, b) }

// Neg is −a.
func (g *Graph) Neg(a Node) Node { return g.Apply(Neg, a) }

// Scale is x·a.
func (g *Graph) Scale(x float64, a Node) Node {
	if x == 0 {
		return Zero
	}
	return g.Mul(g.Const(x), a)
}

// Sum adds the terms.
func (g *Graph) Sum(terms []Node) Node { return g.Reduce(Add, terms) }

// Reduce combines the terms in short chains, which fuse into multiply-adds, joined by a balanced tree,
// which keeps the processor busy and rounding small. No terms give Zero.
func (g *Graph) Reduce(op Op, terms []Node) Node {
	if len(terms) > 8 {
		half := len(terms) / 2
		return g.Apply(op, g.Reduce(op, terms[:half]), g.Reduce(op, terms[half:]))
	}
	total := Zero
	for i, term := range terms {
		if i == 0 {
			total = term
		} else {
			total = g.Apply(op, total, term)
		}
	}
	return total
}
