// Package sparse solves sparse linear systems, and finds the leading eigenvalues of linear maps.
package sparse

import (
	"math"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
)

// Pattern is where a bordered Jacobian J has entries, by column.
type Pattern struct {
	order, size int // without and with the border
	starts      []int
	rows        []int32
	entries     []int32 // the place of each in the Jacobian's own list
	diagonal    []int32 // entries on the diagonal, outside the border
}

// NewPattern reads the pattern of a Jacobian of order n.
func NewPattern(j graph.Jacobian, n int) *Pattern {
	p := &Pattern{order: n, size: j.Size, starts: make([]int, j.Size+2)}
	p.rows, p.entries = make([]int32, len(j.Entries)), make([]int32, len(j.Entries))
	for _, e := range j.Entries {
		p.starts[e.Column+2]++
	}
	for column := range j.Size {
		p.starts[column+2] += p.starts[column+1]
	}
	for i, e := range j.Entries {
		at := p.starts[e.Column+1]
		p.rows[at], p.entries[at] = int32(e.Row), int32(i)
		p.starts[e.Column+1]++
		if e.Row == e.Column && e.Row < n {
			p.diagonal = append(p.diagonal, int32(i))
		}
	}
	return p
}

// Len is the number of entries.
func (p *Pattern) Len() int { return len(p.rows) }

// FastestRate is the largest diagonal entry in size. In a model of flows it is within a factor of two of
// the spectral radius.
func (p *Pattern) FastestRate(values []float64) float64 {
	fastest := 0.0
	for _, i := range p.diagonal {
		fastest = max(fastest, math.Abs(values[i]))
	}
	return fastest
}

// ZeroColumn reports that every entry in a column is zero.
func (p *Pattern) ZeroColumn(values []float64, column int) bool {
	for _, i := range p.entries[p.starts[column]:p.starts[column+1]] {
		if values[i] != 0 {
			return false
		}
	}
	return true
}

// AddMagnitudes adds |J|·|x| to sums, leaving out the border.
func (p *Pattern) AddMagnitudes(values, x, sums []float64) {
	for column := range p.order {
		for at := p.starts[column]; at < p.starts[column+1]; at++ {
			if row := int(p.rows[at]); row < p.order {
				sums[row] += math.Abs(values[p.entries[at]] * x[column])
			}
		}
	}
}

// Number is a real or complex number.
type Number interface{ float64 | complex128 }

type element[T Number] struct {
	row   int32
	value T
}

// LU is a factorisation of shift·I − J, column by column (Gilbert and Peierls 1988). It reuses its memory.
type LU[T Number] struct {
	*Pattern
	lower, upper       []element[T] // rows of lower are the matrix's; rows of upper are pivot numbers
	lowerEnd, upperEnd []int
	inverse            []T     // of each pivot
	pivotRow, pivotOf  []int32 // the row of each pivot, and the pivot of each row or −1
	work, solution     []T
	visited, reached   []int32
}

// NewLU prepares to factor matrices of a pattern.
func NewLU[T Number](p *Pattern) *LU[T] {
	n := p.size
	ends, numbers, indices := make([]int, 2*n+2), make([]T, 3*n), make([]int32, 4*n)
	return &LU[T]{
		Pattern: p, lowerEnd: ends[:n+1], upperEnd: ends[n+1:],
		inverse: numbers[:n], work: numbers[n : 2*n], solution: numbers[2*n:],
		pivotRow: indices[:n], pivotOf: indices[n : 2*n], visited: indices[2*n : 3*n], reached: indices[3*n:],
	}
}

// Leaving the diagonal fills the factors, so it is done only when the diagonal is this much too small.
const diagonalPreference = 1e-7

// Factor takes the values of J's entries. It reports false when the matrix is singular or not finite.
func (f *LU[T]) Factor(shift T, values []float64) bool { return f.factor(shift, nil, values) }

// FactorDiagonal is Factor with a shift of its own in each row outside the border.
func (f *LU[T]) FactorDiagonal(shifts []T, values []float64) bool { return f.factor(0, shifts, values) }

func (f *LU[T]) factor(shift T, shifts []T, values []float64) bool {
	f.lower, f.upper = f.lower[:0], f.upper[:0]
	for row := range f.size {
		f.pivotOf[row], f.visited[row], f.work[row] = -1, -1, 0
	}
	for column := range int32(f.size) {
		f.reached = f.reached[:0]
		f.reach(column, column)
		if int(column) < len(shifts) {
			f.work[column] = shifts[column]
		} else if int(column) < f.order {
			f.work[column] = shift
		}
		for at := f.starts[column]; at < f.starts[column+1]; at++ {
			f.reach(f.rows[at], column)
			f.work[f.rows[at]] -= fromReal[T](values[f.entries[at]])
		}
		if !f.eliminate(column) {
			return false
		}
	}
	return true
}

// reach lists the rows that an entry in this row fills, each after those that it fills.
func (f *LU[T]) reach(row, column int32) {
	if f.visited[row] == column {
		return
	}
	f.visited[row] = column
	if k := f.pivotOf[row]; k >= 0 {
		for _, e := range f.lower[f.lowerEnd[k]:f.lowerEnd[k+1]] {
			f.reach(e.row, column)
		}
	}
	f.reached = append(f.reached, row)
}

func (f *LU[T]) eliminate(column int32) bool {
	for i := len(f.reached) - 1; i >= 0; i-- {
		row := f.reached[i]
		if k, x := f.pivotOf[row], f.work[row]; k >= 0 && x != 0 {
			f.upper = append(f.upper, element[T]{k, x})
			for _, e := range f.lower[f.lowerEnd[k]:f.lowerEnd[k+1]] {
				f.work[e.row] -= e.value * x
			}
		}
	}
	pivot, largest := int32(-1), 0.0
	for _, row := range f.reached {
		size := magnitude(f.work[row])
		if !(size <= math.MaxFloat64) {
			return false
		}
		if row != column {
			size *= diagonalPreference
		}
		if f.pivotOf[row] < 0 && size > largest {
			pivot, largest = row, size
		}
	}
	if pivot < 0 {
		return false
	}
	f.pivotRow[column], f.pivotOf[pivot], f.inverse[column] = pivot, column, 1/f.work[pivot]
	for _, row := range f.reached {
		if f.pivotOf[row] < 0 && f.work[row] != 0 {
			f.lower = append(f.lower, element[T]{row, f.work[row] * f.inverse[column]})
		}
		f.work[row] = 0
	}
	f.lowerEnd[column+1], f.upperEnd[column+1] = len(f.lower), len(f.upper)
	return true
}

// Solve replaces b with (shift·I − J)⁻¹ b.
func (f *LU[T]) Solve(b []T) {
	clear(f.work[copy(f.work, b):])
	for k, row := range f.pivotRow {
		x := f.work[row]
		f.solution[k] = x
		for _, e := range f.lower[f.lowerEnd[k]:f.lowerEnd[k+1]] {
			f.work[e.row] -= e.value * x
		}
	}
	for k := f.size - 1; k >= 0; k-- {
		x := f.solution[k] * f.inverse[k]
		f.solution[k] = x
		for _, e := range f.upper[f.upperEnd[k]:f.upperEnd[k+1]] {
			f.solution[e.row] -= e.value * x
		}
	}
	copy(b, f.solution)
}

// SolveTransposed replaces b with (shift·I − Jᵀ)⁻¹ b.
func (f *LU[T]) SolveTransposed(b []T) {
	clear(f.solution[copy(f.solution, b):])
	for k := range f.size {
		x := f.solution[k]
		for _, e := range f.upper[f.upperEnd[k]:f.upperEnd[k+1]] {
			x -= e.value * f.solution[e.row]
		}
		f.solution[k] = x * f.inverse[k]
	}
	for k := f.size - 1; k >= 0; k-- {
		x := f.solution[k]
		for _, e := range f.lower[f.lowerEnd[k]:f.lowerEnd[k+1]] {
			x -= e.value * f.work[e.row]
		}
		f.work[f.pivotRow[k]] = x
	}
	copy(b, f.work)
}

func fromReal[T Number](x float64) (t T) {
	switch p := any(&t).(type) {
	case *float64:
		*p = x
	case *complex128:
		*p = complex(x, 0)
	}
	return t
}

func magnitude[T Number](x T) float64 {
	if z, ok := any(x).(complex128); ok {
		return math.Abs(real(z)) + math.Abs(imag(z))
	}
	return math.Abs(any(x).(float64))
}
