package fit

import (
	"context"
	"math"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// predictor gives the model's value at each point, and its derivatives by the unknowns. Each lane has its own.
type predictor struct {
	*Study
	ctx     context.Context
	model   *system.Model
	starter *steady.Starter
	// Runs go as far as the mark last, with these settings.
	settings ode.Settings
	last     int
	// inexact takes every derivative by differences.
	inexact bool

	plain, sensitive runner
	// jacobian has a row for each point, and a column for each unknown.
	means, jacobian []float64
	// steps is how many the last prediction took.
	steps int

	state        []float64
	nearby       [2][]float64 // initial states on either side of an unknown's value
	nearbyMeans  [2][]float64
	isExact      []bool
	observedWork []float64
}

// runner reads a program's outputs at the marks.
type runner struct {
	*program
	solver  *ode.Solver
	initial []float64
	// readings has, by mark and then by output, the value or the count since the last mark, and its derivatives.
	readings []float64
}

// newPredictor takes a solver of the sensitive program.
func (s *Study) newPredictor(ctx context.Context, programs programs, solver *ode.Solver) (*predictor, error) {
	vector := func(n int) []float64 { return make([]float64, n) }
	states, points := s.model.States(), len(s.points)
	p := &predictor{
		Study: s, ctx: ctx, model: s.model.Clone(), settings: s.settings,
		plain: runner{program: programs.plain}, sensitive: runner{program: programs.sensitive, solver: solver},
		means: vector(points), jacobian: vector(points * len(s.unknowns)),
		state: vector(states), nearby: [2][]float64{vector(states), vector(states)}, isExact: make([]bool, len(s.unknowns)),
	}
	for _, j := range p.sensitive.exact {
		p.isExact[j] = true
	}
	var err error
	p.starter, err = steady.NewStarter(p.model, s.start)
	return p, err
}

func (p *predictor) row(point int) []float64 {
	return p.jacobian[point*len(p.unknowns):][:len(p.unknowns)]
}

// predict fills in the means at x, and the exact derivatives. Scale is a natural unit of each unknown.
func (p *predictor) predict(x, scale []float64) error {
	p.place(p.model, x)
	if err := p.starter.State(p.ctx, p.state); err != nil {
		return err
	}
	r := &p.sensitive
	if p.inexact {
		r = &p.plain
	}
	r.begin(p.state)
	for _, j := range r.exact {
		if err := p.appendInitialSlope(r, j, x[j], 1e-5*scale[j]); err != nil {
			return err
		}
	}
	if err := p.run(r, p.state, p.means); err != nil {
		return err
	}
	p.steps = r.solver.Statistics().Steps
	p.report(x, r.exact)
	return nil
}

func (r *runner) begin(state []float64) {
	r.initial = r.initial[:0]
	for _, i := range r.states {
		r.initial = append(r.initial, state[i])
	}
}

// around gives the ends of a difference at x.
func (u *unknown) around(x, step float64) [2]float64 {
	if u.angle {
		return [2]float64{x - step, x + step}
	}
	return [2]float64{u.clamp(x - step), u.clamp(x + step)}
}

// appendInitialSlope differentiates the initial state, which may be any function of the parameters.
func (p *predictor) appendInitialSlope(r *runner, j int, x, step float64) error {
	u := &p.unknowns[j]
	defer u.set(p.model, x)
	ends := u.around(x, step)
	for side, end := range ends {
		u.set(p.model, end)
		if err := p.starter.Near(p.ctx, p.state, p.nearby[side]); err != nil {
			return err
		}
	}
	for _, i := range r.states {
		r.initial = append(r.initial, (p.nearby[1][i]-p.nearby[0][i])/(ends[1]-ends[0]))
	}
	return nil
}

// run solves from the runner's initial values, of which state is the whole model's, and fills in the
// outputs at the points and their exact derivatives.
func (p *predictor) run(r *runner, state, outputs []float64) error {
	if r.solver == nil {
		r.solver = r.NewSolver()
	}
	width, columns := 1+len(r.exact), len(p.outputs)
	if r.readings == nil {
		r.readings = make([]float64, len(p.marks)*columns*width)
	}
	problem := p.model.Problem(state, p.start, p.marks[p.last], p.settings)
	problem.Initial = r.initial
	if err := r.solver.Start(p.ctx, problem); err != nil {
		return err
	}
	others := columns - p.flows
	p.observedWork = slices.Grow(p.observedWork[:0], others*width)[:others*width]
	for mark, t := range p.marks[:p.last+1] {
		if err := r.solver.Advance(t); err != nil {
			return err
		}
		r.solver.Observe(p.observedWork)
		readings := r.readings[mark*columns*width:]
		for d := range width {
			for flow := range p.flows {
				readings[flow*width+d] = r.solver.Take(d*p.flows + flow)
			}
			for other := range others {
				readings[(p.flows+other)*width+d] = p.observedWork[d*others+other]
			}
		}
	}
	p.gather(r, outputs)
	return p.ctx.Err()
}

// gather adds up the readings that each point covers.
func (p *predictor) gather(r *runner, outputs []float64) {
	width := 1 + len(r.exact)
	for k := range p.series {
		s := &p.series[k]
		for i := s.first; i < s.end && p.points[i].to <= p.last; i++ {
			point, row := &p.points[i], p.row(i)
			if outputs[i] = 0; point.from < 0 {
				outputs[i] = math.NaN()
			}
			for _, j := range r.exact {
				row[j] = 0
			}
			for mark := min(point.from+1, point.to); mark <= point.to; mark++ {
				readings := r.readings[(mark*len(p.outputs)+s.column)*width:][:width]
				outputs[i] += readings[0]
				for d, j := range r.exact {
					row[j] += readings[1+d]
				}
			}
		}
	}
}

func (s *series) reported(x []float64) float64 {
	if s.reporter == nobody {
		return s.reporting
	}
	return x[s.reporter]
}

// report applies the reporting fractions.
func (p *predictor) report(x []float64, exact []int) {
	for k := range p.series {
		s := &p.series[k]
		share := s.reported(x)
		if share == 1 && s.reporter == nobody {
			continue
		}
		for i := s.first; i < s.end && p.points[i].to <= p.last; i++ {
			row := p.row(i)
			for _, j := range exact {
				row[j] *= share
			}
			if s.reporter != nobody {
				row[s.reporter] = p.means[i]
			}
			p.means[i] *= share
		}
	}
}

// differenced reports whether the derivative by an unknown comes from differences.
func (p *predictor) differenced(j int) bool {
	return !p.unknowns[j].reporting && (p.inexact || !p.isExact[j])
}

// complete adds, after predict, the derivatives that only central differences can give.
func (p *predictor) complete(x, scale []float64) error {
	for j := range p.unknowns {
		if p.differenced(j) {
			if err := p.difference(j, x, math.Sqrt(p.settings.Relative)*scale[j]); err != nil {
				return err
			}
		}
	}
	for k := range p.series {
		for _, i := range p.usedBy(&p.series[k], p.last) {
			for j, slope := range p.row(i) {
				if !(math.Abs(slope) < 1e150) {
					return fault.Unsolvable("the derivative of %s by %s is %g at t = %g", p.series[k].Output, p.unknowns[j].Name, slope, p.points[i].time)
				}
			}
		}
	}
	return nil
}

func (p *predictor) difference(j int, x []float64, step float64) error {
	u := &p.unknowns[j]
	defer u.set(p.model, x[j])
	ends := u.around(x[j], step)
	for side, end := range ends {
		if p.nearbyMeans[side] == nil {
			p.nearbyMeans[side] = make([]float64, len(p.points))
		}
		err := p.runNearby(u, end, side)
		if err != nil && p.ctx.Err() == nil { // the model may be undefined on one side, as for a lag below zero
			ends[side] = x[j]
			err = p.runNearby(u, x[j], side)
		}
		if err != nil {
			return err
		}
	}
	for k := range p.series {
		s := &p.series[k]
		for i := s.first; i < s.end && p.points[i].to <= p.last; i++ {
			p.row(i)[j] = s.reported(x) * (p.nearbyMeans[1][i] - p.nearbyMeans[0][i]) / (ends[1] - ends[0])
		}
	}
	return nil
}

func (p *predictor) runNearby(u *unknown, x float64, side int) error {
	u.set(p.model, x)
	if err := p.starter.Near(p.ctx, p.state, p.nearby[side]); err != nil {
		return err
	}
	p.plain.begin(p.nearby[side])
	return p.run(&p.plain, p.nearby[side], p.nearbyMeans[side])
}
