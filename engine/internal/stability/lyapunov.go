package stability

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/internal/tape"
)

// formsProgram gives F's second derivative along two directions, and then its third along three.
type formsProgram struct {
	*program
	directions [3]int // slots
}

func compileForms(m *system.Model) (p formsProgram, _ error) {
	f := newField(m)
	g, n := f.graph, len(f.inputs)
	derivatives := [][]graph.Node{f.values}
	for i := range p.directions {
		p.directions[i] = g.Reserve(n)
		derivatives = append(derivatives, g.Tangent(derivatives[i], graph.Pairs(f.inputs, g.Inputs(p.directions[i], n))))
	}
	p.program = f.compile(m, slices.Concat(derivatives[2:]...))
	return p, nil
}

// forms applies F's derivatives at one state to complex vectors. It keeps the first error.
type forms struct {
	formsProgram
	linear *Linear
	frame  *tape.Frame
	state  []float64
	err    error
}

// apply takes two or three vectors, and sums over every choice of their real and imaginary parts.
func (f *forms) apply(ctx context.Context, vectors ...[]complex128) []complex128 {
	n, result := len(f.stateOf), make([]complex128, len(vectors[0]))
	for choice := range uint(1) << len(vectors) {
		for k, v := range vectors {
			for i, z := range v[:n] {
				f.frame.Set(f.directions[k]+i, [...]float64{real(z), imag(z)}[choice>>k&1])
			}
		}
		values, err := f.linear.average(ctx, f.program, f.frame, f.state)
		f.err = cmp.Or(f.err, err)
		factor := [...]complex128{1, 1i, -1, -1i}[bits.OnesCount(choice)]
		for i, x := range values[(len(vectors)-2)*n:][:n] {
			result[i] += factor * complex(x, 0)
		}
	}
	return result
}

// ErrDegenerate reports a Hopf point whose kind the first Lyapunov coefficient does not decide.
var ErrDegenerate = errors.New("its first Lyapunov coefficient is zero or undefined")

// Lyapunov is the first Lyapunov coefficient at a steady state with the roots ±iω, for an eigenvector of
// length 1 over the compartments. The formula is Kuznetsov's (Elements of Applied Bifurcation Theory, section
// 5.4), with the characteristic matrix in place of λ − J so that it holds for delays.
func (l *Linear) Lyapunov(ctx context.Context, x []float64, ω float64) (float64, error) {
	a, err := l.matrixAt(ctx, x)
	if err != nil {
		return 0, err
	}
	p, err := system.Derive(l.model, func() (formsProgram, error) { return compileForms(l.model) }, "higher derivatives")
	if err != nil {
		return 0, err
	}
	f := &forms{formsProgram: p, linear: l, frame: p.code.NewFrame(), state: x}
	// Each matrix is taken just off its point: Δ(iω) is singular, and so is Δ(0) where a total is conserved.
	critical, other, off := newResolvent(a), newResolvent(a), 1e-10*ω
	regular := critical.factor(complex(off, ω))
	solve := func(λ complex128, b []complex128) []complex128 {
		if regular = regular && other.factor(λ); regular {
			other.lu.Solve(b)
		}
		return b
	}
	if !regular {
		return 0, ErrDegenerate
	}
	q := critical.nullVector()
	cmplxs.ScaleReal(1/cmplxs.Norm(q[:l.model.People], 2), q)
	conjugate := make([]complex128, len(q))
	for i, z := range q {
		conjugate[i] = cmplx.Conj(z)
	}
	shift, harmonic := solve(complex(off, 0), f.apply(ctx, q, conjugate)), solve(complex(0, 2*ω), f.apply(ctx, q, q))
	cmplxs.Scale(2, shift)

	// Near the root, solving with Δ projects on q along the left null vector, which is thus never needed.
	unit := cmplxs.Dot(q, critical.iterate(q))
	coefficient, size := 0.0, 0.0
	for _, term := range [][]complex128{f.apply(ctx, q, q, conjugate), f.apply(ctx, q, shift), f.apply(ctx, conjugate, harmonic)} {
		size += cmplxs.Norm(term[:l.model.People], 2) / ω
		critical.lu.Solve(term)
		coefficient += real(cmplxs.Dot(q, term)/unit) / (2 * ω)
	}
	if f.err == nil && !(regular && math.Abs(coefficient) > 1e-9*size) {
		return 0, ErrDegenerate
	}
	return coefficient, f.err
}
