package generation

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/sparse"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
)

// matrixProgram applies F to a vector and gives the entries of −V, at a state and a time.
type matrixProgram struct {
	code                    *tape.Program
	infections, transitions tape.Routine
	infectionMean, restMean steady.Mean
	pattern                 *sparse.Pattern

	size                                   int
	time, state, vector, discount, results int // slots
}

func (p *matrixProgram) Bytes() int { return p.code.Bytes() + 16*p.pattern.Len() }

func compileMatrix(m *system.Model) (*matrixProgram, error) {
	e := m.Equations()
	g := e.Graph
	flows, frequencies := steady.MeanFlows(m, g)
	p := &matrixProgram{time: g.Slot(e.Time), discount: g.Reserve(1)}
	l := linearise(m, e, flows, true)
	p.size = len(l.active)
	p.state, p.vector = g.Reserve(l.n), g.Reserve(p.size)
	state, vector := g.Inputs(p.state, l.n), g.Inputs(p.vector, p.size)

	present := graph.Pairs(slices.Concat(e.State, l.pick(l.State[l.n:])), slices.Concat(state, vector))
	for _, d := range l.Delays {
		if present[d.Value] = present[l.State[d.State]]; d.State >= l.n {
			present[d.Value] = g.Mul(present[d.Value], g.Apply(graph.Exp, g.Neg(g.Mul(g.Input(p.discount), d.Lag))))
		}
	}
	roots := g.Substitute(slices.Concat(l.pick(l.infections), l.pick(l.Rates[l.n:])), present)
	infections, jacobian := roots[:p.size], g.Jacobian(roots[p.size:], vector)
	e.State = slices.Concat(state, vector)
	p.pattern = sparse.NewPattern(jacobian, p.size)
	p.infectionMean, p.restMean = steady.NewMean(e, frequencies, infections), steady.NewMean(e, frequencies, jacobian.Values())
	p.results = g.Reserve(max(p.size, p.pattern.Len()))
	source := tape.Source{Graph: g}
	p.infections = source.Add(tape.Stores(p.results, infections))
	p.transitions = source.Add(tape.Stores(p.results, jacobian.Values()))
	p.code = source.Compile(m.Target(false))
	return p, nil
}

// matrix finds the spectral radius of F V⁻¹ (van den Driessche and Watmough 2002), and forms it only as a last resort.
type matrix struct {
	*matrixProgram
	model           *system.Model
	frame           *tape.Frame
	lu              *sparse.LU[float64]
	entries, vector []float64
}

func newMatrix(m *system.Model) (*matrix, error) {
	if !m.HasInfection() {
		return nil, fault.Invalid("model.custom.flows", "a reproduction number needs a flow with infection set to true")
	}
	p, err := system.Derive(m, func() (*matrixProgram, error) { return compileMatrix(m) }, "next generation")
	if err != nil {
		return nil, err
	}
	return &matrix{p, m, p.code.NewFrame(), sparse.NewLU[float64](p.pattern), make([]float64, p.pattern.Len()), make([]float64, p.size)}, nil
}

// averager visits the times over which F or V is averaged.
type averager func(mean *steady.Mean, visit func(weight float64)) error

func (k *matrix) radius(state []float64, over averager) (float64, error) {
	if k.size == 0 {
		return 0, nil
	}
	k.frame.Write(0, k.model.Values)
	k.frame.Write(k.state, state)
	average := func(mean *steady.Mean, routine tape.Routine, sums []float64) error {
		clear(sums)
		return over(mean, func(weight float64) {
			k.frame.Run(routine)
			floats.AddScaled(sums, weight, k.frame.Slice(k.results, len(sums)))
		})
	}
	factor := func(discount float64) (bool, error) {
		k.frame.Set(k.discount, discount)
		err := average(&k.restMean, k.transitions, k.entries)
		return k.lu.Factor(discount, k.entries) && k.everyoneLeaves(), err
	}
	ok, err := factor(0)
	if !ok && err == nil && k.model.HasDelays() {
		// Where infection ends only after a fixed time, F and V are both singular, and their ratio is a limit.
		ok, err = factor(2e-8 / slices.Max(k.model.Lags()))
	}
	if err != nil {
		return 0, err
	} else if !ok {
		return 0, fault.Unsolvable("R0 is infinite or undefined: some of the infected never recover or die, " +
			"or a rate is undefined at the disease-free state")
	}
	for i := range k.vector {
		k.vector[i] = 1
	}
	applications := 0
	apply := func(v []float64) error {
		applications++
		k.lu.Solve(v)
		k.frame.Write(k.matrixProgram.vector, v)
		return average(&k.infectionMean, k.infections, v)
	}
	radius, err := sparse.SpectralRadius(apply, k.vector, 1e-12)
	// Arnoldi's method loses digits where like groups infect one way only, and may fail where they form a ring.
	if err == nil && applications > 3 && k.size <= 32 || errors.Is(err, sparse.ErrUnconverged) && k.size <= 400 {
		radius, err = denseRadius(apply, k.size)
	}
	return radius, explain(err)
}

func denseRadius(apply func([]float64) error, size int) (float64, error) {
	transposed := mat.NewDense(size, size, nil)
	for i := range size {
		transposed.Set(i, i, 1)
		if err := apply(transposed.RawRowView(i)); err != nil {
			return 0, err
		}
	}
	if sum := mat.Sum(transposed); sum-sum != 0 {
		return 0, sparse.ErrNotFinite
	}
	var eigen mat.Eigen
	if !eigen.Factorize(transposed, mat.EigenNone) {
		return 0, sparse.ErrUnconverged
	}
	return cmplx.Abs(slices.MaxFunc(eigen.Values(nil), func(a, b complex128) int { return cmp.Compare(real(a), real(b)) })), nil
}

// everyoneLeaves checks that the time spent in each infected state is finite and not negative.
func (k *matrix) everyoneLeaves() bool {
	for i := range k.vector {
		k.vector[i] = 1
	}
	k.lu.Solve(k.vector)
	return floats.Min(k.vector) >= -1e-9*floats.Max(k.vector) && floats.Sum(k.vector) <= math.MaxFloat64 && floats.Max(k.vector) > 0
}

func explain(err error) error {
	switch {
	case errors.Is(err, sparse.ErrNotFinite):
		return fault.Unsolvable("the rate of infection is not finite at the disease-free state; a closed population needs a " +
			"model.initial_state with people in every group, one that dies out needs at_initial_state, " +
			"and infections must be proportional to the infected when those are few")
	case errors.Is(err, sparse.ErrUnconverged):
		return fault.Unsolvable("the search for R0 did not converge; check that no rate of infection is negative")
	}
	return err
}

// Effective gives the next-generation figure for the state and the rates of an instant.
type Effective struct{ matrix *matrix }

// NewEffective prepares for a model's trajectories.
func NewEffective(m *system.Model) (Effective, error) {
	k, err := newMatrix(m)
	return Effective{k}, err
}

// At is the figure at time t, with the model's schedules as they are then.
func (e Effective) At(ctx context.Context, t float64, state []float64) (float64, error) {
	k := e.matrix
	for _, schedule := range k.model.Schedules {
		schedule.Enter(t, k.frame)
	}
	k.frame.Set(k.time, t)
	return k.radius(state, func(_ *steady.Mean, visit func(float64)) error {
		visit(1)
		return ctx.Err()
	})
}
