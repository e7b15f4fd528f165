// Package graph holds scalar expressions as a graph in which equal subexpressions are one node, and
// derives exact derivatives from them.
package graph

import (
	"errors"
	"math"
	"slices"
)

// Node names an expression. A node's operands always have smaller numbers than it has.
type Node int32

// Every graph starts with these constants. Unused operands are Zero.
const (
	Zero Node = iota
	One
)

// Term is an operation on earlier nodes.
type Term struct {
	Op   Op
	Args [3]Node
}

// ErrTooLarge is the value with which a graph panics when it outgrows its limit. Growth happens deep
// inside arithmetic, so WithinLimit recovers it.
var ErrTooLarge = errors.New("the expression graph is too large")

// WithinLimit runs build, and reports whether every graph that it grew stayed within its limit.
func WithinLimit(build func()) (within bool) {
	defer func() {
		if p := recover(); p != nil && p != any(ErrTooLarge) {
			panic(p)
		}
	}()
	build()
	return true
}

// Graph is a set of expressions over numbered slots of memory. It is not safe for concurrent change.
type Graph struct {
	terms []Term
	index []int32 // open-addressed hash table of node+1
	slots int
	limit int
}

// New returns a graph that may grow to limit nodes.
func New(limit int) *Graph {
	g := &Graph{index: make([]int32, 256), limit: max(limit, 2)}
	g.Const(0)
	g.Const(1)
	return g
}

// Fork returns a copy that can grow without disturbing g. Nodes and slots keep their numbers.
func (g *Graph) Fork() *Graph {
	return &Graph{slices.Clone(g.terms), slices.Clone(g.index), g.slots, g.limit}
}

// Len is the number of nodes.
func (g *Graph) Len() int { return len(g.terms) }

// Slots is the number of slots reserved so far.
func (g *Graph) Slots() int { return g.slots }

// Bytes is about the memory that the graph holds.
func (g *Graph) Bytes() int { return 16*cap(g.terms) + 4*len(g.index) }

// Reserve returns the first of n new consecutive slots.
func (g *Graph) Reserve(n int) int {
	g.slots += n
	return g.slots - n
}

// Input is the value in a slot.
func (g *Graph) Input(slot int) Node { return g.intern(Term{Input, [3]Node{Node(slot)}}) }

// Inputs are the values in n consecutive slots.
func (g *Graph) Inputs(first, n int) []Node {
	nodes := make([]Node, n)
	for i := range nodes {
		nodes[i] = g.Input(first + i)
	}
	return nodes
}

// Const is a number.
func (g *Graph) Const(x float64) Node {
	bits := math.Float64bits(x)
	return g.intern(Term{Const, [3]Node{Node(uint32(bits)), Node(uint32(bits >> 32))}})
}

// Op is the operation that computes n.
func (g *Graph) Op(n Node) Op { return g.terms[n].Op }

// Args are the operands of n. The caller must not change them.
func (g *Graph) Args(n Node) []Node { return g.terms[n].Args[:g.terms[n].Op.Arity()] }

// Slot is the slot that the input n reads.
func (g *Graph) Slot(n Node) int { return int(g.terms[n].Args[0]) }

// Value returns the number that n is, if it is a constant.
func (g *Graph) Value(n Node) (float64, bool) {
	t := g.terms[n]
	return math.Float64frombits(uint64(uint32(t.Args[0])) | uint64(uint32(t.Args[1]))<<32), t.Op == Const
}

func (g *Graph) intern(t Term) Node {
	at := g.probe(t)
	if g.index[at] != 0 {
		return Node(g.index[at] - 1)
	}
	if len(g.terms) >= g.limit {
		panic(ErrTooLarge)
	}
	g.terms = append(g.terms, t)
	g.index[at] = int32(len(g.terms))
	if 2*len(g.terms) > len(g.index) {
		g.index = make([]int32, 2*len(g.index))
		for i, t := range g.terms {
			g.index[g.probe(t)] = int32(i + 1)
		}
	}
	return Node(len(g.terms) - 1)
}

// probe finds where t is in the index, or where it belongs.
func (g *Graph) probe(t Term) int {
	hash := uint64(t.Op)
	for _, arg := range t.Args {
		hash = (hash ^ hash>>29 ^ uint64(uint32(arg))) * 0x9E3779B97F4A7C15
	}
	mask := len(g.index) - 1
	at := int(hash>>33) & mask
	for g.index[at] != 0 && g.terms[g.index[at]-1] != t {
		at = (at + 1) & mask
	}
	return at
}

// Needed lists the roots and all that they depend on, operands first.
func (g *Graph) Needed(roots ...[]Node) []Node {
	marked := make([]bool, len(g.terms))
	for _, list := range roots {
		for _, n := range list {
			marked[n] = true
		}
	}
	var nodes []Node
	for n := Node(len(marked) - 1); n >= 0; n-- {
		if marked[n] {
			nodes = append(nodes, n)
			for _, arg := range g.Args(n) {
				marked[arg] = true
			}
		}
	}
	slices.Reverse(nodes)
	return nodes
}

// Depends reports, for every node, whether it reads a slot that is chosen.
func (g *Graph) Depends(chosen func(slot int) bool) []bool {
	depends := make([]bool, len(g.terms))
	for n := range Node(len(g.terms)) {
		depends[n] = g.Op(n) == Input && chosen(g.Slot(n))
		for _, arg := range g.Args(n) {
			depends[n] = depends[n] || depends[arg]
		}
	}
	return depends
}

// Reads reports, for every slot, whether the roots depend on it.
func (g *Graph) Reads(roots ...[]Node) []bool {
	read := make([]bool, g.slots)
	for _, n := range g.Needed(roots...) {
		if g.Op(n) == Input {
			read[g.Slot(n)] = true
		}
	}
	return read
}

// Substitute rebuilds the roots with some nodes replaced.
func (g *Graph) Substitute(roots []Node, replacements map[Node]Node) []Node {
	return g.Rewrite(roots, func(n Node, _ [3]Node) (Node, bool) {
		replacement, ok := replacements[n]
		return replacement, ok
	})
}

// Rewrite rebuilds the roots from the leaves up. The rule sees each node with its rebuilt operands and
// may give its replacement.
func (g *Graph) Rewrite(roots []Node, rule func(n Node, args [3]Node) (Node, bool)) []Node {
	rebuilt := make([]Node, len(g.terms))
	for _, n := range g.Needed(roots) {
		var args [3]Node
		changed := false
		for i, arg := range g.Args(n) {
			args[i] = rebuilt[arg]
			changed = changed || args[i] != arg
		}
		if replacement, ok := rule(n, args); ok {
			rebuilt[n] = replacement
		} else if changed {
			rebuilt[n] = g.Apply(g.Op(n), args[:]...)
		} else {
			rebuilt[n] = n
		}
	}
	return pick(rebuilt, roots)
}

// Pairs maps each of from to the node at the same place in to.
func Pairs(from, to []Node) map[Node]Node {
	pairs := make(map[Node]Node, len(from))
	for i, n := range from {
		pairs[n] = to[i]
	}
	return pairs
}

func pick(table, keys []Node) []Node {
	picked := make([]Node, len(keys))
	for i, key := range keys {
		picked[i] = table[key]
	}
	return picked
}
