package generation

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/sparse"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// monodromyProgram integrates y' = (w F(t) − V(t)) y, beside the disease-free state if that varies.
type monodromyProgram struct {
	*ode.Program
	carried    []int // the model's states that come first
	size       int   // of y, which follows them
	weight     int   // the slot of w
	stateSlots []int
}

func compileMonodromy(m *system.Model, varies bool) *monodromyProgram {
	e := m.Equations()
	g := e.Graph
	p := &monodromyProgram{weight: g.Reserve(1)}
	l := linearise(m, e, m.Flows, false)
	for state, n := range e.State {
		if p.stateSlots = append(p.stateSlots, g.Slot(n)); varies && !m.Infected[state] {
			p.carried, l.Rates[state] = append(p.carried, state), e.Rates[state]
		}
	}
	kept := slices.Clone(p.carried)
	for _, state := range l.active {
		kept = append(kept, l.n+state)
		l.Rates[l.n+state] = g.Add(l.Rates[l.n+state], g.Mul(g.Input(p.weight), l.infections[state]))
	}
	// Unlinked strains may pass far below one another and recover. The built-in models have none, and so can take longer steps.
	if m.Spec.Name == "" && !m.HasDelays() {
		for _, state := range l.active {
			l.Control[l.n+state] = ode.Relative
		}
	}
	cured := l.Map(func(roots []graph.Node) []graph.Node { return m.Without(g, m.Infected, roots) })
	p.size, p.Program = len(l.active), ode.Compile(cured.Keep(kept), m.Target(false))
	return p
}

// monodromy finds R0 under forcing: the 1/w at which a period neither grows nor shrinks a small
// infection (Wang and Zhao 2008). The monodromy matrix is only ever applied, never formed.
type monodromy struct {
	*monodromyProgram
	model           *system.Model
	forcing         *steady.Forcing
	solver          *ode.Solver
	initial, vector []float64
}

func newMonodromy(m *system.Model, f *steady.Forcing, varies bool) (*monodromy, error) {
	p, err := system.Derive(m, func() (*monodromyProgram, error) { return compileMonodromy(m, varies), nil }, "monodromy", strconv.FormatBool(varies))
	if err != nil {
		return nil, err
	}
	return &monodromy{p, m, f, p.NewSolver(), make([]float64, len(p.carried)+p.size), make([]float64, p.size)}, nil
}

const (
	periodTolerance = 3e-9
	// Growth is continuous in w, so a search that closes in on more than this has met noise.
	roughGrowth = 1e-4
)

// growth is the logarithm of the factor by which infection grows in a period. It starts from the vector
// that the last call left.
func (p *monodromy) growth(ctx context.Context, diseaseFree []float64, w float64) (float64, error) {
	p.solver.Slots().Set(p.weight, w)
	for state, slot := range p.stateSlots {
		p.solver.Slots().Set(slot, diseaseFree[state])
	}
	for i, state := range p.carried {
		p.initial[i] = diseaseFree[state]
	}
	if size := floats.Norm(p.vector, 2); !(size > 0 && size <= math.MaxFloat64) {
		p.resetVector()
	}
	settings := ode.Settings{
		Relative: periodTolerance, Absolute: 1e-6 * periodTolerance * cmp.Or(p.model.Population(diseaseFree), 1), MaxSteps: p.model.Env.Limits.Steps,
	}
	if p.model.HasDelays() {
		return p.growthWithDelays(ctx, settings)
	}
	problem := p.forcing.Problem(p.model, p.initial, 1, settings)
	radius, err := sparse.SpectralRadius(func(v []float64) error {
		copy(p.initial[len(p.carried):], v)
		if err := p.solver.Start(ctx, problem); err != nil {
			return err
		}
		err := p.solver.Advance(problem.Stop)
		p.solver.ReadState(len(p.carried), v)
		return err
	}, p.vector, periodTolerance)
	return math.Log(radius), explain(err)
}

func (p *monodromy) resetVector() {
	for i := range p.vector {
		p.vector[i] = 1
	}
}

// growthWithDelays runs until the growth from period to period is steady, since the state is a whole history.
func (p *monodromy) growthWithDelays(ctx context.Context, settings ode.Settings) (float64, error) {
	p.resetVector()
	copy(p.initial[len(p.carried):], p.vector)
	settings.Relative /= 30
	if err := p.solver.Start(ctx, p.forcing.Problem(p.model, p.initial, steady.MostPeriods+1, settings)); err != nil {
		return 0, err
	}
	var size, growth float64
	// A lag longer than the period could make the growth look steady before the delayed terms have begun.
	patience, calm := 2+int(min(slices.Max(p.model.Lags())/p.forcing.Period, steady.MostPeriods)), 0
	for period := 1; period <= steady.MostPeriods; period++ {
		// Between the times at which campaigns usually fall.
		if err := p.solver.Advance(p.forcing.Time + (float64(period)+1/math.Pi)*p.forcing.Period); err != nil {
			return 0, err
		}
		p.solver.ReadState(len(p.carried), p.vector)
		lastSize, lastGrowth := size, growth
		size = math.Log(floats.Norm(p.vector, 1))
		if growth, calm = size-lastSize, calm+1; math.Abs(growth-lastGrowth) > periodTolerance {
			calm = 0
		}
		if calm >= patience || math.Abs(size)+math.Abs(growth) > 500 { // far from the threshold, a rough figure serves
			return growth, nil
		}
	}
	return 0, fault.Unsolvable("the growth of a small infection does not settle within %d periods, so no R0 is defined", steady.MostPeriods)
}

// threshold is the w at which growth is zero, by the secant method within a bracket. It is +Inf when
// infection grows at no w.
func (p *monodromy) threshold(ctx context.Context, diseaseFree []float64, guess float64) (float64, error) {
	p.resetVector()
	low, high, w := 0.0, math.Inf(1), guess
	lastW, last := math.NaN(), math.NaN()
	for range 200 {
		// A strain that the last w all but removed from the vector may lead at this one.
		for i, x := range p.vector {
			p.vector[i] = math.Abs(x) + 1e-5
		}
		growth, err := p.growth(ctx, diseaseFree, w)
		if errors.Is(err, ctx.Err()) && err != nil {
			return 0, err
		} else if err != nil {
			return 0, fault.Unsolvable("over one period of the forcing, %v", err)
		}
		next := w - growth*(w-lastW)/(growth-last)
		switch {
		case math.Abs(growth) <= periodTolerance/10:
			return w, nil
		case math.Abs(next-w) <= 1e-7*w && math.Abs(w-lastW) <= 1e-3*w && math.Abs(growth) <= roughGrowth:
			return next, nil
		case growth > 0:
			high = w
		default:
			low = w
		}
		if math.IsNaN(lastW) {
			next = w * (1 - math.Copysign(0.02, growth))
		} else if !(next > max(low, w/4) && next < min(high, 4*w)) {
			next = min((low+high)/2, 4*w)
		}
		switch {
		case w > 1e12*guess:
			return math.Inf(1), nil
		case high-low <= 1e-10*w && math.Abs(growth) > roughGrowth:
			return 0, fault.Unsolvable("within a period one part of the infected falls too far below another to be followed, " +
				"so R0 cannot be found; take unlinked strains or groups one at a time")
		case high-low <= 1e-10*w:
			return next, nil
		}
		lastW, last, w = w, growth, next
	}
	return 0, fault.Unsolvable("R0 is infinite: the infected grow in number without any new infection")
}
