package control

import (
	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/model"
)

// Request asks for the controls that minimise
//
//	∫ exp(−DiscountRate·(t − start)) (Σ weight·burden + Σ ½·Weight·u² + LinearWeight·u) dt + terminal cost
//
// over Times. Defaults are in brackets.
type Request struct {
	Model *model.Model
	// Times are the horizon and the reported rows. The plan has a mesh of its own.
	Times engine.Times
	// Burden is what the epidemic costs per unit of time, and Terminal what its final state costs.
	Burden, Terminal []Burden
	Controls         []Control
	DiscountRate     float64
	// CostBudget bounds the controls' total discounted cost.
	CostBudget *float64
	Caps       []Cap
	// Starts is the number of starting plans [2]: least effort, full effort, half, then random ones from Seed.
	Starts int
	Seed   uint64
	// MaxIterations bounds the search from each starting plan [20,000].
	MaxIterations int
	// Tolerance is the optimality residual to reach, and the mesh error [1e-4].
	Tolerance *float64
	// Outputs are reported along the run [every compartment, named flow, burden and cap].
	Outputs  []string
	Adjoints bool
	Solver   engine.Solver
}

// Burden is an output that carries a cost. A flow counts by its rate.
type Burden struct {
	Output string
	Weight *float64 // [1]
}

// Control is a parameter that the plan may set. Outside Start and Stop it keeps the model's value, at no cost.
type Control struct {
	Parameter string
	Lower     float64
	Upper     *float64 // [the top of the parameter's range]
	// Weight is that of the quadratic cost, and LinearWeight that of the linear one.
	Weight, LinearWeight float64
	// PerGroup gives each group its own value, and weighs its cost and effort by its share of the population.
	PerGroup    bool
	Start, Stop *float64 // [those of Times]
	// DecisionInterval lets the value change only at this spacing from Start.
	DecisionInterval float64
	// Budget bounds ∫u dt.
	Budget *float64
}

// Cap bounds an output at all times. A flow is bounded by its rate.
type Cap struct {
	Output string
	Limit  float64
}
