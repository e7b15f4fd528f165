package stability

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/sparse"
)

// matrix is the characteristic matrix Δ(λ) = D(λ) − J. Each delayed value and each window is an unknown of
// its own, so J is real and sparse, and λ enters through the diagonal D alone. The roots are the λ at which
// Δ is singular.
type matrix struct {
	variables []variable
	entries   []graph.Entry // of J; their own values are not used
	values    []float64
}

type kind uint8

const (
	sum kind = iota // in the border of the Jacobian, and given by the others at once
	compartment
	delayed
	window
)

type variable struct {
	kind     kind
	infected bool
	lag      float64
}

func (v variable) remembers() bool { return v.kind == delayed || v.kind == window }

// diagonal is the variable's entry of D(λ), and its derivative.
func (v variable) diagonal(λ complex128) (d, slope complex128) {
	τ := complex(v.lag, 0)
	switch z := λ * τ; {
	case v.kind == sum:
		return 0, 0
	case v.kind == compartment:
		return λ, 1
	case v.kind == delayed:
		d = cmplx.Exp(z)
		return d, τ * d
	// A window is (1 − exp(−λτ))/λ times what it integrates. Written so, it adds no root at zero.
	case cmplx.Abs(z) < 1e-2:
		return (1 + z/2 + z*z/12 - z*z*z*z/720) / τ, 0.5 + z/6 - z*z*z/180
	default:
		rest := 1 - cmplx.Exp(-z)
		return λ / rest, (1 - z*(1-rest)/rest) / rest
	}
}

func (a *matrix) add(row, column int, value float64) {
	a.entries, a.values = append(a.entries, graph.Entry{Row: row, Column: column}), append(a.values, value)
}

func (a *matrix) pattern() *sparse.Pattern {
	return sparse.NewPattern(graph.Jacobian{Size: len(a.variables), Entries: a.entries}, len(a.variables))
}

func (a *matrix) count(k kind) (n int) {
	for _, v := range a.variables {
		if v.kind == k {
			n++
		}
	}
	return n
}

// rates are the slowest and the fastest of the rates at which compartments empty and lags pass.
func (a *matrix) rates() (slowest, fastest float64) {
	slowest = math.Inf(1)
	note := func(rate float64) { slowest, fastest = min(slowest, rate), max(fastest, rate) }
	for i, e := range a.entries {
		if e.Row == e.Column && a.variables[e.Row].kind == compartment {
			note(math.Abs(a.values[i]))
		}
	}
	if longest := a.longestLag(); longest > 0 {
		note(1 / longest)
	}
	return slowest, fastest
}

func (a *matrix) longestLag() (longest float64) {
	for _, v := range a.variables {
		longest = max(longest, v.lag)
	}
	return longest
}

// blocks are the diagonal blocks of the matrix's block triangular form, whose roots together are its own.
// A chain of ages falls apart into single compartments, whose roots no iteration would find as exactly.
func (a *matrix) blocks() []*matrix {
	component, count := a.components()
	blocks, place := make([]*matrix, count), make([]int, len(a.variables))
	for i, v := range a.variables {
		if blocks[component[i]] == nil {
			blocks[component[i]] = &matrix{}
		}
		b := blocks[component[i]]
		place[i], b.variables = len(b.variables), append(b.variables, v)
	}
	for i, e := range a.entries {
		if component[e.Row] == component[e.Column] {
			blocks[component[e.Row]].add(place[e.Row], place[e.Column], a.values[i])
		}
	}
	return slices.DeleteFunc(blocks, func(b *matrix) bool { return b.count(compartment) == 0 })
}

// components numbers the strongly connected sets of variables (Tarjan 1972).
func (a *matrix) components() (component []int, count int) {
	n := len(a.variables)
	reads := make([][]int, n)
	for _, e := range a.entries {
		reads[e.Row] = append(reads[e.Row], e.Column)
	}
	component = slices.Repeat([]int{-1}, n)
	depth := make([]int, n) // on the stack, from 1
	var stack []int
	var visit func(i int) int
	visit = func(i int) int {
		stack = append(stack, i)
		depth[i] = len(stack)
		lowest := depth[i]
		for _, j := range reads[i] {
			if depth[j] == 0 {
				lowest = min(lowest, visit(j))
			} else if component[j] < 0 {
				lowest = min(lowest, depth[j])
			}
		}
		if lowest == depth[i] {
			for _, j := range stack[lowest-1:] {
				component[j] = count
			}
			stack, count = stack[:lowest-1], count+1
		}
		return lowest
	}
	for i := range n {
		if depth[i] == 0 {
			visit(i)
		}
	}
	return component, count
}
