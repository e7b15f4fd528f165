package sparse

import (
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Errors of SpectralRadius.
var (
	ErrNotFinite   = errors.New("the map is not finite")
	ErrUnconverged = errors.New("the leading eigenvalue did not converge")
)

const (
	krylovDimension = 40
	restarts        = 50
)

// SpectralRadius finds the leading eigenvalue of a map that keeps vectors non-negative, by Arnoldi's
// method. The map works in place. The search starts from v, and leaves the eigenvector there.
func SpectralRadius(apply func(v []float64) error, v []float64, tolerance float64) (float64, error) {
	image := make([]float64, len(v))
	for range restarts {
		// Most maps here have one eigenvalue far above the rest, so that two plain applications settle it.
		if err := apply(v); err != nil {
			return 0, err
		}
		if size, err := normalise(v); size == 0 || err != nil {
			return 0, err
		}
		radius, converged, err := arnoldi(apply, v, image, tolerance)
		if converged || err != nil {
			return radius, err
		}
	}
	return 0, ErrUnconverged
}

func normalise(v []float64) (float64, error) {
	size := floats.Norm(v, 2)
	if !(size <= math.MaxFloat64) {
		return 0, ErrNotFinite
	}
	if size > 0 {
		for i := range v {
			v[i] /= size
		}
	}
	return size, nil
}

func arnoldi(apply func([]float64) error, v, w []float64, tolerance float64) (radius float64, converged bool, err error) {
	basis := [][]float64{v}
	var hessenberg [][]float64 // by column
	for {
		k := len(basis)
		copy(w, basis[k-1])
		if err := apply(w); err != nil {
			return 0, false, err
		}
		column := make([]float64, k+1)
		for range 2 { // once leaves rounding errors along the basis
			for i, q := range basis {
				along := floats.Dot(q, w)
				column[i] += along
				floats.AddScaled(w, -along, q)
			}
		}
		if column[k], err = normalise(w); err != nil {
			return 0, false, err
		}
		hessenberg = append(hessenberg, column)
		radius, weights := leadingPair(hessenberg)
		converged = k == len(v) || column[k]*math.Abs(weights[k-1]) <= tolerance*radius
		if converged || k == krylovDimension {
			floats.Scale(weights[0], v)
			for i := 1; i < k; i++ {
				floats.AddScaled(v, weights[i], basis[i])
			}
			return radius, converged, nil
		}
		basis, w = append(basis, w), make([]float64, len(v))
	}
}

// leadingPair is the size of the eigenvalue furthest to the right, which is Perron's even where others
// are as large, and its unit eigenvector.
func leadingPair(hessenberg [][]float64) (float64, []float64) {
	k := len(hessenberg)
	weights := make([]float64, k)
	weights[k-1] = 1
	if k == 1 {
		return math.Abs(hessenberg[0][0]), weights
	}
	h := mat.NewDense(k, k, nil)
	for j, column := range hessenberg {
		for i, x := range column[:min(k, len(column))] {
			h.Set(i, j, x)
		}
	}
	var eigen mat.Eigen
	if !eigen.Factorize(h, mat.EigenRight) {
		return math.NaN(), weights
	}
	values, best := eigen.Values(nil), 0
	for i, z := range values {
		if real(z) > real(values[best]) {
			best = i
		}
	}
	var vectors mat.CDense
	eigen.VectorsTo(&vectors)
	for i := range weights {
		z := vectors.At(i, best)
		weights[i] = math.Copysign(cmplx.Abs(z), real(z)*real(vectors.At(0, best)))
	}
	return cmplx.Abs(values[best]), weights
}
