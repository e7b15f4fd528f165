package control

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/timeline"
	"github.com/rubeola-project/rubeola/engine/model"
)

// course is one slot's value over the horizon: the plan's while the control acts, and else the model's.
type course struct {
	value   float64
	beneath []*timeline.Schedule // the one that prevails comes first
	block   *block
	plan    []float64
	group   int
	end     float64 // of the horizon
	// delay lets a run that starts at the endemic state find that of the model's own value, not the plan's.
	delay float64
}

func (o *optimizer) newCourse(lever, slot int) *course {
	m, b := o.model, &o.best.mesh.blocks[lever]
	c := &course{value: m.Values[slot], block: b, plan: o.best.plan, end: o.grid.Stop}
	if m.Spec.StartEndemic && !o.levers[lever].instant() {
		c.delay = o.sliver() / 100
	}
	if b.groups > 1 {
		c.group = slot - o.levers[lever].quantity.Slot
	}
	for i, s := range m.Spec.Schedules {
		switch q, _ := m.Quantity(s.Parameter); {
		case slot < q.Slot || slot >= q.Slot+q.Count:
		case strings.Contains(s.Parameter, "["):
			c.beneath = slices.Insert(c.beneath, 0, m.Schedules[i])
		default:
			c.beneath = append(c.beneath, m.Schedules[i])
		}
	}
	return c
}

func (c *course) piece(t float64) timeline.Piece {
	edges := c.block.edges
	after, onEdge := slices.BinarySearch(edges, t)
	if onEdge && t < c.end {
		after++
	}
	if after > 0 && after < len(edges) {
		return timeline.Piece{Active: true, From: t, Until: edges[after], Value: c.block.values(c.plan, after-1)[c.group]}
	}
	if after == 0 {
		return c.own(t, edges[0])
	}
	return c.own(t, c.end)
}

// own is the model's own value from t, and at most until the given time.
func (c *course) own(t, until float64) timeline.Piece {
	for _, s := range c.beneath {
		p := s.Piece(t)
		if until = min(until, p.Until); p.Active {
			p.Until = until
			return p
		}
	}
	return timeline.Piece{From: t, Until: until, Value: c.value}
}

// schedule writes the course from the start of the horizon, with at most that many times. Over a linear
// schedule it is linear too, and a step is then two times with no number between them.
func (c *course) schedule(name string, start float64, within model.Range, most int) (model.Schedule, bool) {
	s := model.Schedule{Parameter: name, Linear: slices.ContainsFunc(c.beneath, func(s *timeline.Schedule) bool { return s.Linear })}
	add := func(t, value float64) {
		if n := len(s.Times); n == 0 || t > s.Times[n-1] && (s.Linear || value != s.Values[n-1]) {
			s.Times, s.Values = append(s.Times, t), append(s.Values, min(max(value, within.Lower), within.Upper)) // against rounding
		}
	}
	if c.delay > 0 && c.block.edges[0] == start {
		add(start, c.own(start, c.end).At(start))
		start += c.delay
	}
	for t := start; t < c.end; most-- {
		p := c.piece(t)
		if most < 0 {
			return s, false
		}
		if len(s.Times) > 0 || p.Active || len(c.beneath) > 0 {
			if add(t, p.At(t)); s.Linear {
				add(math.Nextafter(p.Until, t), p.At(p.Until))
			}
		}
		t = p.Until
	}
	return s, true
}

// describePlan adds one control's schedules and columns to the result.
func (o *optimizer) describePlan(ctx context.Context, lever int) error {
	l, r := &o.levers[lever], o.result
	for i := range l.quantity.Count {
		if err := ctx.Err(); err != nil {
			return err
		}
		name, c := l.Parameter, o.newCourse(lever, l.quantity.Slot+i)
		// A shared control over values that differ by group hands back to each group's own.
		if l.PerGroup || l.quantity.Count > 1 {
			name += "[" + o.model.Groups[i] + "]"
		}
		limit := o.model.Env.Limits.Values
		schedule, fits := c.schedule(name, o.grid.Start, l.quantity.Range, limit/(4*l.quantity.Count*len(o.levers)))
		if !fits {
			return fault.Unsolvable("with the model's own schedule of %s, the plan is past the limit of %d values", l.Parameter, limit)
		}
		if r.Schedules = append(r.Schedules, schedule); !l.PerGroup && i > 0 {
			continue
		}
		column := engine.Series{Name: l.Parameter, Values: make([]float64, len(r.Times))}
		if l.PerGroup {
			column.Name = name
		}
		for row, t := range r.Times {
			// A row that only rounding puts before a change shows the value after it.
			column.Values[row] = c.piece(min(t+timeline.Slack(t), o.grid.Stop)).At(t)
		}
		r.Controls = append(r.Controls, column)
	}
	return nil
}
