package order

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAgainstAFullSort(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 300 {
		values, distinct := make([]float64, 1+random.IntN(400)), 1+random.IntN(1000)
		for i := range values {
			values[i] = float64(random.IntN(distinct) - distinct/2)
		}
		sorted, last := slices.Sorted(slices.Values(values)), float64(len(values)-1)
		quantiles, err := Quantiles(t.Context(), slices.Clone(values), []float64{1, 0, 0.5, random.Float64()})
		if err != nil {
			t.Fatal(err)
		}
		for _, q := range quantiles {
			place := q.Probability * last
			low, high := sorted[int(math.Floor(place))], sorted[int(math.Ceil(place))]
			if want := low + (place-math.Floor(place))*(high-low); math.Abs(q.Value-want) > 1e-10 {
				t.Fatalf("quantile %g of %v is %g, want %g", q.Probability, values, q.Value, want)
			}
		}
		ranks, err := Ranks(t.Context(), slices.Clone(values))
		if err != nil {
			t.Fatal(err)
		}
		for i, x := range values {
			first, _ := slices.BinarySearch(sorted, x)
			end, _ := slices.BinarySearch(sorted, x+0.5)
			if want := int32(first + end - len(values)); ranks[i] != want {
				t.Fatalf("%g in %v has rank %d, want %d", x, values, ranks[i], want)
			}
		}
	}
}

func TestValuesThatAreNotFinite(t *testing.T) {
	inf := math.Inf(1)
	if q, _ := Quantiles(t.Context(), []float64{inf, 1, inf, inf}, []float64{0, 0.9}); q[0].Value != 1 || q[1].Value != inf {
		t.Errorf("got %v", q)
	}
	for _, values := range [][]float64{nil, {1, math.NaN()}} {
		if q, _ := Quantiles(t.Context(), values, []float64{0.5}); !math.IsNaN(q[0].Value) {
			t.Errorf("the median of %v is %g", values, q[0].Value)
		}
	}
}

func TestCancelling(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Quantiles(ctx, make([]float64, 100_000), []float64{0.5}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
