package krylov

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Solve returns the x whose image is nearest b, by GMRES (Saad and Schultz 1986). It stops when the distance
// is within the tolerance, or after applying the map that many times.
func Solve(ctx context.Context, apply Map, b []float64, tolerance float64, most int) ([]float64, error) {
	x, residuals := make([]float64, len(b)), []float64{floats.Norm(b, 2)}
	if residuals[0] == 0 {
		return x, nil
	}
	a := NewArnoldi(apply, b)
	var triangle [][]float64 // by column
	var cosines, sines []float64
	for k := 0; k < most && !a.Complete() && math.Abs(residuals[k]) > tolerance; k++ {
		if err := a.Extend(ctx); err != nil {
			return nil, err
		}
		column := slices.Clone(a.columns[k])
		for i, c := range cosines {
			column[i], column[i+1] = c*column[i]+sines[i]*column[i+1], c*column[i+1]-sines[i]*column[i]
		}
		size := math.Hypot(column[k], column[k+1])
		if size == 0 {
			break
		}
		c, s := column[k]/size, column[k+1]/size
		column[k], cosines, sines, triangle = size, append(cosines, c), append(sines, s), append(triangle, column)
		residuals = append(residuals[:k], c*residuals[k], -s*residuals[k])
	}
	for k, column := range slices.Backward(triangle) {
		weight := residuals[k] / column[k]
		floats.AddScaled(residuals[:k], -weight, column[:k])
		floats.AddScaled(x, weight, a.basis[k])
	}
	return x, nil
}
