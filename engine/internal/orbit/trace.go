package orbit

import (
	"context"
	"math"
	"slices"

	"github.com/rubeola-project/rubeola/engine"
)

// Trace is an orbit through one period. Its columns are the compartments, totalled over groups, and then
// all the infected.
type Trace struct {
	// State is that at the first time, before any campaign there.
	State   []float64
	Times   []float64
	Columns [][]float64
	// Ranges are the columns' extremes, between the times too.
	Ranges []engine.Interval
}

// Trace runs once round an orbit, and reports at the ends of that many equal parts.
func (s *Search) Trace(ctx context.Context, o *Orbit, parts int) (*Trace, error) {
	m := s.model
	width, x := len(m.Compartments)+1, make([]float64, m.People)
	t := &Trace{State: o.start.x[:m.States()], Columns: make([][]float64, width)}
	t.Ranges = slices.Repeat([]engine.Interval{{Lower: math.Inf(1), Upper: math.Inf(-1)}}, width)
	total := func(row, x []float64) {
		clear(row)
		for i, people := range x[:m.People] {
			row[i%(width-1)] += people
		}
		row[width-1] = s.infectedIn(x)
		for c, people := range row {
			t.Ranges[c] = engine.Interval{Lower: min(t.Ranges[c].Lower, people), Upper: max(t.Ranges[c].Upper, people)}
		}
	}
	read := func(row []float64, time float64) {
		s.solver.Seek(time)
		s.solver.ReadState(0, x)
		total(row, x)
	}
	first, middle, last, row := make([]float64, width), make([]float64, width), make([]float64, width), make([]float64, width)
	// An extreme within a step lies close to that of the parabola through its ends and middle.
	onStep := func() {
		from, to := s.solver.Span()
		read(first, from)
		read(middle, (from+to)/2)
		read(last, to)
		for c := range width {
			if place := (first[c] - last[c]) / (2 * (first[c] - 2*middle[c] + last[c])); math.Abs(place) < 1 {
				read(row, (from+to)/2+place*(to-from)/2)
			}
		}
	}
	s.steps = m.Env.Limits.Steps
	if err := s.start(ctx, o.start, o.Period, s.effort.tolerance, onStep); err != nil {
		return nil, err
	}
	total(row, t.State)
	for part := 0; part <= parts; part++ {
		elapsed := o.Period * float64(part) / float64(parts)
		if part > 0 {
			if err := s.solver.Advance(s.origin() + elapsed); err != nil {
				return nil, err
			}
			read(row, s.origin()+elapsed)
		}
		t.Times = append(t.Times, s.forcing.Time+elapsed)
		for c, people := range row {
			t.Columns[c] = append(t.Columns[c], people)
		}
	}
	return t, nil
}
