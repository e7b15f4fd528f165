package timeline

import (
	"math"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
)

// Switches are the places where expressions of time alone jump or bend, such as t > 10, floor(t) or
// max(0, t − 5). The zero value has none.
type Switches struct {
	enclosure    graph.Enclosure
	first, count int // the slots that hold their values
	time         int
}

// FindSwitches returns the roots with each jump in time replaced by a slot that Enter sets. Moves
// chooses the slots, other than time's, that change within a stretch.
func FindSwitches(g *graph.Graph, time graph.Node, moves func(slot int) bool, roots []graph.Node) (Switches, []graph.Node) {
	s := Switches{time: g.Slot(time)}
	timed := g.Depends(func(slot int) bool { return slot == s.time })
	moving := g.Depends(func(slot int) bool { return slot != s.time && moves(slot) })
	var watched []graph.Node
	for _, n := range g.Needed(roots) {
		if !timed[n] || moving[n] {
			continue
		}
		switch op, args := g.Op(n), g.Args(n); {
		case op.Jumps():
			watched = append(watched, n)
		case op == graph.Min || op == graph.Max:
			watched = append(watched, g.Apply(graph.Less, args[0], args[1]))
		case op == graph.Abs:
			watched = append(watched, g.Apply(graph.Less, args[0], graph.Zero))
		}
	}
	if len(watched) == 0 {
		return s, roots
	}
	s.enclosure, s.first, s.count = g.Enclose(watched), g.Reserve(len(watched)), len(watched)
	return s, g.Substitute(roots, graph.Pairs(watched, g.Inputs(s.first, s.count)))
}

// Interval arithmetic cannot settle expressions such as t − t < 0. After this many tries the search
// trusts the values at the ends of each interval.
const searchBudget = 4000

// Enter sets the switches' slots for the stretch that begins at t. It returns the first time at which one
// of them changes, found by bisection in interval arithmetic so that no pulse is too short, or else the horizon.
func (s *Switches) Enter(t, horizon float64, slots Slots, scratch *[]graph.Range) float64 {
	if s.count == 0 {
		return horizon
	}
	over := func(from, to float64) []graph.Range {
		return s.enclosure.Evaluate(func(slot int) graph.Range {
			if slot == s.time {
				return graph.Range{Lo: from, Hi: to}
			}
			x := slots.Get(slot)
			return graph.Range{Lo: x, Hi: x}
		}, scratch)
	}
	for i, r := range over(t, t) {
		slots.Set(s.first+i, r.Lo)
	}
	unchanged := func(from, to float64) bool {
		for i, r := range over(from, to) {
			if held := slots.Get(s.first + i); !r.Point() || r.Lo != held && !math.IsNaN(held) {
				return false
			}
		}
		return true
	}
	budget := searchBudget
	var search func(from, to float64) (float64, bool)
	search = func(from, to float64) (float64, bool) {
		if budget--; unchanged(from, to) || budget < 0 && unchanged(to, to) {
			return to, false
		}
		middle := from + (to-from)/2
		if !(middle > from && middle < to) {
			return to, !unchanged(to, to)
		}
		if at, found := search(from, middle); found {
			return at, true
		}
		return search(middle, to)
	}
	until, _ := search(t, horizon)
	return until
}
