package fit

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// quadratic is the local model of the cost, gradient·z + ½ z·hessian·z, within a box around z = 0.
type quadratic struct {
	n                 int
	gradient, hessian []float64
	lower, upper      []float64
	// step is the last minimum found.
	step []float64

	free           []int
	factor, change []float64
}

func newQuadratic(n int) quadratic {
	vector := func(n int) []float64 { return make([]float64, n) }
	return quadratic{
		n: n, gradient: vector(n), hessian: vector(n * n), lower: vector(n), upper: vector(n), step: vector(n),
		factor: vector(n * n), change: vector(n),
	}
}

// stiffest is the largest curvature along an axis that can move.
func (q *quadratic) stiffest() float64 {
	largest := 1e-200
	for j := range q.n {
		if q.lower[j] < q.upper[j] {
			largest = max(largest, q.hessian[j*q.n+j])
		}
	}
	return largest
}

// minimise finds the step for the model with damping added to its curvatures, and returns the fall that the
// undamped model predicts. An axis that meets a bound stays there while the others go on. It reports false
// if rounding left the damped model without a minimum.
func (q *quadratic) minimise(damping float64) (fall float64, ok bool) {
	clear(q.step)
	q.free = q.free[:0]
	for j, slope := range q.gradient {
		if (q.lower[j] < 0 || slope < 0) && (q.upper[j] > 0 || slope > 0) && q.lower[j] < q.upper[j] {
			q.free = append(q.free, j)
		}
	}
	for len(q.free) > 0 {
		if !q.newton(damping) {
			return 0, false
		}
		share, blocked, bound := 1.0, -1, 0.0
		for a, j := range q.free {
			end := min(max(q.step[j]+q.change[a], q.lower[j]), q.upper[j])
			if part := (end - q.step[j]) / q.change[a]; end != q.step[j]+q.change[a] && part <= share {
				share, blocked, bound = part, a, end
			}
		}
		for a, j := range q.free {
			q.step[j] += share * q.change[a]
		}
		if blocked < 0 {
			break
		}
		q.step[q.free[blocked]] = bound
		q.free = append(q.free[:blocked], q.free[blocked+1:]...)
	}
	for j, z := range q.step {
		fall -= z * (q.gradient[j] + floats.Dot(q.hessian[j*q.n:][:q.n], q.step)/2)
	}
	return fall, !math.IsNaN(fall)
}

// newton finds the change of the free axes that leads from the step so far to the damped minimum.
func (q *quadratic) newton(damping float64) bool {
	m := len(q.free)
	for a, j := range q.free {
		row := q.hessian[j*q.n:][:q.n]
		q.change[a] = -q.gradient[j] - floats.Dot(row, q.step) - damping*q.step[j]
		for b, k := range q.free {
			q.factor[a*m+b] = row[k]
		}
		q.factor[a*m+a] += damping
	}
	root, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Lower, N: m, Stride: m, Data: q.factor})
	if ok {
		change := blas64.Vector{N: m, Inc: 1, Data: q.change}
		blas64.Trsv(blas.NoTrans, root, change)
		blas64.Trsv(blas.Trans, root, change)
	}
	return ok
}
