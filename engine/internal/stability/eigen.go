package stability

import (
	"cmp"
	"context"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rubeola-project/rubeola/engine/internal/krylov"
	"github.com/rubeola-project/rubeola/engine/internal/sparse"
)

// small reports whether a dense method, which cannot be cancelled, takes no more than a few tens of milliseconds.
func (a *matrix) small() bool { return a.count(compartment) <= 150 && len(a.variables) <= 400 }

// allEigenvalues is for a small matrix in which nothing remembers.
func (a *matrix) allEigenvalues() ([]complex128, error) {
	n := len(a.variables)
	if n == 1 {
		return []complex128{complex(floats.Sum(a.values), 0)}, nil
	}
	full := mat.NewDense(n, n, nil)
	for i, e := range a.entries {
		full.RawRowView(e.Row)[e.Column] += a.values[i]
	}
	var kept []int
	for k, v := range a.variables {
		if v.kind == compartment {
			kept = append(kept, k)
			continue
		}
		for i := range n {
			if x := full.At(i, k); x != 0 && i != k {
				floats.AddScaled(full.RawRowView(i), -x/full.At(k, k), full.RawRowView(k))
			}
		}
	}
	reduced := mat.NewDense(len(kept), len(kept), nil)
	reduced.Apply(func(i, j int, _ float64) float64 { return full.At(kept[i], kept[j]) }, reduced)
	var eigen mat.Eigen
	if total := mat.Sum(reduced); total-total != 0 || !eigen.Factorize(reduced, mat.EigenNone) {
		return nil, krylov.ErrBreakdown
	}
	return eigen.Values(nil), nil
}

// outerEigenvalues estimates the eigenvalues furthest to the right, for a large matrix in which nothing
// remembers. The inverse of σ − J sends the left half-plane into a disc, and Arnoldi's method finds first what
// lies at that disc's rim or beyond. It tells apart only eigenvalues of about σ's size, so σ descends a ladder
// of the model's rates.
func (a *matrix) outerEigenvalues(ctx context.Context, slowest, fastest float64, dimension int) ([]complex128, error) {
	const rung = 6
	n := len(a.variables)
	lu, moving, shifts := sparse.NewLU[float64](a.pattern()), make([]float64, n), make([]float64, n)
	for i, v := range a.variables {
		if v.kind == compartment {
			moving[i] = 1
		}
	}
	invert := func(v, image []float64) error {
		lu.Solve(floats.MulTo(image, v, moving))
		floats.Mul(image, moving)
		return nil
	}
	start := krylov.Generic(make([]float64, n), 0)
	floats.Mul(start, moving)
	var found []complex128
	top := cmp.Or(fastest, 1)
	for σ, last := top, false; !last; σ /= rung {
		last = σ <= rung*max(slowest, 1e-6*top)
		if !lu.FactorDiagonal(floats.ScaleTo(shifts, σ, moving), a.values) {
			found = append(found, complex(σ, 0))
			continue
		}
		arnoldi := krylov.NewArnoldi(invert, start)
		for arnoldi.Len() < dimension && !arnoldi.Complete() {
			if err := arnoldi.Extend(ctx); err != nil {
				return nil, err
			}
		}
		estimates, err := arnoldi.Ritz()
		if err != nil {
			return nil, err
		}
		for _, e := range estimates {
			λ := complex(σ, 0) - 1/e.Value
			size := cmplx.Abs(λ)
			inReach := (size < rung*σ || σ == top && size < 1e3*σ) && (size > σ/rung || last)
			if inReach && e.Residual <= 1e-3*cmplx.Abs(e.Value) {
				found = append(found, λ)
			}
		}
	}
	return found, nil
}
