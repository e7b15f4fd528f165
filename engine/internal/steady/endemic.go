package steady

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

const tolerance = 1e-13

// Endemic finds steady states with disease, of the model's values at the time of each call.
type Endemic struct{ field *field }

// NewEndemic prepares the search. Under forcing the state is that of the mean rates.
func NewEndemic(m *system.Model, f *Forcing) (*Endemic, error) {
	field, err := newField(m, f, false)
	return &Endemic{field}, err
}

// Find moves x to the endemic state, stable or not, and reports whether there is one. If there is none,
// x ends at a state without disease.
//
// A little infection is first let in from outside, which keeps the search out of the deep troughs between
// epidemics, and then withdrawn.
func (e *Endemic) Find(ctx context.Context, x []float64) (bool, error) {
	f := e.field
	if f.model.Population(x) == 0 { // rates per head of nobody are undefined
		for i := range f.model.People {
			x[i] = 1
		}
	}
	f.frame.Set(f.seeding+1, f.model.Population(x)/float64(f.model.GroupCount()))
	f.frame.Set(f.seeding, 0)
	if err := f.at(ctx, x); err != nil {
		return false, err
	}
	fastest, given := cmp.Or(f.pattern.FastestRate(f.jacobian), 1), slices.Clone(x)
	var err error
	// Too much seeding can drive a slowly growing population to extinction, and too little is slow.
	for _, seeding := range [...]float64{1e-4, 1e-7, 1e-10} {
		copy(x, given)
		f.longestStep = 0
		var found bool
		if found, err = e.withdraw(ctx, x, seeding*fastest); found {
			before := f.infected(x)
			if err = f.remember(ctx, x, given); err == nil {
				return f.infected(x) > 1e-12*before, nil
			}
		}
		if ctx.Err() != nil {
			return false, ctx.Err()
		}
		if err == nil && f.model.Population(x) > 1e-6*f.model.Population(given) {
			return false, nil
		}
	}
	if errors.Is(err, errUnsettled) {
		err = fault.Unsolvable("the search for an endemic state did not settle; the population may grow without bound, " +
			"or try another model.initial_state")
	}
	return false, err
}

func (e *Endemic) withdraw(ctx context.Context, x []float64, seeding float64) (bool, error) {
	f := e.field
	infected := 0.0
	for stage, reach := range [...]float64{1, 1e3, 1e4, 1e4} {
		f.frame.Set(f.seeding, seeding)
		if err := f.settle(ctx, x, reach, 1e-9); err != nil {
			return false, err
		}
		last := infected
		infected, seeding = f.infected(x), seeding/1000
		if stage > 0 && infected > 0.9*last {
			break
		}
		// Infection that keeps falling in step with the seeding cannot last without it.
		if stage == 3 && infected < last/500 || infected == 0 {
			for i, is := range f.model.Infected {
				if is {
					x[i] = 0
				}
			}
			break
		}
	}
	return e.Refine(ctx, x)
}

// Refine is Find for an x that is already near the endemic state, as along a branch of them.
func (e *Endemic) Refine(ctx context.Context, x []float64) (bool, error) {
	f := e.field
	f.frame.Set(f.seeding, 0)
	before := f.infected(x)
	err := f.settle(ctx, x, 1e5, tolerance)
	return err == nil && f.infected(x) > 1e-9*before, err
}

func (f *field) infected(x []float64) (total float64) {
	for i, infected := range f.model.Infected[:f.model.People] {
		if infected {
			total += x[i]
		}
	}
	return total
}

// Starter gives the state that a run starts from, for the model's values at the time of each call.
type Starter struct {
	model   *system.Model
	time    float64
	endemic *Endemic
}

// NewStarter prepares for runs that start at the given time.
func NewStarter(m *system.Model, time float64) (*Starter, error) {
	s := &Starter{model: m, time: time}
	if !m.Spec.StartEndemic {
		return s, nil
	}
	if !m.HasInfection() {
		return nil, fault.Invalid("model.start_endemic", "needs a flow that is marked as an infection")
	}
	forcing, err := newForcing(m, &time, false)
	if err == nil {
		s.endemic, err = NewEndemic(m, forcing)
	}
	return s, err
}

// State fills in the initial state.
func (s *Starter) State(ctx context.Context, x []float64) error {
	if err := s.model.GivenState(s.time, x); err != nil || s.endemic == nil {
		return err
	}
	found, err := s.endemic.Find(ctx, x)
	if err == nil && !found {
		return fault.Unsolvable("start_endemic is set, but the model has no endemic state: infection dies out at its mean rates")
	}
	s.model.OpenWindows(s.time, x)
	return err
}

// Near is State for values close to those that gave the state known, which spares the search for an endemic one.
func (s *Starter) Near(ctx context.Context, known, x []float64) error {
	if s.endemic != nil {
		copy(x, known)
		if found, _ := s.endemic.Refine(ctx, x); found {
			s.model.OpenWindows(s.time, x)
			return nil
		}
	}
	return s.State(ctx, x)
}

// Start is the initial state of one run.
func Start(ctx context.Context, m *system.Model, time float64) ([]float64, error) {
	starter, err := NewStarter(m, time)
	if err != nil {
		return nil, err
	}
	x := make([]float64, m.States())
	return x, starter.State(ctx, x)
}
