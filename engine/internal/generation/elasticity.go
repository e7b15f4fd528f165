package generation

import (
	"context"
	"math"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/parallel"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// Elasticities are d ln R0 / d ln p for each parameter, just after Compute has given r0. R0 comes from a
// chain of searches, so these are differences of second order, good to about six decimals. One that
// cannot be computed, since R0 is undefined close by, is NaN.
func (b *Basic) Elasticities(ctx context.Context, r0 float64, parameters []system.Parameter) ([]float64, error) {
	const step, noise = 2e-4, 2e-7
	elasticities := make([]float64, len(parameters))
	centre, slope, workers := math.Log(r0), 1.0, b.model.Env.Workers
	if b.monodromy != nil {
		var growths [3]float64
		for i, factor := range [...]float64{1 + step, 1 - step, 1} {
			var err error
			if growths[i], err = b.monodromy.growth(ctx, b.DiseaseFree.State, factor/r0); err != nil {
				return nil, err
			}
		}
		centre, slope = growths[2], (growths[0]-growths[1])/(2*step)
	}
	if b.model.States() < 50 { // too little work to share
		workers = 1
	}
	err := parallel.Each(ctx, workers, len(parameters), func(ctx context.Context) func(int) error {
		m := b.model.Clone()
		near, err := NewBasic(m, b.forcing, b.atInitialState)
		return func(i int) error {
			p := parameters[i]
			base, values := b.model.Values[p.Slot:][:p.Count], m.Values[p.Slot:][:p.Count]
			if err != nil || slices.Min(base) == 0 && slices.Max(base) == 0 {
				return err
			}
			allowed := func(change float64) bool {
				return !slices.ContainsFunc(base, func(x float64) bool { return x*(1+change) < p.Range.Lower || x*(1+change) > p.Range.Upper })
			}
			at := func(change float64) float64 {
				defer copy(values, base)
				for k := range values {
					values[k] *= 1 + change
				}
				response, err := near.response(ctx, b, r0)
				if err != nil {
					return math.NaN()
				}
				return response
			}
			switch h := step; {
			case allowed(h) && allowed(-h):
				elasticities[i] = (at(h) - at(-h)) / (2 * h) / slope
			case allowed(-h):
				h = -h
				fallthrough
			default:
				elasticities[i] = (4*at(h) - at(2*h) - 3*centre) / (2 * h) / slope
			}
			if math.Abs(elasticities[i]) < noise {
				elasticities[i] = 0
			}
			return ctx.Err()
		}
	})
	return elasticities, err
}
