package ode

import (
	"math"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
)

// A rate that jumps at a threshold of the state can push the state back to it from both sides, as when
// doses are given while anyone is left. The solution then slides along the threshold (Filippov), where
// steps could only flip back and forth. The stiff method follows it once the jump is a steep ramp.

// blurTolerances is the ramp's width, which must hold the errors of Newton's first guesses.
const blurTolerances = 200

// hasThresholds reports whether any rate compares a state.
func (p *Program) hasThresholds() bool {
	g := p.equations.Graph
	moving := g.Depends(func(slot int) bool { return slot > p.time })
	for _, n := range g.Needed(p.equations.Rates) {
		if op := g.Op(n); moving[n] && (op == graph.Less || op == graph.LessEqual) {
			return true
		}
	}
	return false
}

// blurred turns comparisons of the state into ramps, whose width is zero while the slot blur is.
func (p *Program) blurred(g *graph.Graph, roots []graph.Node) []graph.Node {
	moving := g.Depends(func(slot int) bool { return slot > p.time })
	fuzzy := make([]bool, g.Len()) // conditions that may lie between 0 and 1
	unit := func(x graph.Node) graph.Node { return g.Apply(graph.Min, graph.One, g.Apply(graph.Max, graph.Zero, x)) }
	ramp := func(a, b graph.Node) graph.Node {
		size := g.Apply(graph.Max, g.Apply(graph.Abs, a), g.Apply(graph.Abs, b))
		width := g.Mul(g.Input(p.blur), g.Add(g.Input(p.absoluteTolerance), g.Mul(g.Input(p.relativeTolerance), size)))
		return g.Apply(graph.Select, g.Input(p.blur), unit(g.Div(g.Sub(b, a), width)), g.Apply(graph.Less, a, b))
	}
	return g.Rewrite(roots, func(n graph.Node, args [3]graph.Node) (graph.Node, bool) {
		switch op, old := g.Op(n), g.Args(n); {
		case op == graph.Less && moving[n]:
			fuzzy[n] = true
			return ramp(args[0], args[1]), true
		case op == graph.LessEqual && moving[n]:
			fuzzy[n] = true
			return g.Sub(graph.One, ramp(args[1], args[0])), true
		case op == graph.Mul || op == graph.Max: // and, or
			fuzzy[n] = fuzzy[old[0]] && (fuzzy[old[1]] || !moving[old[1]]) || fuzzy[old[1]] && !moving[old[0]]
		case op == graph.Equal && fuzzy[old[0]] && old[1] == graph.Zero && g.Op(old[0]) != graph.Mul: // not
			fuzzy[n] = true
			return g.Sub(graph.One, args[0]), true
		case op == graph.Select && fuzzy[old[0]]:
			share := unit(g.Apply(graph.Abs, args[0]))
			between := g.Add(args[2], g.Mul(share, g.Sub(args[1], args[2])))
			within := g.Mul(g.Input(p.blur), g.Mul(g.Apply(graph.Less, graph.Zero, share), g.Apply(graph.Less, share, graph.One)))
			return g.Apply(graph.Select, within, between, g.Apply(graph.Select, args[:]...)), true
		}
		return 0, false
	})
}

// chatters reports that for some reviews the steps have been tiny, and have changed next to nothing.
func (s *Solver) chatters(meanStep, remaining float64) bool {
	if s.chatter++; remaining < 1e4*meanStep {
		s.chatter = 0
	}
	for i, control := range s.equations.Control {
		start, end := s.frame.Get(s.start+i), s.frame.Get(s.end+i)
		if control != Free && math.Abs(end-start) > 1e4*s.problem.Absolute+1e-3*math.Abs(start) {
			s.chatter = 0
		}
	}
	return s.chatter >= 6
}
