package steady

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// MostPeriods bounds a run that waits for a model with delays to repeat itself.
const MostPeriods = 20_000

// periodic finds a disease-free state that follows the forcing.
type periodic struct {
	*field
	solver   *ode.Solver
	averaged []float64 // the steady state of the mean rates
	weights  []float64
	mixer    anderson
}

func newPeriodic(f *field) (*periodic, error) {
	m := f.model
	program, err := system.Derive(m, func() (*ode.Program, error) {
		e := m.Equations()
		e.Integrands = e.State
		e = e.Map(func(roots []graph.Node) []graph.Node { return m.Without(e.Graph, m.Infected, roots) })
		e.Control = make([]ode.Control, m.States())
		return ode.Compile(e, m.Target(false)), nil
	}, "disease-free")
	if err != nil {
		return nil, err
	}
	return &periodic{field: f, solver: program.NewSolver(), averaged: make([]float64, m.States()), weights: make([]float64, m.States())}, nil
}

// find starts from the steady state of the mean rates, in d.State.
func (p *periodic) find(ctx context.Context, d, near *DiseaseFree) error {
	m, x := p.model, d.State
	copy(p.averaged, x)
	population := cmp.Or(m.Population(x), 1)
	for i := range x {
		if p.weights[i] = 0; !p.sinks[i] {
			p.weights[i] = 1 / (math.Abs(x[i]) + 1e-3*population/float64(len(x)))
		}
	}
	p.mixer.reset()
	if near != nil {
		for i := range x {
			x[i] = max(x[i]+near.State[i]-near.periodic.averaged[i], 0)
		}
		p.mixer.adopt(&near.periodic.mixer)
	}
	settings := ode.Settings{Relative: 1e-11, Absolute: 1e-16 * population, MaxSteps: m.Env.Limits.Steps}
	image := make([]float64, len(x))
	// With delays the state is a whole history, which only an unbroken run carries from period to period.
	unbroken := m.HasDelays()
	for period := range MostPeriods {
		if period == 0 || !unbroken {
			periods := 1
			if unbroken {
				periods = MostPeriods + 1
			}
			if err := p.solver.Start(ctx, p.forcing.Problem(m, x, periods, settings)); err != nil {
				return err
			}
		}
		end := p.forcing.Time + p.forcing.Period
		if unbroken { // just short of the end, and so before a campaign there
			end = p.forcing.Time + p.forcing.Period*float64(period+1)
			end -= 1e-13 * (math.Abs(end) + p.forcing.Period)
		}
		if err := p.solver.Advance(end); err != nil {
			return err
		}
		p.solver.ReadState(0, image)
		gap := 0.0
		for i := range x {
			if d.Mean[i] = p.solver.Take(i) / p.forcing.Period; p.sinks[i] {
				image[i], d.Mean[i] = x[i], x[i]
			}
			gap = max(gap, math.Abs(image[i]-x[i])*p.weights[i])
		}
		switch {
		case gap <= 2e-11 || period >= 200 && gap <= 1e-9:
			return nil
		case unbroken:
			copy(x, image)
		default:
			p.mixer.mix(x, image, p.weights)
		}
	}
	return fault.Unsolvable("without disease the population does not repeat itself within %d periods, so no R0 is defined; "+
		"set at_initial_state to take R0 at the initial state instead", MostPeriods)
}

// anderson speeds up the iteration of a map towards its fixed point (Walker and Ni 2011). It keeps
// orthonormal changes of the residual, each with the change of the image that goes with it.
type anderson struct {
	residuals, images       [][]float64
	lastResidual, lastImage []float64
}

func (a *anderson) reset() { *a = anderson{} }

// adopt starts from what was learnt of a map much like this one.
func (a *anderson) adopt(b *anderson) {
	*a = anderson{residuals: slices.Clone(b.residuals), images: slices.Clone(b.images)}
}

// mix replaces x, whose image is given, with a better guess.
func (a *anderson) mix(x, image, weights []float64) {
	const depth = 120
	residual := floats.SubTo(make([]float64, len(x)), image, x)
	floats.Mul(residual, weights)
	if a.lastResidual != nil {
		change, moved := floats.SubTo(a.lastResidual, residual, a.lastResidual), floats.SubTo(a.lastImage, image, a.lastImage)
		before := floats.Norm(change, 2)
		a.project(change, moved)
		if size := floats.Norm(change, 2); size > 1e-6*before && len(a.residuals) < depth {
			floats.Scale(1/size, change)
			floats.Scale(1/size, moved)
			a.residuals, a.images = append(a.residuals, change), append(a.images, moved)
		} else { // what is known is complete and has not sufficed, so it is out of date
			a.residuals, a.images = nil, nil
		}
	}
	a.lastResidual, a.lastImage = slices.Clone(residual), slices.Clone(image)
	copy(x, image)
	a.project(residual, x)
	for i := range x {
		if !(x[i]*weights[i] >= -1e-6) && image[i] >= 0 {
			copy(x, image)
			break
		}
	}
}

func (a *anderson) project(residual, image []float64) {
	for k, q := range a.residuals {
		along := floats.Dot(q, residual)
		floats.AddScaled(residual, -along, q)
		floats.AddScaled(image, -along, a.images[k])
	}
}
