package tape

import (
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
)

// instruction is three-address code over slots.
type instruction struct {
	op   graph.Op
	to   int32
	args [3]int32
}

// tape lays a frame out as the graph's slots, then constants, hoisted values and temporaries.
type tape struct {
	routines       [][]instruction // the prologue first
	constants      []float64
	firstConstant  int
	firstTemporary int
	slots          int
}

const homeless = -1

type scheduler struct {
	tape
	g    *graph.Graph
	home []int32 // the slot that holds each node
	uses []int32 // reads of each node that the current routine has yet to make
	free []int32
	code []instruction
}

// varying reports, for every node, whether it must be computed on every call.
func (s *Source) varying() []bool {
	if s.Varies == nil { // no prologue will run, so even what lowering makes of constants is computed on every call
		return slices.Repeat([]bool{true}, s.Graph.Len())
	}
	return s.Graph.Depends(s.Varies)
}

func (s *Source) roots() []graph.Node {
	var roots []graph.Node
	for _, routine := range s.routines {
		for _, store := range routine {
			roots = append(roots, store.Value)
		}
	}
	return roots
}

func schedule(source *Source) tape {
	g, varying, roots := source.Graph, source.varying(), source.roots()
	s := scheduler{g: g, home: make([]int32, g.Len()), uses: make([]int32, g.Len())}
	s.firstConstant = g.Slots()
	needed := g.Needed(roots)
	for _, n := range needed {
		s.home[n] = homeless
		if g.Op(n) == graph.Input {
			s.home[n] = int32(g.Slot(n))
		} else if x, constant := g.Value(n); constant {
			s.home[n] = int32(s.firstConstant + len(s.constants))
			s.constants = append(s.constants, x)
		}
	}
	s.slots = s.firstConstant + len(s.constants)

	// Hoist each fixed value that a varying one reads.
	var prologue []Store
	hoisted := make([]bool, g.Len())
	hoist := func(nodes []graph.Node) {
		for _, n := range nodes {
			if !varying[n] && s.home[n] == homeless && !hoisted[n] {
				hoisted[n] = true
				prologue = append(prologue, Store{s.slots, n})
				s.slots++
			}
		}
	}
	for _, n := range needed {
		if varying[n] {
			hoist(g.Args(n))
		}
	}
	hoist(roots)
	s.firstTemporary = s.slots

	s.routine(prologue)
	for _, store := range prologue {
		s.home[store.Value] = int32(store.Slot)
	}
	for _, routine := range source.routines {
		s.routine(routine)
	}
	return s.tape
}

// routine orders the work depth first, which keeps few values alive at once.
func (s *scheduler) routine(stores []Store) {
	var computed []graph.Node
	var count func(n graph.Node)
	count = func(n graph.Node) {
		if s.home[n] != homeless {
			return
		}
		if s.uses[n]++; s.uses[n] == 1 {
			computed = append(computed, n)
			for _, arg := range s.g.Args(n) {
				count(arg)
			}
		}
	}
	for _, store := range stores {
		count(store.Value)
	}
	s.code = make([]instruction, 0, len(computed))
	for _, store := range stores {
		if s.home[store.Value] == homeless {
			s.compute(store.Value, int32(store.Slot))
		} else {
			s.code = append(s.code, instruction{graph.Copy, int32(store.Slot), [3]int32{s.home[store.Value]}})
		}
		s.release(store.Value)
	}
	for _, n := range computed {
		s.home[n], s.uses[n] = homeless, 0
	}
	s.routines = append(s.routines, s.code)
}

// compute emits n and what it needs, leaving n in the given slot or else in a temporary.
func (s *scheduler) compute(n graph.Node, slot int32) {
	in := instruction{op: s.g.Op(n), to: slot}
	for i, arg := range s.g.Args(n) {
		if s.home[arg] == homeless {
			s.compute(arg, homeless)
		}
		in.args[i] = s.home[arg]
	}
	for _, arg := range s.g.Args(n) {
		s.release(arg)
	}
	if last := len(s.free) - 1; slot == homeless && last >= 0 {
		in.to, s.free = s.free[last], s.free[:last]
	} else if slot == homeless {
		in.to = int32(s.slots)
		s.slots++
	}
	s.home[n] = in.to
	s.code = append(s.code, in)
}

func (s *scheduler) release(n graph.Node) {
	if int(s.home[n]) < s.firstTemporary {
		return
	}
	if s.uses[n]--; s.uses[n] == 0 {
		s.free = append(s.free, s.home[n])
	}
}
