package fit

import (
	"context"
	"math"
	"slices"

	"github.com/rubeola-project/rubeola/engine"
)

// profileEnd is one end of a profile-likelihood interval.
type profileEnd struct {
	value float64
	// lowest is the least cost met on the way.
	lowest float64
	// unsure marks an end at which the walk had to stop short.
	unsure bool
}

// addProfiles finds, for each unknown, how far it can move before the best fit with it held there is
// worse than the optimum by the threshold.
func (f *finisher) addProfiles(ctx context.Context, progress func(engine.Progress)) error {
	if math.IsNaN(f.information.threshold()) {
		return nil
	}
	ends := make([]profileEnd, 2*len(f.unknowns))
	tally := newTally("profile", len(ends), progress)
	err := f.eachDescent(ctx, len(ends), func(d *descent, i int) error {
		ends[i] = f.walk(d, i/2, float64(2*(i%2)-1))
		tally.add(f.best)
		return d.ctx.Err()
	})
	lowest := f.best.Cost
	for j := range f.Estimates {
		lower, upper := ends[2*j], ends[2*j+1]
		f.Estimates[j].ProfileInterval = &engine.Interval{Lower: lower.value, Upper: upper.value}
		if lowest = min(lowest, lower.lowest, upper.lowest); lower.unsure || upper.unsure {
			f.warn("the profile of %s could not be followed to its end, so its interval may be too narrow", f.unknowns[j].Name)
		}
	}
	if gain := f.best.Cost - lowest; gain > 10*indistinct+f.resolution {
		f.warn("profiling met a log-likelihood higher by %.3g, so this is not the best fit; raise starts or max_iterations", gain)
	}
	return err
}

// walk follows the profile of unknown j in one direction. The root of twice the rise in cost is about linear
// along it, so secants find the end. Every fit sets out from the farthest point known to be inside, and
// one that was too far for that is tried again from closer.
func (f *finisher) walk(d *descent, j int, direction float64) profileEnd {
	const mostFits, closeEnough, longestStride = 100, 1e-3, 3
	u, target := &f.unknowns[j], math.Sqrt(2*f.information.threshold())
	bound := u.clamp(math.Inf(int(direction)))
	if u.angle {
		bound = u.clamp(f.best.Values[j] + direction*math.Pi)
	}
	d.pinned, d.mostSteps = j, min(f.settings.MaxSteps, 20*f.steps+5000)
	inside, height, x := slices.Clone(f.best.Values), 0.0, slices.Clone(f.best.Values)
	end := profileEnd{lowest: f.best.Cost}
	// trend is how each coordinate moves with this one.
	trend, stride := f.trend(j)
	first := min(stride*target, 0.5)
	stride = first
	along := func(k int, x float64) axis { return f.unknowns[k].axis(x, f.axes[k].knee) }
	for range mostFits {
		if end.value = inside[j]; inside[j] == bound || d.ctx.Err() != nil {
			return end
		}
		if height < target/2 && math.IsInf(bound, 0) && math.Abs(inside[j]) > 1e4*u.span(f.best.Values[j]) {
			end.value = bound
			return end
		}
		room := math.Abs(along(j, inside[j]).coordinate(bound))
		stride = min(stride, room)
		for k := range x {
			x[k] = f.unknowns[k].clamp(along(k, inside[k]).value(min(max(direction*stride*trend[k], -longestStride), longestStride)))
		}
		if stride == room {
			x[j] = bound
		}
		d.moveTo(x)
		reached := math.Inf(1)
		if _, _, err := d.descend(stage{share: 1, tolerance: f.settings.Relative, goal: 1e-5, iterations: f.iterations, close: true}); err == nil {
			reached, end.lowest = math.Sqrt(2*max(d.cost-f.best.Cost, 0)), min(end.lowest, d.cost)
		}
		share := (target - height) / (reached - height)
		switch {
		case math.Abs(reached-target) < closeEnough*target && stride < room:
			end.value = u.clamp(along(j, inside[j]).value(direction * stride * min(max(share, 0), 2)))
			return end
		case reached > target:
			stride *= min(max(share, 0.1), 0.999)
			if math.IsInf(reached, 1) && stride < first/100 || along(j, inside[j]).value(direction*stride*1e-3) == inside[j] {
				end.unsure = true
				return end
			}
		default:
			for k := range trend {
				if k != j {
					trend[k] = along(k, inside[k]).coordinate(d.x[k]) / (direction * stride)
				}
				if k != j && f.unknowns[k].angle && math.Abs(d.x[k]-inside[k]) > math.Pi {
					trend[k] = 0
				}
			}
			if !(share > 1) || share > 3 {
				share = 3
			}
			copy(inside, d.x)
			height, stride = reached, min(stride*(share-1), longestStride)
		}
	}
	end.value, end.unsure = inside[j], true
	return end
}

// trend is how the optimum of each coordinate changes with that of unknown j, by the covariance, and
// deviation is that coordinate's standard error.
func (f *finisher) trend(j int) (trend []float64, deviation float64) {
	trend = make([]float64, len(f.unknowns))
	trend[j] = 1
	variance := f.information.covariance(j, j)
	if math.IsNaN(f.Estimates[j].StandardError) {
		return trend, 0.05
	}
	for k := range trend {
		if k != j {
			trend[k] = f.information.covariance(j, k) / variance * f.axes[j].unit() / f.axes[k].unit()
		}
	}
	return trend, math.Sqrt(variance) / f.axes[j].unit()
}
