package orbit

import (
	"errors"
	"slices"
	"sort"

	"gonum.org/v1/gonum/integrate/quad"
)

// state is all that a run starts from: the present states, followed in x by the values of their past.
type state struct {
	x     []float64
	edges []float64 // of the past's pieces, ascending to 0
}

// nodes is the number of values in a piece, which is enough to hold a step of the solver exactly.
const nodes = 5

// gauss has the nodes' places, and the factors of Lagrange's polynomials. No node lies at an edge, so the
// past can jump there, as it does at a campaign.
var gauss = func() (rule struct{ places, factors [nodes]float64 }) {
	quad.Legendre{}.FixedLocations(rule.places[:], rule.factors[:], 0, 1)
	for i, x := range rule.places {
		rule.factors[i] = 1
		for j, y := range rule.places {
			if j != i {
				rule.factors[i] /= x - y
			}
		}
	}
	return rule
}()

// past is a polynomial for each channel between each two edges.
type past struct {
	edges    []float64
	values   []float64 // by piece, then node, then channel
	channels int
}

func (f *flow) pastOf(s state) past { return past{s.edges, s.x[f.model.States():], len(f.channels)} }

func (p *past) at(channel int, t float64) (value float64) {
	piece := min(max(sort.SearchFloat64s(p.edges, t), 1), len(p.edges)-1) - 1
	place := min(max((t-p.edges[piece])/(p.edges[piece+1]-p.edges[piece]), 0), 1)
	product := 1.0 // of the distances to the nodes so far
	for i := range nodes {
		distance := place - gauss.places[i]
		value = value*distance + product*gauss.factors[i]*p.values[(piece*nodes+i)*p.channels+channel]
		product *= distance
	}
	return value
}

// sample appends the values of a piece.
func (f *flow) sample(values []float64, from, to float64, at func(channel int, t float64) float64) []float64 {
	for _, place := range gauss.places {
		for channel := range f.channels {
			values = append(values, at(channel, from+place*(to-from)))
		}
	}
	return values
}

// resting is the state of a model whose past equals its present.
func (f *flow) resting(present []float64) state {
	m, s := f.model, state{x: slices.Clone(present)}
	clear(s.x[m.People:])
	if f.longestLag > 0 {
		s.edges = []float64{-f.longestLag, 0}
		s.x = f.sample(s.x, -f.longestLag, 0, func(channel int, t float64) float64 {
			i := f.channels[channel]
			if i >= m.People && present[i] != 0 {
				return t * present[i] / f.windowLags[i-m.People]
			}
			return present[i]
		})
	}
	return s
}

// recorder extends a past with the solver's steps, and forgets what no lag reaches.
type recorder struct {
	*flow
	past past
	span float64
}

func (f *flow) newRecorder(from state) *recorder {
	r := &recorder{flow: f}
	if f.longestLag > 0 {
		r.past, r.span = f.pastOf(from), max(f.longestLag, -from.edges[0])
		r.past.edges, r.past.values = slices.Clone(r.past.edges), slices.Clone(r.past.values)
	}
	return r
}

// record adds the solver's last step, up to a time within it.
func (r *recorder) record(until float64) {
	p := &r.past
	if r.longestLag == 0 || until-r.origin() <= p.edges[len(p.edges)-1] {
		return
	}
	from, _ := r.solver.Span()
	if from-r.origin() > p.edges[len(p.edges)-1] { // steps that no lag reaches were passed over
		p.edges, p.values = []float64{from - r.origin()}, nil
	}
	p.edges = append(p.edges, until-r.origin())
	p.values = r.sample(p.values, from, until, func(channel int, t float64) float64 {
		if channel == 0 {
			r.solver.Seek(t)
		}
		return r.solver.State(r.channels[channel])
	})
	for p.edges[1] < until-r.origin()-r.span {
		p.edges, p.values = p.edges[1:], p.values[nodes*p.channels:]
	}
}

var errTooLarge = errors.New("the orbit is too large to hold")

// finish makes the state at the end of a run. Running totals are counted from there.
func (r *recorder) finish(present []float64, duration float64, edges []float64) (state, error) {
	s, p := state{present, edges}, &r.past
	if r.longestLag > 0 && edges == nil {
		s.edges = []float64{-r.longestLag}
		for _, edge := range p.edges[:len(p.edges)-1] {
			if edge -= duration; edge > s.edges[len(s.edges)-1] && edge < 0 {
				s.edges = append(s.edges, edge)
			}
		}
		s.edges = append(s.edges, 0)
	}
	if len(s.edges)*nodes*p.channels > r.model.Env.Limits.Values/fewestVectors {
		return state{}, errTooLarge
	}
	for piece := 1; piece < len(s.edges); piece++ {
		s.x = r.sample(s.x, s.edges[piece-1], s.edges[piece], func(channel int, t float64) float64 {
			if i := r.channels[channel]; i >= r.model.People {
				return p.at(channel, duration+t) - present[i]
			}
			return p.at(channel, duration+t)
		})
	}
	clear(s.x[r.model.People:r.model.States()])
	return s, nil
}

// stateAt is the model's state that an element of a state's x is, or was.
func (f *flow) stateAt(element int) int {
	if n := f.model.States(); element >= n {
		return f.channels[(element-n)%len(f.channels)]
	}
	return element
}
