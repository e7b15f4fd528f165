package fit

import (
	"context"
	"math"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/generation"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
)

// addR0 gives the fitted model's R0, as package reproduction would, and its interval by the delta method.
func (f *finisher) addR0(ctx context.Context) {
	if f.R0 = math.NaN(); !f.model.HasInfection() {
		return
	}
	m := f.model.Clone()
	f.place(m, f.best.Values)
	var (
		basic   *generation.Basic
		numbers generation.Numbers
	)
	forcing, err := steady.NewForcing(m, nil)
	if err == nil {
		basic, err = generation.NewBasic(m, forcing, false)
	}
	if err == nil {
		numbers, err = basic.Compute(ctx)
	}
	if err != nil {
		f.warn("no R0 is given: %v", err)
		return
	}
	f.R0 = numbers.R0
	for _, warning := range forcing.Warnings {
		f.warn("for R0, %s", warning)
	}
	if f.R0 == 0 {
		return
	}

	const step, noise = 1e-4, 1e-6 // in units of an unknown's axis
	const widest = 1000            // a factor of uncertainty past which an interval says nothing
	gradient := make([]float64, len(f.unknowns))
	for j := range f.unknowns {
		u, x, unit := &f.unknowns[j], f.best.Values[j], f.axes[j].unit()
		if u.reporting || f.Estimates[j].AtBound && f.Estimates[j].Identifiable {
			continue
		}
		ends := u.around(x, step*unit)
		var logarithms [2]float64
		for side, end := range ends {
			u.set(m, end)
			if numbers, err = basic.Compute(ctx); err != nil {
				return
			}
			logarithms[side] = math.Log(numbers.R0)
		}
		u.set(m, x)
		if slope := (logarithms[1] - logarithms[0]) / (ends[1] - ends[0]); !(math.Abs(slope*unit) < noise) {
			gradient[j] = slope
		}
	}
	factor := math.Exp(f.information.quantile * math.Sqrt(f.information.variance(gradient)))
	if !f.information.determines(gradient) || factor > widest {
		f.warn("the data do not determine R0: other values fit as well")
	} else if !math.IsNaN(factor) {
		f.R0Interval = &engine.Interval{Lower: f.R0 / factor, Upper: f.R0 * factor}
	}
}
