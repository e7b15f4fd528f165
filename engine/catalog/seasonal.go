package catalog

import "github.com/rubeola-project/rubeola/engine/model"

// SeasonalSEIR has seasonal transmission and vaccination at birth. Time 0 is January 2004 in China.
func SeasonalSEIR() *model.Model {
	return &model.Model{
		Name:     "seasonal_seir",
		Summary:  "Seasonal forcing and vaccination at birth",
		Citation: "Huang, Ruan, Wu and Zhou (2018), Theory in Biosciences 137, 185-195",
		TimeUnit: model.Month,
		Period:   12,
		Compartments: []model.Compartment{
			{Name: "S", Meaning: "susceptible", Start: "1.29e9"},
			{Name: "E", Meaning: "exposed", Start: "18527"},
			{Name: "I", Meaning: "infectious", Start: "1754"},
			{Name: "R", Meaning: "recovered or vaccinated", Start: "640000"},
		},
		Parameters: []model.Parameter{
			amount("A", "births", 1.34e6, peoplePerMonth, "births"),
			share("ρ", "vaccine_coverage", 0.8216, "share of newborns immunised"),
			amount("μ", "death_rate", 0.00053, perMonth, "death rate"),
			amount("σ", "progression_rate", 2, perMonth, "rate of becoming infectious"),
			amount("γ", "recovery_rate", 1.579, perMonth, "recovery rate"),
			amount("a", "transmission_rate", 1.2527e-9, perPersonMonth, "mean transmission"),
			share("b", "seasonal_amplitude", 0.3346, "relative size of the seasonal swing"),
			phase(8),
		},
		Definitions: []model.Definition{helper("β", "a * (1 + b * sin(2 * pi / 12 * t + φ))")},
		Flows: append([]model.Flow{
			flow("", "S", "A * (1 - ρ)"),
			flow("", "R", "A * ρ"),
			infection("S", "E", "β * S * I"),
			onset("E", "σ * E"),
			flow("I", "R", "γ * I"),
		}, deaths("μ", "S", "E", "I", "R")...),
	}
}
