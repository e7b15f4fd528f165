// Package order computes quantiles and ranks of millions of numbers, and stops when asked to.
package order

import (
	"context"
	"math"
	"slices"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/keyed"
)

const mostLevels = 1001

// CheckLevels checks a field of quantile levels, and fills in its default.
func CheckLevels(field string, levels []float64, faults *fault.List) []float64 {
	switch {
	case len(levels) == 0:
		return []float64{0.025, 0.25, 0.5, 0.75, 0.975}
	case len(levels) > mostLevels:
		faults.Add(field, "has %d levels, past the limit of %d", len(levels), mostLevels)
	default:
		faults.Numbers(field, levels, 0, 1)
	}
	return levels
}

// Quantiles shuffles the values and interpolates between their order statistics, as R and NumPy do by default
// (Hyndman and Fan's definition 7). They are NaN if there is no value, or if any is NaN.
func Quantiles(ctx context.Context, values, levels []float64) ([]engine.Quantile, error) {
	quantiles, last := make([]engine.Quantile, len(levels)), len(values)-1
	if last < 0 || slices.ContainsFunc(values, math.IsNaN) {
		for i, level := range levels {
			quantiles[i] = engine.Quantile{Probability: level, Value: math.NaN()}
		}
		return quantiles, nil
	}
	wanted := make([]int, 0, 2*len(levels))
	for _, level := range levels {
		below := int(level * float64(last))
		wanted = append(wanted, below, min(below+1, last))
	}
	slices.Sort(wanted)
	if err := (sorter{ctx, values, nil, wanted}).sort(0, last); err != nil {
		return nil, err
	}
	for i, level := range levels {
		below, part := math.Modf(level * float64(last))
		x := values[int(below)]
		if part > 0 && values[int(below)+1] != x {
			x += part * (values[int(below)+1] - x)
		}
		quantiles[i] = engine.Quantile{Probability: level, Value: x}
	}
	return quantiles, nil
}

// MostRanks is how many values Ranks can take.
const MostRanks = math.MaxInt32

// Ranks shuffles the values, none of them NaN, and gives for each how many are below it less how many are above. That is twice
// its distance from the middle rank, where equal values share the mean of their ranks.
func Ranks(ctx context.Context, values []float64) ([]int32, error) {
	places := make([]int32, len(values))
	for i := range places {
		places[i] = int32(i)
	}
	if err := (sorter{ctx, values, places, nil}).sort(0, len(values)-1); err != nil {
		return nil, err
	}
	ranks := make([]int32, len(values))
	for first, end := 0, 0; first < len(values); first = end {
		for end++; end < len(values) && values[end] == values[first]; {
			end++
		}
		for _, place := range places[first:end] {
			ranks[place] = int32(first - (len(values) - end))
		}
	}
	return ranks, ctx.Err()
}

// sorter is a quicksort that can be cancelled, and that skips the parts which hold no wanted place.
type sorter struct {
	ctx    context.Context
	values []float64
	places []int32 // move with the values, unless nil
	wanted []int   // ascending; nil for all
}

func (s sorter) sort(low, high int) error {
	for low < high {
		if next, _ := slices.BinarySearch(s.wanted, low); s.wanted != nil && (next == len(s.wanted) || s.wanted[next] > high) {
			return nil
		}
		if high-low > 1<<12 && s.ctx.Err() != nil {
			return s.ctx.Err()
		}
		below, above := s.partition(low, high)
		if err := s.sort(low, below-1); err != nil {
			return err
		}
		low = above
	}
	return nil
}

// partition leaves the values from below to just short of above in their final places.
func (s sorter) partition(low, high int) (below, above int) {
	key, n := keyed.Key(low).At(high), float64(high-low+1)
	pick := func(i int) float64 { return s.values[low+int(keyed.Unit(uint64(key.At(i)))*n)] }
	pivot := pick(0)
	if n > 16 {
		a, b := pick(1), pick(2)
		pivot = max(min(a, b), min(max(a, b), pivot))
	}
	if below = s.gather(low, high, pivot); below > low {
		return below, below
	}
	if math.IsInf(pivot, 1) {
		return low, high + 1
	}
	// Nothing is below the pivot, so it and its equals come first.
	return low, s.gather(low, high, math.Nextafter(pivot, math.Inf(1)))
}

// gather moves the values below the bound to the front, and returns where they end. It swaps every
// value, since a branch that cannot be predicted costs more.
func (s sorter) gather(low, high int, bound float64) int {
	values, end := s.values[:high+1], low
	for i := low; i < len(values); i++ {
		x, step := values[i], 0
		if x < bound {
			step = 1
		}
		values[i], values[end] = values[end], x
		if s.places != nil {
			s.places[i], s.places[end] = s.places[end], s.places[i]
		}
		end += step
	}
	return end
}
