package steady

import (
	"context"
	"errors"
	"slices"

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
	// susceptible is where each group's infected are returned to.
	susceptible []int
}

// NewDiseaseFree prepares the search.
func NewDiseaseFree(m *system.Model, f *Forcing) (*DiseaseFree, error) {
	field, err := newField(m, f, true)
	if err != nil {
		return nil, err
	}
	d := &DiseaseFree{State: make([]float64, m.States()), field: field, susceptible: slices.Repeat([]int{system.Outside}, m.GroupCount())}
	d.Mean = d.State
	for _, flow := range slices.Backward(m.Flows) {
		if flow.Infection && flow.Source != system.Outside && !m.Infected[flow.Source] {
			d.susceptible[flow.Source/len(m.Compartments)] = flow.Source
		}
	}
	if d.Varies = field.mean.Varies(f) || len(f.Campaigns) > 0; d.Varies {
		d.Mean = make([]float64, m.States())
		d.periodic, err = newPeriodic(field)
	}
	return d, err
}

// Cure takes the initial state with the infected returned to the susceptible, and does not let it settle.
func (d *DiseaseFree) Cure() error {
	m, x := d.field.model, d.State
	if err := m.GivenState(d.field.forcing.Time, x); err != nil {
		return err
	}
	for i, infected := range m.Infected[:m.People] {
		if to := d.susceptible[i/len(m.Compartments)]; infected && to != system.Outside {
			x[to] += x[i]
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
	err := d.field.settle(ctx, d.State, 1, tolerance)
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
