package equilibrium

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/generation"
	"github.com/rubeola-project/rubeola/engine/internal/stability"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// analyst examines a model at its values of the moment. What it finds depends on no earlier call.
type analyst struct {
	model   *system.Model
	forcing *steady.Forcing
	basic   *generation.Basic
	endemic *steady.Endemic
	linear  *stability.Linear
	roots   int // how many decaying ones are wanted
}

func newAnalyst(m *system.Model, forcing *steady.Forcing, roots int) (a *analyst, err error) {
	a = &analyst{model: m, forcing: forcing, roots: roots}
	if a.basic, err = generation.NewBasic(m, forcing, false); err != nil {
		return nil, err
	}
	if a.endemic, err = steady.NewEndemic(m, forcing); err != nil {
		return nil, err
	}
	a.linear, err = stability.NewLinear(m, forcing)
	return a, err
}

// point is what is known of a model at one set of values. Beside each result stands why it is missing.
type point struct {
	value  float64 // of the parameters that a scan moves
	forced bool
	// initial is the model's own start, with some infection.
	initial []float64

	r0   *float64
	noR0 error
	// invades says that infection spreads at the mean rates, which then should have an endemic state.
	invades bool

	endemic   []float64
	filling   []bool
	noEndemic error // nil too when there is no such state

	spectrum   *stability.Spectrum
	noSpectrum error

	cycle *engine.Interval
}

// fatal keeps the errors that end a request. The others leave a part of its answer undetermined.
func fatal(ctx context.Context, err error) error {
	if invalid := new(engine.InvalidError); errors.As(err, &invalid) {
		return err
	}
	return ctx.Err()
}

// advice names a field that only a request for R0 has.
var advice = regexp.MustCompile(`[.;] [Ss]et at_initial_state.*`)

func withoutAdvice(err error) error {
	return fault.Unsolvable("%s", advice.ReplaceAllString(err.Error(), ""))
}

// examine may be given the endemic state at nearby values, which it follows if it finds none by itself.
func (a *analyst) examine(ctx context.Context, near *point) (*point, error) {
	p := &point{}
	numbers, err := a.basic.Compute(ctx)
	if err == nil {
		p.r0, p.invades = &numbers.R0, numbers.Averaged > 1
	} else if p.noR0 = withoutAdvice(err); fatal(ctx, err) != nil {
		return nil, fatal(ctx, err)
	}
	if p.noEndemic = a.start(p); p.noEndemic != nil {
		return p, fatal(ctx, p.noEndemic)
	}
	crowded := slices.Clone(p.initial) // no flow is idle for want of people
	for i := range crowded {
		crowded[i] += (1 + a.model.Population(p.initial)) / float64(len(crowded)+i)
	}
	if p.forced, err = a.linear.Forced(ctx, crowded); err != nil {
		return nil, err
	}
	if free := a.basic.DiseaseFree; p.r0 != nil && free.Varies {
		if spectrum, err := a.linear.Spectrum(ctx, free.OfMeanRates(), 1); err == nil {
			p.invades = spectrum.Growing() > 0
		}
	}
	if err := a.findEndemic(ctx, p, near); err != nil {
		return nil, err
	}
	return p, nil
}

// start reads the initial state. A model without one starts from its disease-free state.
func (a *analyst) start(p *point) error {
	m := a.model
	p.initial = make([]float64, m.States())
	if err := m.GivenState(a.forcing.Time, p.initial); err != nil {
		return err
	}
	if m.Population(p.initial) == 0 && p.r0 != nil {
		copy(p.initial, a.basic.DiseaseFree.State)
	}
	if a.infected(p.initial) == 0 {
		a.infect(p.initial, 1e-6)
	}
	return nil
}

// infect moves a share of the susceptible along each infection flow.
func (a *analyst) infect(x []float64, share float64) {
	m := a.model
	for _, flow := range m.Flows {
		switch {
		case !flow.Infection:
		case flow.Source == system.Outside:
			x[flow.Target] += share * m.Population(x) / float64(m.GroupCount())
		default:
			moved := share * x[flow.Source]
			x[flow.Source], x[flow.Target] = x[flow.Source]-moved, x[flow.Target]+moved
		}
	}
	m.OpenWindows(a.forcing.Time, x)
}

func (a *analyst) infected(x []float64) (total float64) {
	for i, infected := range a.model.Infected[:a.model.People] {
		if infected {
			total += x[i]
		}
	}
	return total
}

func (a *analyst) findEndemic(ctx context.Context, p, near *point) error {
	x := make([]float64, a.model.States())
	err := a.model.GivenState(a.forcing.Time, x)
	if err != nil {
		return err
	}
	found, err := a.endemic.Find(ctx, x)
	own := found
	if !found && ctx.Err() == nil {
		// Infection may keep itself up only when it is common, though R0 is below 1.
		copy(x, p.initial)
		a.infect(x, 0.5)
		found, _ = a.endemic.Find(ctx, x)
	}
	if !found && near.followable() && ctx.Err() == nil {
		copy(x, near.endemic)
		found, _ = a.endemic.Refine(ctx, x)
	}
	// Exactly at a threshold, the search stops just short of the disease-free state.
	if !found || a.infected(x) < 1e-12*a.model.Population(x) {
		p.noEndemic = err
		return fatal(ctx, err)
	}
	p.endemic = x
	if p.filling, err = a.linear.Filling(ctx, x); err != nil {
		return err
	}
	p.spectrum, p.noSpectrum = a.linear.Spectrum(ctx, x, a.roots)
	if !own && a.model.HasDelays() && p.conserves() { // another start has another past, and so other totals
		p.endemic, p.filling, p.spectrum, p.noSpectrum = nil, nil, nil, nil
	}
	return ctx.Err()
}

// conserves reports that the endemic state is one of a family, apart from the compartments that only fill.
func (p *point) conserves() bool {
	if p.spectrum == nil {
		return true
	}
	zeros := p.spectrum.Zeros
	for _, filling := range p.filling {
		if filling {
			zeros--
		}
	}
	return zeros > 0
}

// followable reports an endemic state that owes nothing to the initial state, which may differ nearby.
func (p *point) followable() bool { return p != nil && p.endemic != nil && !p.conserves() }

func (p *point) blank() bool { return p.r0 == nil && p.endemic == nil }

// one is just above 1, so that an R0 which differs from 1 by rounding alone crosses nothing.
const one = 1 + 1e-13

func (p *point) spreads() bool { return p.r0 != nil && *p.r0 > one }

// pace is the frequency of the leading oscillation that grows, or for want of one the rate of growth.
func (p *point) pace() float64 {
	for _, root := range p.spectrum.Roots[:p.spectrum.Growing()] {
		if imag(root.Value) > 0 {
			return imag(root.Value)
		}
	}
	return real(p.spectrum.Roots[0].Value)
}

// regime is the behaviour in the long run, or else the reason that it is not known.
func (p *point) regime(forced bool) (kind RegimeKind, doubt string) {
	// So close to the threshold, the endemic state is too small to tell from none.
	borderline := p.r0 != nil && math.Abs(*p.r0-1) < 1e-6
	switch {
	case p.blank():
		return Undetermined, p.withoutR0()
	case p.r0 != nil && !p.spreads():
		if p.endemic == nil || borderline || forced && p.invades {
			return Elimination, ""
		}
		return Undetermined, "there is an endemic state although R0 is below 1, so whether measles dies out depends on how common it is at the start"
	case p.endemic == nil && !borderline && (!forced || p.invades):
		return Undetermined, p.withoutEndemic()
	case forced:
		return RecurringOutbreaks, ""
	case p.endemic == nil:
		return Steady, ""
	case p.spectrum == nil:
		return Undetermined, p.withoutSpectrum()
	case p.spectrum.Stable():
		return Steady, ""
	case p.saddle():
		return Undetermined, "the endemic state that was found is a saddle, so the model may settle at another"
	case p.spectrum.Growing() == 0:
		return Undetermined, "disturbances of the endemic state neither grow nor die away, as far as its eigenvalues show"
	}
	return RecurringOutbreaks, ""
}

// saddle reports an odd number of growing roots, which no Hopf point can bring about.
func (p *point) saddle() bool { return p.spectrum.Growing()%2 == 1 }

func (p *point) withoutR0() string { return fmt.Sprintf("R0 is undetermined: %v", p.noR0) }

func (p *point) withoutEndemic() string {
	switch {
	case p.noEndemic != nil && (p.spreads() || p.r0 == nil):
		return fmt.Sprintf("the endemic state is undetermined: %v", p.noEndemic)
	case p.spreads() && (p.invades || !p.forced):
		return "R0 is above 1 but no endemic state was found: an outbreak may use up susceptibles that nothing replaces"
	}
	return ""
}

func (p *point) withoutSpectrum() string {
	if p.noSpectrum == nil {
		return ""
	}
	return fmt.Sprintf("the stability of the endemic state is undetermined, and is given as false: %v", p.noSpectrum)
}
