package steady

import (
	"context"
	"math"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// Where people stay for a fixed time and none dies meanwhile, as in R' = γ I − γ I(t − τ), the steady rates
// cancel and leave R free. What a run conserves is R − ∫ γ I, which for a constant past is R − τ γ I.
//
// In general let G(x) be x plus, for each lag, the lag times the rates with x as that lag's delayed values. A
// combination of the steady rates that vanishes for all x has the same combination of G conserved. So the
// steady state of rates − ε (G(x) − G(anchor)) has the anchor's totals, and for small ε is nearly the model's.

// tether returns the rates with that pull. The slot after the anchor's holds ε.
func tether(m *system.Model, e ode.Equations, rates []graph.Node, anchorSlot int) []graph.Node {
	g, n := e.Graph, m.States()
	anchor, pull := g.Inputs(anchorSlot, n), make([]graph.Node, m.People)
	at := graph.Pairs(e.State, anchor)
	var lags []graph.Node
	for _, d := range e.Delays {
		if at[d.Value] = anchor[d.State]; !slices.Contains(lags, d.Lag) {
			lags = append(lags, d.Lag)
		}
	}
	anchored := g.Substitute(rates[:m.People], at)
	for _, lag := range lags {
		for _, d := range e.Delays {
			if at[d.Value] = anchor[d.State]; d.Lag == lag {
				at[d.Value] = e.State[d.State]
			}
		}
		for i, rate := range g.Substitute(rates[:m.People], at) {
			if rate != anchored[i] {
				pull[i] = g.Add(pull[i], g.Mul(lag, g.Sub(rate, anchored[i])))
			}
		}
	}
	rates = slices.Clone(rates)
	for i := range pull {
		rates[i] = g.Sub(rates[i], g.Mul(g.Input(anchorSlot+n), g.Add(pull[i], g.Sub(e.State[i], anchor[i]))))
	}
	return rates
}

// remember moves a steady state x to the one whose totals a run from start would keep. They differ through
// delays, or after a search whose steps grew very long. Most models conserve nothing, and it then does nothing.
func (f *field) remember(ctx context.Context, x, start []float64) error {
	m := f.model
	longest := 0.0 // of the times for which people stay put
	if m.HasDelays() {
		longest = slices.Max(m.Lags())
	} else if fastest := f.pattern.FastestRate(f.jacobian); f.longestStep*fastest > 1e9 {
		longest = 1 / fastest
	}
	if !(longest > 0) {
		return nil
	}
	if err := f.at(ctx, x); err != nil || !f.singular(1e-12/longest) {
		return err
	}
	tethered, err := compiledField(m, f.forcing, f.diseaseFree, true)
	if err != nil {
		return err
	}
	// A sink that is not filling is bound by the totals too.
	own := *tethered.fieldProgram
	tethered.fieldProgram, own.sinks = &own, make([]bool, len(x))
	for i, sink := range f.sinks {
		own.sinks[i] = sink && math.Abs(f.rates[i]) > 1e-6*f.gross[i]
	}
	settled := slices.Clone(x)
	// The pull removes the infected as a death rate would, so near a threshold it must be weaker.
	for _, pull := range [...]float64{1e-4, 1e-6, 1e-8} {
		copy(x, settled)
		tethered.frame.Write(own.anchor, start)
		tethered.frame.Set(own.anchor+len(x), pull/longest)
		for range 4 { // each pass anchors at the last, whose totals are the same, so that the pull fades
			if err := tethered.settle(ctx, x, 1e3, tolerance); err != nil {
				return err
			}
			tethered.frame.Write(own.anchor, x)
		}
		if f.infected(x) >= 1e-3*f.infected(settled) {
			break
		}
	}
	for i, filling := range own.sinks {
		if filling {
			x[i] = settled[i]
		}
	}
	return f.settle(ctx, x, 1e5, tolerance)
}

// singular reports that the Jacobian has an eigenvalue about as small as the shift.
func (f *field) singular(shift float64) bool {
	if !f.lu.Factor(shift, f.jacobian) {
		return true
	}
	for i := range f.next {
		if f.next[i] = shift * (2 + math.Sin(float64(i))); f.diseaseFree && f.model.Infected[i] {
			f.next[i] = 0 // held at zero, and no total
		}
	}
	f.lu.Solve(f.next)
	return slices.ContainsFunc(f.next, func(x float64) bool { return math.Abs(x) > 1e-4 })
}
