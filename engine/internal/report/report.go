// Package report reads a model's outputs along a run, row by row.
package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// Find resolves the names in a repeated field, and gives one output for each group where a name asks for that.
// Where the caller can compute effective_r, that is an output with a name alone.
func Find(m *system.Model, field string, names []string, effectiveR bool, faults *fault.List) []system.Output {
	var outputs []system.Output
	for i, name := range names {
		found, err := m.Outputs(name)
		if effectiveR && name == system.EffectiveR {
			found, err = []system.Output{{Name: name}}, nil
		}
		if faults.Check(fault.At(field, i), err); faults.Full() {
			break
		}
		if outputs = append(outputs, found...); len(outputs) > 4*m.Env.Limits.States {
			faults.Add(field, "is past the limit of %d columns", 4*m.Env.Limits.States)
			break
		}
	}
	return outputs
}

// Program is a model compiled with some outputs: flows as integrands, and the rest as observed.
type Program struct {
	*ode.Program
	flows    []bool // by output
	observed int
}

// Compile returns the program for some outputs, and for the integrals of some more, which their names
// must tell apart. Its OnStep may skip the steps that leave nobody negative.
func Compile(m *system.Model, outputs []system.Output, totals ...system.Output) (*Program, error) {
	key := []string{"report", strconv.Itoa(len(outputs))}
	for _, output := range slices.Concat(outputs, totals) {
		key = append(key, output.Name)
	}
	return system.Derive(m, func() (*Program, error) {
		e, p := m.Equations(), &Program{}
		e.NonNegative = m.People
		for _, output := range outputs {
			if p.flows = append(p.flows, output.Kind == system.FlowOutput); output.Kind == system.FlowOutput {
				e.Integrands = append(e.Integrands, output.Node)
			} else {
				e.Observed = append(e.Observed, output.Node)
			}
		}
		for _, total := range totals {
			e.Integrands = append(e.Integrands, total.Node)
		}
		p.Program, p.observed = ode.Compile(e, m.Target(false)), len(e.Observed)
		return p, nil
	}, key...)
}

// Row fills in the outputs at the solver's position. A flow is its count since the last row, and zero
// in the first.
func (p *Program) Row(s *ode.Solver, first bool, row []float64) {
	s.Observe(row[:p.observed])
	observed, integrand := p.observed, len(p.flows)-p.observed
	for i, flow := range slices.Backward(p.flows) {
		if !flow {
			observed--
			row[i] = row[observed]
			continue
		}
		integrand--
		if row[i] = s.Take(integrand); first {
			row[i] = 0
		}
	}
}

// Total is the integral of one of the totals since it was last taken.
func (p *Program) Total(s *ode.Solver, total int) float64 {
	return s.Take(len(p.flows) - p.observed + total)
}

// Negatives watches a run for compartments that fall below zero by more than the solver's error.
type Negatives struct {
	model    *system.Model
	floor    float64
	state    []float64
	warned   []bool
	Warnings []string
}

// WatchNegatives returns a watch for a problem.
func WatchNegatives(m *system.Model, problem ode.Problem) *Negatives {
	return &Negatives{model: m, floor: problem.Floor(), state: make([]float64, m.People), warned: make([]bool, len(m.Compartments))}
}

// Check looks at the end of the solver's last step, and warns once for each compartment.
func (n *Negatives) Check(s *ode.Solver) {
	s.ReadState(0, n.state)
	for i, x := range n.state {
		if x >= n.floor || n.warned[i%len(n.warned)] {
			continue
		}
		n.warned[i%len(n.warned)] = true
		from, to := s.Span()
		for early, end := from, to; to-early > 1e-6*(end-from); {
			if s.Seek((early + to) / 2); s.State(i) < 0 {
				to = (early + to) / 2
			} else {
				early = (early + to) / 2
			}
		}
		s.Seek(math.Inf(1))
		n.Warnings = append(n.Warnings, fmt.Sprintf("%s went negative at t = %.5g; a flow out of it does not stop when it is empty", n.model.StateName(i), to))
	}
}
