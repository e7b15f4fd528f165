// Package equilibrium finds what a model does in the long run: its steady states and cycles, whether they
// are stable, and the values of a parameter at which that changes.
//
// Seasons, periodic schedules and campaigns without end are forcing, as they are for R0. What cannot be
// determined is left unset, and a warning says why.
package equilibrium

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/stability"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/model"
)

const (
	listed              = 10 // eigenvalues or multipliers
	defaultCyclePeriods = 8
	mostCyclePeriods    = 64
)

// Request asks for a model's steady states and cycles.
type Request struct {
	Model *model.Model
	// Time is when schedules without a period are read, and when a period of the forcing begins [0].
	Time *float64
	// MaxCyclePeriods is the longest cycle to look for, in periods of the forcing [8].
	MaxCyclePeriods int
}

// Result is a model's steady states and cycles. Each is nil when there is none, or none was found.
type Result struct {
	DiseaseFree *State
	// Endemic is, under forcing, the steady state of the mean rates.
	Endemic *State
	// Cycle is sought when the endemic state is unstable or the model is forced.
	Cycle    *Cycle
	R0       *float64
	Warnings []string
}

// State is a steady state.
type State struct {
	// People has each compartment's total, and with groups its value in each.
	People map[string]float64
	Stable bool
	// Eigenvalues are those with the largest real parts, largest first, without the zeros of conserved totals.
	Eigenvalues []complex128
}

// Find gives a model's steady states, and its cycle where it should have one.
func Find(ctx context.Context, env engine.Env, request Request) (*Result, error) {
	var faults fault.List
	m := system.New(env, request.Model, system.Needs{}, &faults)
	faults.Number("max_cycle_periods", float64(request.MaxCyclePeriods), 0, mostCyclePeriods)
	if err := faults.Err(); err != nil {
		return nil, err
	}
	forcing, err := steady.NewForcing(m, request.Time)
	if err != nil {
		return nil, err
	}
	a, err := newAnalyst(m, forcing, listed)
	if err != nil {
		return nil, err
	}
	p, err := a.examine(ctx, nil)
	if err != nil {
		return nil, err
	} else if p.blank() {
		return nil, p.noR0
	}
	r := &Result{R0: p.r0, Warnings: slices.Concat(m.Spec.Warnings, forcing.Warnings)}
	if p.r0 == nil {
		r.warn("%s", p.withoutR0())
	} else if err := r.addDiseaseFree(ctx, a, p); err != nil {
		return nil, err
	}
	r.addEndemic(m, p)
	if err := r.addCycle(ctx, a, p, cmp.Or(request.MaxCyclePeriods, defaultCyclePeriods)); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *Result) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(r.Warnings, warning) {
		r.Warnings = append(r.Warnings, warning)
	}
}

func (r *Result) addDiseaseFree(ctx context.Context, a *analyst, p *point) error {
	free := a.basic.DiseaseFree
	r.DiseaseFree = &State{People: a.model.Named(free.State), Stable: *p.r0 < 1}
	spectrum, err := a.linear.Spectrum(ctx, free.Mean, listed)
	if err != nil {
		r.warn("the disease-free state has no eigenvalues, so R0 alone decides its stability: %v", err)
		return ctx.Err()
	}
	r.DiseaseFree.Eigenvalues = r.leading(spectrum)
	// Infection's own roots are those of the mean rates, which under forcing may disagree with R0.
	if slices.ContainsFunc(spectrum.Roots, func(root stability.Root) bool { return !root.Decays() && (!p.forced || !root.Infected) }) {
		r.DiseaseFree.Stable = false
	}
	if p.forced {
		r.warn("the model is forced, so the eigenvalues and the endemic state are those of the mean rates; " +
			"R0 says whether measles can spread, and the cycle what it then does")
	}
	return nil
}

func (r *Result) addEndemic(m *system.Model, p *point) {
	if p.endemic == nil {
		if reason := p.withoutEndemic(); reason != "" {
			r.warn("%s", reason)
		}
		return
	}
	r.Endemic = &State{People: m.Named(p.endemic)}
	if p.spectrum != nil {
		r.Endemic.Stable, r.Endemic.Eigenvalues = p.spectrum.Stable(), r.leading(p.spectrum)
	}
	if _, doubt := p.regime(false); doubt != "" && !p.forced || p.spectrum == nil {
		r.warn("%s", cmp.Or(p.withoutSpectrum(), doubt))
	}
	for i, name := range m.Compartments {
		for group := range m.GroupCount() {
			if p.filling[m.State(i, group)] {
				r.warn("%s never settles, since nothing balances its flows; it is given at its initial value", name)
			}
		}
	}
}

// leading lists the first roots, and parts no conjugate pair.
func (r *Result) leading(s *stability.Spectrum) []complex128 {
	if s.Zeros > 0 {
		r.warn("eigenvalues of zero are left out and do not decide stability: the model conserves a total or has a " +
			"compartment that nothing empties, so its states depend on model.initial_state")
	}
	if s.Iterative {
		r.warn("the model is large, so its eigenvalues were found by iteration: repeated ones may be listed once, and some of a tight cluster missed")
	}
	values := make([]complex128, len(s.Roots))
	for i, root := range s.Roots {
		values[i] = root.Value
	}
	return shorten(values)
}

func shorten(values []complex128) []complex128 {
	if len(values) <= listed {
		return values
	} else if imag(values[listed-1]) > 0 {
		return values[:listed-1]
	}
	return values[:listed]
}
