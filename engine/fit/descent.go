package fit

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
)

// descent minimises the cost by the method of Levenberg and Marquardt, with Nielsen's rule for the damping
// (Madsen, Nielsen and Tingleff 2004). Its curvature is the Fisher information, so for counts it is damped
// Fisher scoring.
type descent struct {
	*predictor
	likelihood likelihood
	quadratic  quadratic
	stage      stage
	// pinned is an unknown that may not move, or nobody.
	pinned int
	// mostSteps bounds every run.
	mostSteps int

	// The point reached, its cost, and how much of that may be the solver's error.
	x                []float64
	cost, resolution float64
	axes             []axis
	units            []float64

	trial, felt []float64
}

// stage says what a descent minimises, and how closely.
type stage struct {
	// rough takes the rough cost, and close says that the optimum is expected nearby.
	rough, close bool
	// share is the part of the data that is fitted, from the beginning.
	share float64
	// tolerance is the solver's, and goal the fall in cost that is not worth another step.
	tolerance, goal float64
	iterations      int
}

const (
	longestStep = 1.5 // along any axis, so a factor of about 4.5 in a rate
	// An unknown is felt when it changes the predictions by this share.
	feltShare = 0.03
)

func (s *Study) newDescent(ctx context.Context, programs programs, solver *ode.Solver) (*descent, error) {
	p, err := s.newPredictor(ctx, programs, solver)
	n := len(s.unknowns)
	return &descent{
		predictor: p, likelihood: newLikelihood(s.data), quadratic: newQuadratic(n), pinned: nobody, mostSteps: s.settings.MaxSteps,
		x: make([]float64, n), axes: make([]axis, n), units: make([]float64, n), trial: make([]float64, n), felt: make([]float64, n),
	}, err
}

// eachDescent runs tasks on all lanes and workers, each lane with a descent of its own.
func (s *Study) eachDescent(ctx context.Context, count int, task func(d *descent, i int) error) error {
	programs, err := s.programs()
	if err != nil {
		return err
	}
	return programs.sensitive.Each(ctx, s.workers, count, func(ctx context.Context, solver *ode.Solver) func(int) error {
		var d *descent
		return func(i int) (err error) {
			if d == nil {
				if d, err = s.newDescent(ctx, programs, solver); err != nil {
					return err
				}
			}
			return task(d, i)
		}
	})
}

// moveTo forgets all that came before, so that what follows depends on x alone.
func (d *descent) moveTo(x []float64) {
	copy(d.x, x)
	for j := range d.unknowns {
		u := &d.unknowns[j]
		reach := math.Abs(x[j])
		if reach == 0 {
			reach = u.typical() / 1000
		}
		d.units[j] = u.axis(x[j], reach).unit()
	}
}

func (d *descent) prepare(s stage) {
	d.stage, d.last, d.settings, d.inexact = s, d.lastMark(s.share), d.Study.settings, false
	d.settings.Relative, d.settings.MaxSteps = s.tolerance, d.mostSteps
}

// begin evaluates the present point for a stage, which keeps to the first way that works there. Derivatives make
// a stiff step very dear, so a good many explicit ones come first. Where the model can be solved but its
// derivatives cannot, as for the root of an empty compartment, differences take over.
func (d *descent) begin(s stage) error {
	const explicitSteps = 20_000
	if d.prepare(s); d.settings.Method == engine.Automatic {
		d.settings.Method, d.settings.MaxSteps = engine.Explicit, min(d.settings.MaxSteps, explicitSteps)
		if d.expand() == nil {
			return nil
		}
	}
	if d.prepare(s); d.expand() == nil {
		return nil
	}
	d.inexact = true
	return d.expand()
}

// expand finds the cost and the quadratic model at the present point.
func (d *descent) expand() (err error) {
	if d.cost, err = d.evaluate(d.x); err != nil {
		return err
	}
	if err = d.complete(d.x, d.units); err == nil {
		d.linearise()
	}
	return err
}

func (d *descent) evaluate(x []float64) (float64, error) {
	if err := d.predict(x, d.units); err != nil {
		return 0, err
	}
	return d.likelihood.cost(d.means, d.last, d.stage.rough, d.stage.tolerance)
}

// bounds are those of an unknown in this stage. A custom model's parameters have none of their own, but most are
// rates, which make nonsense below zero. So one that the model has above zero stays there in rough fits.
func (d *descent) bounds(j int) (lower, upper float64) {
	u := &d.unknowns[j]
	if d.stage.rough && math.IsInf(u.lower, -1) && u.clamp(u.own) > 0 {
		return 0, u.upper
	}
	return u.lower, u.upper
}

// linearise chooses the axes at the point just evaluated, and builds the quadratic model on them.
func (d *descent) linearise() {
	q, n := &d.quadratic, len(d.x)
	clear(q.gradient)
	clear(q.hessian)
	clear(d.felt)
	count := 0.0
	d.resolution = 0
	for k := range d.series {
		s := &d.series[k]
		for _, i := range d.usedBy(s, d.last) {
			row, mean, slope, weight := d.row(i), d.means[i], d.likelihood.slopes[i], d.likelihood.weights[i]
			relative := 1 / (mean*mean + s.small*s.small)
			for j, x := range row {
				q.gradient[j] += slope * x
				d.felt[j] += relative * x * x
				weighted, sums := weight*x, q.hessian[j*n:][:j+1]
				for l, y := range row[:j+1] {
					sums[l] += weighted * y
				}
			}
			uncertain := 10 * d.stage.tolerance * math.Abs(mean)
			d.resolution += uncertain * (math.Abs(slope) + weight*uncertain)
			count++
		}
	}
	for j := range d.unknowns {
		u := &d.unknowns[j]
		a := u.axis(d.x[j], feltShare/math.Sqrt(d.felt[j]/count))
		d.axes[j], d.units[j] = a, a.unit()
		switch {
		case j == d.pinned:
			q.lower[j], q.upper[j] = 0, 0
		case u.angle:
			q.lower[j], q.upper[j] = math.Inf(-1), math.Inf(1)
		default:
			lower, upper := d.bounds(j)
			q.lower[j], q.upper[j] = min(a.coordinate(lower), 0), max(a.coordinate(upper), 0)
		}
		q.gradient[j] *= d.units[j]
		for l := range j + 1 {
			q.hessian[j*n+l] *= d.units[j] * d.units[l]
			q.hessian[l*n+j] = q.hessian[j*n+l]
		}
	}
}

// descend moves downhill from the present point. An error means that the point itself has no cost, or that
// the context has ended.
func (d *descent) descend(s stage) (status engine.Convergence, iterations int, err error) {
	if err := d.begin(s); err != nil {
		return 0, 0, err
	}
	q := &d.quadratic
	damping, growth, small := 1e-3*q.stiffest(), 2.0, 0
	if s.close {
		damping *= 1e-4
	}
	for {
		if d.promise(0) < s.goal {
			return engine.Converged, iterations, nil
		}
		if iterations >= s.iterations {
			return engine.IterationLimit, iterations, nil
		}
		fall, ok := q.minimise(damping)
		if damping > 1e12*q.stiffest() && damping > 1e12*floats.Norm(q.gradient, 1) || !(damping < math.MaxFloat64) {
			return d.verdict(), iterations, nil
		}
		if !ok || floats.Norm(q.step, math.Inf(1)) > longestStep {
			damping *= 2
			continue
		}
		before := d.cost
		if !d.try() {
			if err := d.ctx.Err(); err != nil {
				return 0, 0, err
			}
			if fall < s.goal {
				return d.verdict(), iterations, nil
			}
			damping, growth = damping*growth, 2*growth
			continue
		}
		iterations++
		gain := 2*(before-d.cost)/fall - 1
		damping, growth = max(damping*max(0.1, 1-gain*gain*gain), 1e-16*q.stiffest()), 2
		if small++; before-d.cost > s.goal || gain > 0.9 {
			small = 0
		} else if small == 2 {
			return d.verdict(), iterations, nil
		}
	}
}

// promise is the fall in cost that the quadratic model still offers, with at least the given damping.
func (d *descent) promise(damping float64) float64 {
	fall, ok := d.quadratic.minimise(max(damping, 1e-13*d.quadratic.stiffest()))
	if !ok {
		return math.Inf(1)
	}
	return fall
}

// verdict judges a point from which no step helps. It is an optimum if what its neighbourhood promises is
// of no statistical weight, or is lost in the solver's error.
func (d *descent) verdict() engine.Convergence {
	if d.promise(10) < max(1e-3, 100*d.stage.goal, d.resolution) {
		return engine.Converged
	}
	return engine.Stalled
}

// try takes the quadratic model's step if that lowers the cost.
func (d *descent) try() bool {
	q := &d.quadratic
	for j, z := range q.step {
		lower, upper := d.bounds(j)
		switch u := &d.unknowns[j]; {
		case z == 0:
			d.trial[j] = d.x[j]
		case u.angle:
			d.trial[j] = u.turned(d.axes[j].value(z))
		case z <= q.lower[j]:
			d.trial[j] = lower
		case z >= q.upper[j]:
			d.trial[j] = upper
		default:
			d.trial[j] = min(max(d.axes[j].value(z), lower), upper)
		}
	}
	// A point that is far harder to solve than the present one is better approached by shorter steps.
	steps := d.steps
	d.settings.MaxSteps = min(d.mostSteps, 10*steps+2000)
	cost, err := d.evaluate(d.trial)
	if err != nil || cost >= d.cost || d.complete(d.trial, d.units) != nil {
		d.steps = steps
		return false
	}
	d.x, d.trial, d.cost = d.trial, d.x, cost
	d.linearise()
	return true
}
