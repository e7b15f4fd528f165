package sparse

import (
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/testmodel"
)

func TestLUSolvesRandomSystems(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 400 {
		// A permutation keeps the matrix regular without a diagonal, so that pivots must leave it.
		n := 1 + random.IntN(25)
		jacobian, values := graph.Jacobian{Size: n}, []float64{}
		for row, strong := range random.Perm(n) {
			for column := range n {
				if x := random.NormFloat64(); column == strong || random.IntN(6) == 0 {
					jacobian.Entries, values = append(jacobian.Entries, graph.Entry{Row: row, Column: column}), append(values, x)
				}
			}
		}
		shift := complex(random.NormFloat64(), 1) * complex(float64(random.IntN(2)), 0)
		lu := NewLU[complex128](NewPattern(jacobian, n))
		if !lu.Factor(shift, values) {
			t.Fatal("a regular matrix was found singular")
		}
		b := make([]complex128, n)
		for i := range b {
			b[i] = complex(random.NormFloat64(), random.NormFloat64())
		}
		x := slices.Clone(b)
		transposed := trial%2 == 1
		if transposed {
			lu.SolveTransposed(x)
		} else {
			lu.Solve(x)
		}
		size := 0.0
		for i := range b {
			b[i] -= shift * x[i]
			size += cmplx.Abs(x[i])
		}
		for k, e := range jacobian.Entries {
			if transposed {
				e.Row, e.Column = e.Column, e.Row
			}
			b[e.Row] += complex(values[k], 0) * x[e.Column]
		}
		for _, residual := range b {
			if !(cmplx.Abs(residual) < 1e-8*size) {
				t.Fatalf("order %d: residual %v beside a solution of size %g", n, residual, size)
			}
		}
	}
}

func TestLUReportsASingularMatrix(t *testing.T) {
	pattern := NewPattern(graph.Jacobian{Size: 2, Entries: []graph.Entry{{Row: 0, Column: 0}, {Row: 1, Column: 0}}}, 2)
	if NewLU[float64](pattern).Factor(0, []float64{1, 2}) {
		t.Error("a matrix with an empty column was factored")
	}
}

func TestSpectralRadiusMatchesADenseSolver(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, n := range []int{1, 2, 3, 10, 120} {
		// Mostly a cycle, whose eigenvalues are all of one size, which defeats plain powers.
		a := mat.NewDense(n, n, nil)
		for i := range n {
			a.Set(i, random.IntN(n), 0.2*random.Float64())
			a.Set(i, (i+1)%n, 0.5+random.Float64())
		}
		var eigen mat.Eigen
		eigen.Factorize(a, mat.EigenNone)
		want := 0.0
		for _, z := range eigen.Values(nil) {
			want = max(want, cmplx.Abs(z))
		}
		got, err := SpectralRadius(func(v []float64) error {
			mat.NewVecDense(n, v).MulVec(a, mat.NewVecDense(n, slices.Clone(v)))
			return nil
		}, slices.Repeat([]float64{1}, n), 1e-12)
		if err != nil {
			t.Fatal(n, err)
		}
		testmodel.Near(t, "the radius", got, want, 1e-9)
	}
}
