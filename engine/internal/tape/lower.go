package tape

import (
	"math"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
)

type node = graph.Node

// lowering rewrites model operations as those that one amd64 instruction performs on every lane.
type lowering struct{ *graph.Graph }

// lowered returns the same routines in a target's operations.
func (s *Source) lowered(target Target) *Source {
	l, roots := lowering{s.Graph}, s.roots()
	if target != Interpreter {
		roots = l.Rewrite(roots, l.expand)
	}
	roots = l.fuse(roots, s.varying())
	lowered := &Source{Graph: s.Graph, Varies: s.Varies}
	for _, routine := range s.routines {
		stores := make([]Store, len(routine))
		for i, store := range routine {
			stores[i] = Store{store.Slot, roots[i]}
		}
		roots = roots[len(routine):]
		lowered.Add(stores)
	}
	return lowered
}

func (l lowering) expand(n node, args [3]node) (node, bool) {
	a, b, c := args[0], args[1], args[2]
	switch l.Op(n) {
	case graph.Less:
		return l.Apply(graph.And, l.less(a, b), graph.One), true
	case graph.LessEqual:
		return l.Apply(graph.And, l.Apply(graph.MaskLessEqual, a, b), graph.One), true
	case graph.Equal:
		return l.Apply(graph.And, l.equal(a, b), graph.One), true
	case graph.Select:
		if condition := l.Op(l.Args(n)[0]); condition.Jumps() && condition != graph.Floor { // its mask is at hand
			return l.blend(l.Args(a)[0], b, c), true
		}
		return l.blend(l.equal(a, graph.Zero), c, b), true
	case graph.Neg:
		return l.Apply(graph.Xor, a, l.sign()), true
	case graph.Abs:
		return l.abs(a), true
	case graph.Exp:
		return l.exp(a), true
	case graph.Log:
		return l.log(a), true
	case graph.Sin:
		return l.sine(a, 0), true
	case graph.Cos:
		return l.sine(a, 0.5), true
	case graph.Tanh:
		return l.tanh(a), true
	case graph.Pow:
		return l.pow(a, b), true
	}
	return 0, false
}

// fuse joins each product that is read only once with the sum that reads it. A fixed product is left for
// the prologue.
func (l lowering) fuse(roots []node, varying []bool) []node {
	uses := make([]int32, l.Len())
	for _, n := range l.Needed(roots) {
		for _, arg := range l.Args(n) {
			uses[arg]++
		}
	}
	for _, n := range roots {
		uses[n]++
	}
	return l.Rewrite(roots, func(n node, args [3]node) (node, bool) {
		op := l.Op(n)
		if op != graph.Add && op != graph.Sub {
			return 0, false
		}
		for i := 1; i >= 0; i-- {
			if old := l.Args(n)[i]; l.Op(args[i]) == graph.Mul && uses[old] == 1 && varying[old] {
				fused := graph.MulAdd
				if op == graph.Sub {
					fused = [...]graph.Op{graph.MulSub, graph.NegMulAdd}[i]
				}
				factors := l.Args(args[i])
				return l.Apply(fused, factors[0], factors[1], args[1-i]), true
			}
		}
		return 0, false
	})
}

func (l lowering) bits(pattern uint64) node { return l.Const(math.Float64frombits(pattern)) }
func (l lowering) sign() node               { return l.bits(1 << 63) }
func (l lowering) abs(x node) node          { return l.Apply(graph.And, x, l.bits(1<<63-1)) }
func (l lowering) less(a, b node) node      { return l.Apply(graph.MaskLess, a, b) }
func (l lowering) equal(a, b node) node     { return l.Apply(graph.MaskEqual, a, b) }
func (l lowering) mulAdd(a, b, c node) node { return l.Apply(graph.MulAdd, a, b, c) }

func (l lowering) blend(mask, set, unset node) node {
	switch {
	case set == graph.Zero:
		return l.Apply(graph.AndNot, mask, unset)
	case unset == graph.Zero:
		return l.Apply(graph.And, mask, set)
	}
	return l.Apply(graph.Or, l.Apply(graph.And, mask, set), l.Apply(graph.AndNot, mask, unset))
}
