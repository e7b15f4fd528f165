package steady

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// DiseaseFree finds the state that a population settles to without disease, for the model's values at the
// time of each call. Its results last until the next call.
type DiseaseFree struct {
	// State is the disease-free state; at the start of a period, if it varies. Mean is its mean.
	State, Mean []float64
	// Varies reports that the state follows the forcing.
	Varies bool

	field    *field
	periodic *periodic
	// origins are the compartments that the infected of each are returned to.
	origins []int
}

// NewDiseaseFree prepares the search.
func NewDiseaseFree(m *system.Model, f *Forcing) (*DiseaseFree, error) {
	field, err := newField(m, f, true)
	if err != nil {
		return nil, err
	}
	d := &DiseaseFree{State: make([]float64, m.States()), field: field, origins: origins(m)}
	d.Mean = d.State
	if d.Varies = field.mean.Varies(f) || len(f.Campaigns) > 0; d.Varies {
		d.Mean = make([]float64, m.States())
		d.periodic, err = newPeriodic(field)
	}
	return d, err
}

// origins finds, for each infected compartment, the one in which its people were infected: a host's is not a
// vector's, and what is shed has none. Where there are several, it prefers one that the infected do not recover into.
func origins(m *system.Model) []int {
	n := len(m.Compartments)
	origins, onward, recovered := slices.Repeat([]int{system.Outside}, n), make([][]int, n), make([]bool, n)
	for _, flow := range m.Flows {
		if flow.Source != system.Outside && flow.Target != system.Outside && m.Infected[flow.Source] {
			onward[flow.Source%n], recovered[flow.Target%n] = append(onward[flow.Source%n], flow.Target%n), true
		}
	}
	var claim func(c, origin int)
	claim = func(c, origin int) {
		if m.Infected[c] && origins[c] == system.Outside {
			origins[c] = origin
			for _, next := range onward[c] {
				claim(next, origin)
			}
		}
	}
	for _, reinfection := range [...]bool{false, true} {
		for _, flow := range m.Flows {
			if flow.Infection && flow.Source != system.Outside && !m.Infected[flow.Source] && recovered[flow.Source%n] == reinfection {
				claim(flow.Target%n, flow.Source%n)
			}
		}
	}
	return origins
}

// Cure takes the initial state with the infected returned to the susceptible, and does not let it settle.
func (d *DiseaseFree) Cure() error {
	m, x := d.field.model, d.State
	if err := m.GivenState(d.field.forcing.Time, x); err != nil {
		return err
	}
	for i, infected := range m.Infected[:m.People] {
		if to := d.origins[i%len(m.Compartments)]; infected && to != system.Outside {
			x[m.State(to, i/len(m.Compartments))] += x[i]
		}
		if infected {
			x[i] = 0
		}
	}
	m.OpenWindows(d.field.forcing.Time, x)
	copy(d.Mean, x)
	return nil
}

// Find settles the cured initial state. Near, which may be nil, has been found for values close to these
// and shortens the search.
func (d *DiseaseFree) Find(ctx context.Context, near *DiseaseFree) error {
	if err := d.Cure(); err != nil {
		return err
	}
	if near != nil && d.sameAs(near) {
		copy(d.State, near.State)
		return nil
	}
	err := d.settle(ctx)
	if err == nil && d.field.model.HasDelays() {
		err = d.field.remember(ctx, d.State, slices.Clone(d.field.first))
	}
	if err == nil && d.drained() { // an inflow of infection may be why, and shows only while there are people
		err = d.field.at(ctx, d.field.first)
	}
	switch {
	case errors.Is(err, errUnsettled):
		return fault.Unsolvable("without disease the population does not settle, so there is no disease-free state; it may grow " +
			"without bound, or need a model.initial_state. Set at_initial_state to take R0 at the initial state instead")
	case err != nil:
		return err
	case d.field.leak() != 0:
		return fault.Unsolvable("people become infected even when nobody is, so there is no disease-free state and no R0; " +
			"set the inflow to zero, give it as importations, or list the infected compartments in infected")
	case !d.Varies:
		return nil
	}
	return d.periodic.find(ctx, d, near)
}

// sameAs reports that a search from the cured state would only repeat near's.
func (d *DiseaseFree) sameAs(near *DiseaseFree) bool {
	f := d.field
	if d.Varies || f.model.HasDelays() || !slices.Equal(d.State, near.field.first) {
		return false
	}
	for slot, x := range f.model.Values {
		if f.mean.reads[slot] && x != near.field.model.Values[slot] {
			return false
		}
	}
	return true
}

// settle runs the search. Rates of zero can defeat it, by making a sink of a compartment or by leaving
// others to empty into rounding errors, so it then tries again with allowance for both.
func (d *DiseaseFree) settle(ctx context.Context) error {
	f := d.field
	err := f.settle(ctx, d.State, 1, tolerance)
	if errors.Is(err, errUnsettled) {
		copy(d.State, f.first)
		if err := f.at(ctx, d.State); err != nil {
			return err
		}
		lenient, program := *f, *f.fieldProgram
		lenient.fieldProgram, lenient.noise, program.sinks = &program, 1e-15*f.model.Population(d.State), slices.Clone(f.sinks)
		for state := range f.model.People {
			program.sinks[state] = f.sinks[state] || !f.felt[state] && f.pattern.ZeroColumn(f.jacobian, state)
		}
		err = lenient.settle(ctx, d.State, 1, tolerance)
	}
	if err != nil {
		return err
	}
	// R0 would change for ever with a sink that infection depends on, as with births and no deaths.
	filling := 1e-9*floats.Max(f.gross) + 1e-20*f.pattern.FastestRate(f.jacobian)*f.model.Population(f.first)
	for state, sink := range f.sinks {
		if sink && f.felt[state] && f.rates[state] > filling {
			return errUnsettled
		}
	}
	return nil
}

// drained reports that the search has left nobody outside the sinks.
func (d *DiseaseFree) drained() bool {
	left := 0.0
	for i, x := range d.State[:d.field.model.People] {
		if !d.field.sinks[i] {
			left += x
		}
	}
	return left < 1e-9*d.field.model.Population(d.field.first)
}

// OfMeanRates is the steady state of the mean rates, which is not the mean of a state that varies.
func (d *DiseaseFree) OfMeanRates() []float64 {
	if d.Varies {
		return d.periodic.averaged
	}
	return d.State
}
