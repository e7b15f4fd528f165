package orbit

import (
	"math"
	"slices"
)

// chart gives coordinates to the states near one, in which every change is relative.
//
// Between epidemics the infected fall by many orders of magnitude, and a run is nearly linear only in their
// logarithms. But a step in logarithms would change a conserved total, so a model that has one gets a chart
// that merely scales.
type chart struct {
	logarithmic bool
	free        []int     // the elements of x that have a coordinate
	units       []float64 // for each: the size below which it is as good as zero, or else its scale
}

// newChart covers the first elements of x, leaving out the compartments that only fill.
func (s *Search) newChart(x []float64, logarithmic bool) chart {
	m, c := s.model, chart{logarithmic: logarithmic}
	totals := make([]float64, len(m.Windows))
	for element, value := range x {
		if i := s.stateAt(element); i >= m.People {
			totals[i-m.People] = max(totals[i-m.People], math.Abs(value))
		}
	}
	few := 1e-4 * math.Abs(s.infectedIn(x)) / float64(len(s.infected))
	for element, value := range x {
		unit := 1e-4 * s.population / float64(m.People)
		switch i := s.stateAt(element); {
		case s.target.Filling[i], i >= m.People && element == i:
			continue
		case i >= m.People:
			unit = totals[i-m.People]
		case m.Infected[i]:
			unit = few
		}
		if !logarithmic {
			unit += math.Abs(value)
		}
		c.free, c.units = append(c.free, element), append(c.units, max(unit, 1e-300))
	}
	return c
}

// difference writes the coordinates of a, less those of b, over a divisor.
func (c chart) difference(into, a, b []float64, divisor float64) []float64 {
	for k, i := range c.free {
		if unit := c.units[k]; c.logarithmic {
			into[k] = (math.Asinh(a[i]/unit) - math.Asinh(b[i]/unit)) / divisor
		} else {
			into[k] = (a[i] - b[i]) / unit / divisor
		}
	}
	return into
}

// move is the state whose coordinates differ by a multiple of a direction.
func (c chart) move(from state, direction []float64, multiple float64) state {
	x := slices.Clone(from.x)
	for k, i := range c.free {
		if unit, change := c.units[k], multiple*direction[k]; c.logarithmic && change != 0 {
			x[i] = unit * math.Sinh(math.Asinh(x[i]/unit)+change)
		} else {
			x[i] += unit * change
		}
	}
	return state{x, from.edges}
}

func (c chart) vector() []float64 { return make([]float64, len(c.free)) }

// gap is the largest relative difference between the presents of two states.
func (s *Search) gap(a, b []float64) float64 {
	c := s.newChart(a[:s.model.States()], true)
	return largest(c.difference(c.vector(), a, b, 1))
}

// largest is the maximum norm, and NaN if any element is.
func largest(v []float64) (size float64) {
	for _, x := range v {
		size = max(size, math.Abs(x))
	}
	return size
}
