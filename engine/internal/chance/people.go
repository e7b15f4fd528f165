package chance

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/keyed"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// mostPeople is well within the whole numbers that a float64 holds.
const mostPeople = 1e15

// whole allows for the rounding in a sum of shares.
func whole(x float64) bool { return math.Abs(x-math.Round(x)) <= 1e-9+1e-14*math.Abs(x) }

// countPeople reports whether any compartment's total has a fraction, or why the state cannot be read as people.
func countPeople(m *system.Model, state []float64) (fractions bool, err error) {
	for c, name := range m.Compartments {
		total := 0.0
		for group := range m.GroupCount() {
			x := state[m.State(c, group)]
			if total += x; x < 0 || total > mostPeople {
				return false, fmt.Errorf("%s starts at %g, but a stochastic run counts from 0 to %g people", name, min(x, total), mostPeople)
			}
		}
		fractions = fractions || !whole(total)
	}
	if population := m.Population(state); fractions && population < fewestPeople {
		return false, fmt.Errorf("the model starts with %.4g people in all, so it seems to count shares; a stochastic run needs whole people", population)
	}
	return fractions, nil
}

// rounder rounds a series of amounts up or down at random, so that each is right on average and their running sum is never out
// by a whole person (systematic sampling).
type rounder struct{ threshold, sum, given float64 }

func (r *Runner) newRounder() rounder { return rounder{threshold: keyed.Unit(r.random.Uint64())} }

func (r *rounder) round(amount float64) float64 {
	r.sum += amount
	due, fraction := math.Modf(r.sum)
	if whole(r.sum) {
		due = math.Round(r.sum)
	} else if fraction > r.threshold {
		due++
	}
	amount, r.given = due-r.given, due
	return amount
}

func (r *Runner) placePeople() error {
	m := r.problem.Model
	fractions, err := countPeople(m, r.problem.Initial)
	if err != nil {
		return fault.Unsolvable("%v", err)
	} else if fractions {
		r.warn("the initial state has fractions of people, which each replicate rounds up or down at random")
	}
	for c := range m.Compartments {
		people := r.newRounder()
		for group := range m.GroupCount() {
			r.frame.Set(r.state+m.State(c, group), people.round(r.problem.Initial[m.State(c, group)]))
		}
	}
	return nil
}

// transfer runs a round of a campaign or an importation. A campaign reaches each person with the chance of its fraction,
// or else as many as it has doses for, and each of those moves with the chance of its efficacy.
func (r *Runner) transfer(index int) {
	f, t := r.frame, &r.problem.Model.Transfers[index]
	f.Set(r.time, r.now)
	f.Run(r.transfers[index])
	amount, efficacy, available := f.Get(r.results), f.Get(r.results+1), 0.0
	for _, source := range t.Sources {
		available += f.Get(r.state + source)
	}
	if t.Doses && amount > available {
		r.warn(t.Label + " had more doses than there were people to give them to")
	}
	shares := r.newRounder()
	for i, target := range t.Targets {
		var moved float64
		if t.Sources == nil {
			moved = shares.round(f.Get(r.results + 2 + i))
		} else {
			people := f.Get(r.state + t.Sources[i])
			if t.Doses {
				moved = r.binomial(min(shares.round(people*min(amount/max(available, 1), 1)), people), efficacy)
			} else {
				moved = r.binomial(people, amount*efficacy)
			}
			f.Set(r.state+t.Sources[i], people-moved)
		}
		f.Set(r.state+target, f.Get(r.state+target)+moved)
	}
}

func (r *Runner) binomial(n, p float64) float64 {
	switch {
	case p >= 1:
		return n
	case p <= 0:
		return 0
	case n*min(p, 1-p) >= 1:
		return distuv.Binomial{N: n, P: p, Src: &r.random}.Rand()
	case p > 0.5:
		return n - r.binomial(n, 1-p)
	}
	// Few are expected, so skip from one to the next by geometric gaps.
	for moved := 0.0; ; moved++ {
		if n -= 1 + math.Floor(math.Log(keyed.Unit(r.random.Uint64()))/math.Log1p(-p)); n < 0 {
			return moved
		}
	}
}
