// Package catalog holds the built-in models, a file each, written as the papers write them. Each
// function returns a new description at its defaults. Change a parameter through its Overrides.
package catalog

import (
	"math"

	"github.com/rubeola-project/rubeola/engine/model"
)

// All returns every built-in model at its defaults.
func All() []*model.Model {
	// Without options these two cannot fail.
	network, _ := ContactNetwork(Degrees{})
	ages, _ := AgeStructured(Ages{})
	return []*model.Model{LogisticSEIR(), SeasonalSEIR(), WaningImmunity(), network, TwoDose(), ages}
}

const (
	perMonth       = "per month"
	perYear        = "per year"
	peoplePerMonth = "people per month"
	perPersonMonth = "per person per month"
	perPersonYear  = "per person per year"
)

func within(lower, upper float64, symbol, name string, value float64, unit, meaning string) model.Parameter {
	return model.Parameter{Name: name, Symbol: symbol, Value: value, Unit: unit, Meaning: meaning, Range: &model.Range{Lower: lower, Upper: upper}}
}

// amount is a parameter that is 0 or more.
func amount(symbol, name string, value float64, unit, meaning string) model.Parameter {
	return within(0, math.Inf(1), symbol, name, value, unit, meaning)
}

// share is a parameter from 0 to 1.
func share(symbol, name string, value float64, meaning string) model.Parameter {
	return within(0, 1, symbol, name, value, "", meaning)
}

func phase(value float64) model.Parameter {
	return model.Parameter{Name: "seasonal_phase", Symbol: "φ", Value: value, Unit: "radians", Meaning: "phase of the season"}
}

// controls are the three of Xue and others, all off.
func controls() []model.Parameter {
	return []model.Parameter{
		share("u1", "contact_reduction", 0, "share of transmission prevented"),
		amount("u2", "treatment_boost", 0, "", "relative rise in the recovery rate"),
		amount("u3", "vaccination_boost", 0, "", "relative rise in the vaccination rate"),
	}
}

// byGroup is a column of numbers that belongs to the model's structure.
func byGroup(name string, values []float64) model.Parameter {
	return model.Parameter{Name: name, ByGroup: values, Internal: true}
}

func helper(name, expression string) model.Definition {
	return model.Definition{Name: name, Expression: expression, Internal: true}
}

func flow(source, target, rate string) model.Flow {
	return model.Flow{Source: source, Target: target, Rate: rate}
}

func infection(source, target, rate string) model.Flow {
	return model.Flow{Source: source, Target: target, Rate: rate, Name: "infections", Infection: true}
}

// onset is a flow into symptomatic infectiousness.
func onset(source, rate string) model.Flow {
	return model.Flow{Source: source, Target: "I", Rate: rate, Name: "cases"}
}

func deaths(rate string, compartments ...string) []model.Flow {
	flows := make([]model.Flow, len(compartments))
	for i, name := range compartments {
		flows[i] = flow(name, "", rate+" * "+name)
	}
	return flows
}
