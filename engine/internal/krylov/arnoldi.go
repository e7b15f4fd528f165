// Package krylov finds eigenvalues of a linear map, and solves equations with it, by applying it alone.
package krylov

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Map writes the image of v, and leaves v as it is.
type Map func(v, image []float64) error

// ErrBreakdown reports numbers that are not finite, or eigenvalues that did not converge.
var ErrBreakdown = errors.New("the eigenvalues could not be computed")

// Generic fills v with numbers that follow no pattern, and are the same for the same seed.
func Generic(v []float64, seed int) []float64 {
	random := rand.New(rand.NewPCG(uint64(seed), 1))
	for i := range v {
		v[i] = 2*random.Float64() - 1
	}
	return v
}

// Arnoldi is an orthonormal basis of a Krylov space, and the map's Hessenberg matrix in it.
type Arnoldi struct {
	apply   Map
	basis   [][]float64
	columns [][]float64
}

// NewArnoldi starts from a vector that is not zero.
func NewArnoldi(apply Map, start []float64) *Arnoldi {
	first := floats.ScaleTo(make([]float64, len(start)), 1/floats.Norm(start, 2), start)
	return &Arnoldi{apply: apply, basis: [][]float64{first}}
}

// Len is how many times the map has been applied.
func (a *Arnoldi) Len() int { return len(a.columns) }

// Complete reports that the basis spans the whole space, so that it can grow no more.
func (a *Arnoldi) Complete() bool { return a.Len() == len(a.basis[0]) }

// Extend applies the map once more. Where the image adds nothing to the space, a new vector takes its
// place, so that a complete basis gives repeated eigenvalues as often as they occur.
func (a *Arnoldi) Extend(ctx context.Context) error {
	k := len(a.basis)
	w, column := make([]float64, len(a.basis[0])), make([]float64, k+1)
	if err := a.apply(a.basis[k-1], w); err != nil {
		return err
	}
	before := floats.Norm(w, 2)
	if !(before <= math.MaxFloat64) {
		return ErrBreakdown
	}
	size := a.orthogonalise(w, column)
	if a.columns = append(a.columns, column); a.Complete() {
		return nil
	}
	if size > 1e-13*before {
		column[k] = size
	} else {
		size = a.orthogonalise(Generic(w, k), make([]float64, k))
	}
	floats.Scale(1/size, w)
	a.basis = append(a.basis, w)
	return ctx.Err()
}

func (a *Arnoldi) orthogonalise(w, parts []float64) (rest float64) {
	for range 2 { // once leaves rounding errors along the basis
		for i, q := range a.basis {
			along := floats.Dot(q, w)
			parts[i] += along
			floats.AddScaled(w, -along, q)
		}
	}
	return floats.Norm(w, 2)
}

// Ritz is an estimate of an eigenvalue. Residual is how far its unit vector is from being an eigenvector.
type Ritz struct {
	Value    complex128
	Residual float64
}

// Ritz gives the estimates so far.
func (a *Arnoldi) Ritz() ([]Ritz, error) {
	k := a.Len()
	h := mat.NewDense(k, k, nil)
	for j, column := range a.columns {
		for i, x := range column[:min(k, len(column))] {
			h.Set(i, j, x)
		}
	}
	var eigen mat.Eigen
	if !eigen.Factorize(h, mat.EigenRight) {
		return nil, ErrBreakdown
	}
	var vectors mat.CDense
	eigen.VectorsTo(&vectors)
	estimates := make([]Ritz, k)
	for i, value := range eigen.Values(nil) {
		estimates[i] = Ritz{value, a.columns[k-1][k] * cmplx.Abs(vectors.At(k-1, i))}
	}
	return estimates, nil
}
