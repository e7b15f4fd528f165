package stability

import (
	"context"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/rubeola-project/rubeola/engine/internal/krylov"
	"github.com/rubeola-project/rubeola/engine/internal/sparse"
)

// resolvent solves equations with Δ(λ).
type resolvent struct {
	*matrix
	lu               *sparse.LU[complex128]
	diagonal, slopes []complex128
}

func newResolvent(a *matrix) *resolvent {
	n := len(a.variables)
	return &resolvent{a, sparse.NewLU[complex128](a.pattern()), make([]complex128, n), make([]complex128, n)}
}

func (r *resolvent) factor(λ complex128) bool {
	for i, v := range r.variables {
		r.diagonal[i], r.slopes[i] = v.diagonal(λ)
	}
	return r.lu.FactorDiagonal(r.diagonal, r.values)
}

// iterate is Δ⁻¹ Δ′ v, which near a root is the root's vector over the distance to it.
func (r *resolvent) iterate(v []complex128) []complex128 {
	u := cmplxs.MulTo(make([]complex128, len(v)), r.slopes, v)
	r.lu.Solve(u)
	return u
}

// nullVector is the unit vector that the factored matrix most nearly sends to zero.
func (r *resolvent) nullVector() []complex128 {
	v := make([]complex128, len(r.variables))
	for i, x := range krylov.Generic(make([]float64, len(v)), 0) {
		v[i] = complex(x, 0)
	}
	for range 2 {
		v = r.iterate(v)
		cmplxs.ScaleReal(1/cmplxs.Norm(v, 2), v)
	}
	return v
}

// polish moves an estimate to a root by Newton's method, in the form of inverse iteration (Ruhe 1973).
// Changes below the resolution are lost in rounding.
func (r *resolvent) polish(ctx context.Context, λ complex128, resolution float64) (root complex128, found bool) {
	var v []complex128
	last := math.Inf(1)
	for range 20 {
		if ctx.Err() != nil {
			break
		}
		if !r.factor(λ) { // singular, unless something overflowed
			return λ, cmplxs.Norm(r.diagonal, 2) <= math.MaxFloat64
		}
		if v == nil {
			v = r.nullVector()
		}
		u := r.iterate(v)
		step := 1 / cmplxs.Dot(v, u)
		if cmplx.IsNaN(step) || cmplx.IsInf(step) {
			break
		}
		λ, v = λ-step, u
		cmplxs.ScaleReal(1/cmplxs.Norm(v, 2), v)
		size := cmplx.Abs(step)
		if size <= 1e-12*cmplx.Abs(λ)+resolution || size >= last && size <= 1e-7*cmplx.Abs(λ) {
			return λ, true
		}
		last = size
	}
	return λ, false
}
