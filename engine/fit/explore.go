package fit

import (
	"cmp"
	"math"
	"slices"
)

// openings are the shares of the data with which the starts, in turn, begin. A start fits that share roughly,
// and doubles it until it has all: an oscillation that is kept in step so leaves few local optima to fall into.
// The last has no rough fits, in case the likelihood's optimum is far from theirs.
var openings = [...]float64{1.0 / 16, 1.0 / 4, 1.0 / 16, 1, 1.0 / 32, 1.0 / 4, 1.0 / 16, direct}

const direct = 2

// The solver's tolerances and the goals while optima are only being found and told apart.
const (
	roughTolerance, roughGoal   = 1e-3, 0.1
	searchTolerance, searchGoal = 1e-5, 1e-3
)

// explore searches from one start.
func (d *descent) explore(start int) (Outcome, error) {
	x := d.startingPoint(start)
	outcome, err := d.approach(x, openings[start%len(openings)])
	if start == 0 { // rough fits must not lose a good guess
		if guess, failure := d.approach(x, direct); failure == nil && (err != nil || guess.Cost < outcome.Cost+indistinct) {
			outcome, err = guess, nil
		}
	}
	return outcome, err
}

func (d *descent) approach(x []float64, opening float64) (Outcome, error) {
	d.moveTo(x)
	tolerance, spent := d.Study.settings.Relative, 0
	for share := opening; share <= 1; share *= 2 {
		if share < 1 && share*float64(d.observed) < max(0.4*float64(len(x)), 2) {
			continue
		}
		rough := stage{rough: true, share: share, tolerance: max(tolerance, roughTolerance), goal: roughGoal, iterations: min(10, d.iterations/20)}
		_, iterations, err := d.descend(rough)
		// A rough cost above 0 is an error of more than a factor of e.
		if spent += iterations; (err != nil || d.cost > 0) && d.scan(rough, err == nil) {
			_, iterations, err = d.descend(rough)
			spent += iterations
		}
		if err != nil {
			return Outcome{}, err
		}
	}
	// A quarter of the iterations is kept for refining.
	status, iterations, err := d.descend(stage{
		share: 1, tolerance: max(tolerance, searchTolerance), goal: searchGoal, iterations: d.iterations - d.iterations/4 - spent,
	})
	if err != nil {
		return Outcome{}, err
	}
	return Outcome{status, spent + iterations, d.cost, slices.Clone(d.x)}, nil
}

// scan tries each unknown in turn at other orders of magnitude, and reports whether it found a better point.
// That leads off a plateau, as where a rate is so high that everyone is infected before the first observation.
func (d *descent) scan(s stage, solved bool) (moved bool) {
	const decades, mostSteps = 15, 1000
	if !solved {
		d.prepare(s)
		d.cost, d.steps = math.Inf(1), 0
	}
	d.settings.MaxSteps = min(d.mostSteps, mostSteps+10*d.last+2*d.steps)
	for j := range d.unknowns {
		u := &d.unknowns[j]
		lower, upper := d.bounds(j)
		if u.angle || lower < 0 {
			continue
		}
		// Keeping the start's leading digits keeps the starts apart.
		if !u.bounded() {
			upper = 1e3 * u.typical()
		}
		logarithm := math.Log10(cmp.Or(d.x[j], upper))
		top := logarithm + math.Floor(math.Log10(upper)-logarithm)
		copy(d.trial, d.x)
		for k := range decades {
			x := math.Pow(10, top-float64(k))
			if x < lower || d.ctx.Err() != nil {
				break
			}
			d.trial[j] = u.clamp(x)
			if cost, err := d.evaluate(d.trial); err == nil && cost < d.cost-s.goal {
				d.x[j], d.cost, moved = d.trial[j], cost, true
			}
		}
	}
	d.moveTo(d.x)
	return moved
}
