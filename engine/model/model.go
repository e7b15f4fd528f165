// Package model describes a model as compartments and the flows between them. A description is plain
// data. The packages that compute with it check it, and name its faults by the fields of the gRPC API.
//
// Expressions are text, in the language that docs/models.md describes.
package model

// Model is equations with their values, an initial state and interventions.
type Model struct {
	// Name is a built-in model's name. It is empty for a model of your own.
	Name, Summary, Citation string
	TimeUnit                TimeUnit
	// Period is that of the rates' dependence on t, or 0.
	Period float64

	Compartments []Compartment
	Parameters   []Parameter
	Definitions  []Definition
	Flows        []Flow
	// Infected names the infected compartments. By default they are those between an infection flow and its cause.
	Infected []string

	// Groups repeat every compartment and flow.
	Groups []string
	// GroupSizes are the groups' relative sizes, and SizeExpression gives them from the parameters instead.
	// With neither, people are spread equally.
	GroupSizes     []float64
	SizeExpression string
	Matrices       []Matrix

	// InitialState replaces the compartments' own starts. A bare name is spread over the groups by size.
	InitialState map[string]float64
	// StartEndemic starts from the endemic equilibrium, for which the initial state seeds the search.
	StartEndemic bool
	// Overrides set parameters by name, such as "recovery_rate[7]" or "initial.E", after all else.
	Overrides    map[string]float64
	Schedules    []Schedule
	Campaigns    []Campaign
	Importations []Importation

	// Warnings are passed on with every result.
	Warnings []string
}

// TimeUnit is the unit of a model's time.
type TimeUnit int

// The units of time. The zero value says nothing.
const (
	Day TimeUnit = iota + 1
	Week
	Month
	Year
)

// Compartment is a number of people.
type Compartment struct {
	Name, Meaning string
	// Start is an expression of the parameters for the default initial value in each group. Empty means 0.
	Start string
}

// Parameter is a named number.
type Parameter struct {
	Name string
	// Symbol is a second name, for use in expressions.
	Symbol, Meaning, Unit string
	Value                 float64
	// ByGroup gives each group its own value, in place of Value.
	ByGroup []float64
	// Range bounds the values. Nil allows any finite one.
	Range *Range
	// Internal keeps the parameter out of requests and results.
	Internal bool
}

// Range is the values allowed. An end may be infinite.
type Range struct {
	Lower, Upper float64
}

// Definition is a named expression, and an output.
type Definition struct {
	Name, Expression, Meaning string
	// Internal keeps the definition out of the outputs.
	Internal bool
}

// Flow is a movement of people.
type Flow struct {
	// Source is empty for a birth and Target for a death. Target may name a group, as in "S[old]" or "S[next]".
	Source, Target string
	// Rate is an expression for the whole flow, not per head.
	Rate string
	// Name makes the flow an output. Flows that share a name are added.
	Name string
	// Infection marks a flow of new infections.
	Infection bool
	// Groups are those in which the flow runs. Empty means all.
	Groups []string
}

// Matrix is a table of numbers, 0 or more, for the function dot.
type Matrix struct {
	Name string
	Rows [][]float64
}
