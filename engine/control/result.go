package control

import (
	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/model"
)

// Result is the best plan found, and what it achieves.
type Result struct {
	Status engine.Convergence
	// Objective is BurdenCost, the terminal cost included, plus ControlCost.
	Objective, ObjectiveWithoutControl, BurdenCost, ControlCost float64
	// CasesAverted counts the flow named cases, or else all infections. It is nil when the model has neither.
	CasesAverted *float64

	// Times are those of the rows of the four lists of series.
	Times                                            []float64
	Controls, Series, SeriesWithoutControl, Adjoints []engine.Series
	// Schedules are the plan itself. They take the place of the model's own on the same parameters.
	Schedules []model.Schedule

	ControlSummaries []ControlSummary
	BurdenSummaries  []BurdenSummary
	CapSummaries     []CapSummary
	// CostBudgetMarginalValue is how much one more unit of that budget would lower the objective.
	CostBudgetMarginalValue *float64

	// OptimalityResidual is what minimising the Hamiltonian at every time would save to first order, as a
	// share of the cost. MeshError estimates what a finer mesh could still change, likewise.
	OptimalityResidual, MeshError float64
	// History has the iterations from the best starting plan.
	History []Iteration
	// StartObjectives are the costs reached from each starting plan, on the first mesh.
	StartObjectives []float64
	Warnings        []string
}

// ControlSummary is what one control does and costs.
type ControlSummary struct { //nolint:revive // named as in the API, beside BurdenSummary and CapSummary
	Parameter string
	// Effort is ∫u dt, and Average is the mean value between the control's start and stop.
	Cost, Effort, Average float64
	// BudgetMarginalValue is how much one more unit of budget would lower the objective.
	BudgetMarginalValue *float64
	Groups              []GroupEffort
}

// GroupEffort is a control's mean value in one group, and the group's share of the effort.
type GroupEffort struct {
	Group          string
	Average, Share float64
}

// BurdenSummary is the weighted, discounted cost of one burden.
type BurdenSummary struct {
	Output                   string
	Terminal                 bool
	Cost, CostWithoutControl float64
	Groups                   []GroupBurden
}

// GroupBurden is the plain integral of a burden in one group.
type GroupBurden struct {
	Group                      string
	Total, TotalWithoutControl float64
}

// CapSummary is how near a capped output comes to its limit.
type CapSummary struct {
	Output      string
	Limit, Peak float64
}

// Iteration is the state of the search after one step.
type Iteration struct {
	Objective, OptimalityResidual float64
	// Violation is the largest relative excess over a budget or a cap.
	Violation float64
	// Intervals counts those of the plan's mesh.
	Intervals int
}
