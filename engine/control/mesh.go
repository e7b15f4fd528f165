package control

import (
	"math"
	"slices"
	"sort"

	"github.com/rubeola-project/rubeola/engine/internal/timeline"
)

// mostIntervals bounds a mesh.
const mostIntervals = 1 << 15

// mesh cuts the horizon into intervals, on each of which every control is constant. A plan is a vector
// with each control's values in turn, by piece and then by group.
type mesh struct {
	knots []float64
	// fine marks the intervals that refinement may halve: where a control is free to change, or a cap holds.
	fine   []bool
	blocks []block // for each lever
	size   int     // of a plan
}

// block is one control's part of a mesh.
type block struct {
	offset, groups int
	edges          []float64 // of its pieces
	piece          []int     // for each interval, or −1 outside the control's time
}

// firstMesh has the controls' own times as knots, and about the given number of intervals between them.
func (p *problem) firstMesh(intervals float64) *mesh {
	breaks := []float64{p.grid.Start}
	for _, l := range p.levers {
		breaks = append(breaks, l.start, l.stop)
		for k := 1.0; l.DecisionInterval > 0 && l.start+k*l.DecisionInterval < l.stop; k++ {
			breaks = append(breaks, l.start+k*l.DecisionInterval)
		}
		slices.Sort(breaks)
		breaks = slices.Compact(breaks)
	}
	breaks = append(slices.DeleteFunc(breaks, func(t float64) bool { return t > p.grid.Stop-p.sliver()/2 }), p.grid.Stop)

	m, spacing := &mesh{knots: []float64{p.grid.Start}}, (p.grid.Stop-p.grid.Start)/intervals
	for _, to := range breaks[1:] {
		from, longest := m.knots[len(m.knots)-1], math.Inf(1)
		if to-from < p.sliver()/4 {
			continue
		}
		if len(p.caps) > 0 {
			longest = spacing
		}
		for _, l := range p.levers {
			if middle := (from + to) / 2; l.DecisionInterval == 0 && l.start < middle && middle < l.stop {
				longest = min(longest, spacing, (l.stop-l.start)/8)
			}
		}
		for k, pieces := 1.0, max(math.Ceil((to-from)/longest-1e-6), 1); k <= pieces; k++ {
			m.knots, m.fine = append(m.knots, from+(to-from)*k/pieces), append(m.fine, !math.IsInf(longest, 1))
		}
		m.knots[len(m.knots)-1] = to
	}
	m.layOut(p.levers)
	return m
}

func (m *mesh) intervals() int { return len(m.fine) }

func (m *mesh) layOut(levers []lever) {
	for _, l := range levers {
		b := block{offset: m.size, groups: len(l.overlays), piece: slices.Repeat([]int{-1}, m.intervals())}
		decision := -1.0
		for i := range b.piece {
			middle := (m.knots[i] + m.knots[i+1]) / 2
			if middle < l.start || middle > l.stop {
				continue
			}
			last := decision
			if decision++; l.DecisionInterval > 0 {
				decision = math.Floor((middle - l.start) / l.DecisionInterval)
			}
			if len(b.edges) == 0 {
				b.edges = append(b.edges, m.knots[i])
			}
			if decision != last {
				b.edges = append(b.edges, 0)
			}
			b.edges[len(b.edges)-1], b.piece[i] = m.knots[i+1], len(b.edges)-2
		}
		m.blocks, m.size = append(m.blocks, b), m.size+b.pieces()*b.groups
	}
}

func (b *block) pieces() int { return len(b.edges) - 1 }

// values is the part of a plan that holds one piece.
func (b *block) values(plan []float64, piece int) []float64 {
	return plan[b.offset+piece*b.groups:][:b.groups]
}

// halve returns the mesh with the chosen intervals halved, and the same plan on it.
func (m *mesh) halve(levers []lever, plan []float64, chosen []bool) (*mesh, []float64) {
	finer := &mesh{knots: m.knots[:1:1]}
	for i, fine := range m.fine {
		if chosen[i] {
			finer.knots, finer.fine = append(finer.knots, (m.knots[i]+m.knots[i+1])/2), append(finer.fine, true)
		}
		finer.knots, finer.fine = append(finer.knots, m.knots[i+1]), append(finer.fine, fine)
	}
	finer.layOut(levers)
	same := make([]float64, finer.size)
	for k, b := range finer.blocks {
		for piece := range b.pieces() {
			coarse := &m.blocks[k]
			copy(b.values(same, piece), coarse.values(plan, coarse.piece[m.interval(b.edges[piece])]))
		}
	}
	return finer, same
}

// interval is the one that holds t. The end of the horizon belongs to the last.
func (m *mesh) interval(t float64) int {
	return min(max(sort.Search(len(m.knots), func(i int) bool { return m.knots[i] > t })-1, 0), m.intervals()-1)
}

// driver sets the levers as a plan says. With no plan, the parameters keep the model's values.
type driver struct {
	*mesh
	levers []lever
	plan   []float64
}

// Enter implements timeline.Driver.
func (d *driver) Enter(t float64, slots timeline.Slots) float64 {
	i := d.interval(t)
	for k := range d.blocks {
		b := &d.blocks[k]
		var values []float64
		if piece := b.piece[i]; piece >= 0 && d.plan != nil {
			values = b.values(d.plan, piece)
		}
		for group, overlay := range d.levers[k].overlays {
			if slots.Set(overlay.Slot+timeline.Active, 0); values != nil {
				slots.Set(overlay.Slot+timeline.Active, 1)
				slots.Set(overlay.Slot+timeline.Value, values[group])
			}
		}
	}
	return d.knots[i+1]
}

// pauses is a driver that only ends stretches, at ascending times.
type pauses []float64

// Enter implements timeline.Driver.
func (p pauses) Enter(t float64, _ timeline.Slots) float64 {
	if i := sort.Search(len(p), func(i int) bool { return p[i] > t }); i < len(p) {
		return p[i]
	}
	return math.Inf(1)
}
