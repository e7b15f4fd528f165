package fit

import (
	"fmt"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/system"
)

// programs are the model compiled with the observed outputs.
type programs struct {
	// plain is the whole model on one lane. Sensitive has lanes, and derivatives beside the states that matter.
	plain, sensitive *program
}

type program struct {
	*ode.Program
	// states are those of the model that the program follows.
	states []int
	// exact are the unknowns whose derivatives it carries.
	exact []int
}

func (s *Study) compile() (programs, error) {
	var (
		p   programs
		err error
	)
	key := []string{"fit"}
	for _, output := range s.outputs {
		key = append(key, output.Name)
	}
	if p.plain, err = system.Derive(s.model, s.compilePlain, key...); err != nil {
		return p, err
	}
	for _, u := range s.unknowns {
		key = append(key, fmt.Sprint(u.reporting, u.slots))
	}
	p.sensitive, err = system.Derive(s.model, s.compileSensitive, append(key, fmt.Sprint(s.model.Spec.StartEndemic))...)
	return p, err
}

func (s *Study) equations() ode.Equations {
	e := s.model.Equations()
	for i, output := range s.outputs {
		if i < s.flows {
			e.Integrands = append(e.Integrands, output.Node)
		} else {
			e.Observed = append(e.Observed, output.Node)
		}
	}
	return e
}

func (s *Study) compilePlain() (*program, error) {
	p := &program{Program: ode.Compile(s.equations(), s.model.Target(false))}
	for state := range s.model.States() {
		p.states = append(p.states, state)
	}
	return p, nil
}

func (s *Study) compileSensitive() (*program, error) {
	e := s.equations()
	p := &program{states: influential(e)}
	if len(p.states) < len(e.State) {
		e = e.Keep(p.states)
	}
	var directions []map[graph.Node]graph.Node
	switches, moves := switchesOnState(e), s.model.MovesDiscontinuity()
	for j, u := range s.unknowns {
		if u.reporting || switches || slices.ContainsFunc(u.slots, func(slot int) bool { return moves[slot] }) {
			continue
		}
		direction := map[graph.Node]graph.Node{}
		for _, slot := range u.slots {
			direction[e.Graph.Input(slot)] = graph.One
		}
		p.exact, directions = append(p.exact, j), append(directions, direction)
	}
	// Derivatives follow the steps that the state chooses, unless it starts at rest and would allow any step.
	control := ode.Free
	if s.model.Spec.StartEndemic {
		control = ode.Normwise
	}
	p.Program = ode.Compile(e.WithTangents(directions, control), s.model.Target(true))
	return p, nil
}

// influential lists the states on which the integrands and the observed depend, however indirectly.
func influential(e ode.Equations) []int {
	stateOf := map[graph.Node]int{}
	causes := make([][]graph.Node, len(e.State))
	for state, n := range e.State {
		stateOf[n], causes[state] = state, []graph.Node{e.Rates[state]}
	}
	for _, d := range e.Delays {
		stateOf[d.Value] = d.State
	}
	for _, jump := range e.Jumps {
		for k, state := range jump.States {
			causes[state] = append(causes[state], jump.Values[k])
		}
	}
	var states []int
	seen := make([]bool, e.Graph.Len())
	// The first state is always kept, so that there is something to integrate.
	for pending := slices.Concat(e.Integrands, e.Observed, e.State[:1]); len(pending) > 0; {
		n := pending[len(pending)-1]
		if pending = pending[:len(pending)-1]; seen[n] {
			continue
		}
		seen[n], pending = true, append(pending, e.Graph.Args(n)...)
		if state, ok := stateOf[n]; ok {
			states, pending = append(states, state), append(pending, causes[state]...)
		}
	}
	slices.Sort(states)
	return slices.Compact(states)
}

// switchesOnState reports whether a rate jumps at a threshold of the state. Every unknown then moves the jump.
func switchesOnState(e ode.Equations) bool {
	g, inputs := e.Graph, slices.Clone(e.State)
	for _, d := range e.Delays {
		inputs = append(inputs, d.Value)
	}
	isState := g.Reads(inputs)
	moving := g.Depends(func(slot int) bool { return isState[slot] })
	return slices.ContainsFunc(g.Needed(e.Rates, e.Integrands), func(n graph.Node) bool { return moving[n] && g.Op(n).Jumps() })
}
