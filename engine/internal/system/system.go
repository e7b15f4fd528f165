// Package system turns a model's description into equations over an expression graph. Every algorithm
// starts from here, and none knows a model's name.
//
// A System is what does not depend on values, and is cached. A Model is a System with values.
package system

import (
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/formula"
	"github.com/rubeola-project/rubeola/engine/internal/graph"
	"github.com/rubeola-project/rubeola/engine/internal/ode"
	"github.com/rubeola-project/rubeola/engine/internal/timeline"
	"github.com/rubeola-project/rubeola/engine/model"
)

// System is a model's equations. It is shared, so nothing in it may be changed: Equations gives a graph
// that can grow.
//
// The states are the first group's compartments, then the second's, and so on, and then the windows.
type System struct {
	equations ode.Equations
	key       string

	Compartments []string
	// Groups is empty in a model without groups, which has one of each compartment.
	Groups []string
	// People is the number of states that are compartments.
	People int
	// Flows has each flow once for every group in which it runs.
	Flows   []Flow
	Windows []Window
	// Infected marks the states that are zero without disease. It marks none where no flow is an infection.
	Infected []bool
	// Transfers describe the equations' jumps: the campaigns, and then the importations.
	Transfers []Transfer
	// Parameters lie in the graph's first slots. After the model's own come the amounts of the transfers.
	Parameters []Parameter
	// Levers has, for each name in Needs.Controls, the overlay that a plan drives, or one for each group.
	Levers [][]timeline.Overlay
	// UsesTime reports whether the rates mention t, schedules aside.
	UsesTime bool

	parameterSlots int
	seasonCount    int
	overlays       []timeline.Overlay // for each schedule
	timed          []bool             // by slot: read by a lag or inside a delay, where it cannot change with time
	compartment    map[string]int
	group          map[string]int
	parameter      map[string]int
	outputs        map[string]output
	outputNames    []string
	sizes          formula.Value
	// Expressions of the parameters, and for the windows of the initial state, that are evaluated once a run.
	starts, sizing, lags, openings, seasons graph.Enclosure
}

// Outside is the source of a birth and the target of a death.
const Outside = -1

// Flow is a movement between two states.
type Flow struct {
	Source, Target int
	Rate           graph.Node
	Infection      bool
	// Index is the flow's place in the description, and Group the one in which it runs.
	Index, Group int
}

// Window is a hidden state that holds the integral of an expression over the last Lag. Its rate is what
// enters less what leaves, so at a steady state it is Lag times Of, and its difference from the true
// integral is conserved.
type Window struct {
	State   int
	Of, Lag graph.Node
}

// Transfer is a campaign or an importation.
type Transfer struct {
	// Label is its name, or its place in the request.
	Label string
	// Sources and Targets are the states in each group reached. An importation has no sources.
	Sources, Targets []int
	// Doses says that a campaign's Amount is a number of people and not a fraction.
	Doses            bool
	Amount, Efficacy graph.Node
	// Moved is the expected number moved or added in each group.
	Moved []graph.Node
}

// The reports of a transfer's jump.
const (
	ReportMoved = iota
	ReportUnused
)

// Parameter is a parameter's place among the slots.
type Parameter struct {
	Name        string
	Range       model.Range
	Slot, Count int // Count is 1, or the number of groups
	Internal    bool
}

// Bytes is about the memory that the system holds.
func (s *System) Bytes() int { return 2*s.equations.Graph.Bytes() + 200*s.People + 48*len(s.Flows) }

// Equations returns the system's equations on a graph of their own. Every node of the System is valid there.
func (s *System) Equations() ode.Equations {
	e := s.equations
	e.Graph = e.Graph.Fork()
	return e
}

// States is the number of states, windows included.
func (s *System) States() int { return len(s.equations.State) }

// StateName is a state's name, such as I[7].
func (s *System) StateName(state int) string { return s.equations.Names[state] }

// GroupCount is the number of groups, which is 1 in a model without any.
func (s *System) GroupCount() int { return max(len(s.Groups), 1) }

// State is the number of a compartment's state in a group.
func (s *System) State(compartment, group int) int { return group*len(s.Compartments) + compartment }

// HasDelays reports whether the rates look at the past.
func (s *System) HasDelays() bool { return len(s.equations.Delays) > 0 }

// HasInfection reports whether any flow is marked as an infection.
func (s *System) HasInfection() bool { return slices.Contains(s.Infected, true) }

// HasSusceptibles reports whether any infection draws on a compartment.
func (s *System) HasSusceptibles() bool {
	return slices.ContainsFunc(s.Flows, func(f Flow) bool { return f.Infection && f.Source != Outside })
}

// Named gives each compartment's total, and with groups its value in each.
func (s *System) Named(state []float64) map[string]float64 {
	named := make(map[string]float64, s.People)
	for i, x := range state[:s.People] {
		if named[s.Compartments[i%len(s.Compartments)]] += x; len(s.Groups) > 0 {
			named[s.StateName(i)] = x
		}
	}
	return named
}

// MovesDiscontinuity reports, for each parameter slot, whether it takes part in a lag or a comparison.
// Derivatives with respect to such a slot miss the movement of the discontinuity.
func (s *System) MovesDiscontinuity() []bool {
	g := s.equations.Graph
	var roots, sensitive []graph.Node
	for _, name := range s.outputNames {
		roots = append(roots, s.outputs[name].total)
	}
	for _, n := range g.Needed(s.equations.Rates, roots) {
		if g.Op(n).Jumps() {
			sensitive = append(sensitive, n)
		}
	}
	for _, d := range s.equations.Delays {
		sensitive = append(sensitive, d.Lag)
	}
	return g.Reads(sensitive)[:s.parameterSlots]
}
