package catalog

import (
	"math"

	"github.com/rubeola-project/rubeola/engine/model"
)

// WaningImmunity has waning vaccine protection and silent infection. Time 0 is January 2013 in China.
func WaningImmunity() *model.Model {
	return &model.Model{
		Name:     "waning_immunity",
		Summary:  "Waning vaccine protection and silent infection",
		Citation: `Xue, Ruan and Xiao (2020), "Modelling the periodic outbreak of measles in mainland China"`,
		TimeUnit: model.Month,
		Period:   12,
		Compartments: []model.Compartment{
			{Name: "S", Meaning: "susceptible", Start: "1.1439e9"},
			{Name: "V1", Meaning: "protected by vaccine", Start: "9.9395e7"},
			{Name: "V2", Meaning: "vaccinated, with waned protection", Start: "3.23e7"},
			{Name: "E", Meaning: "exposed", Start: "599"},
			{Name: "Ev", Meaning: "exposed after waning", Start: "1851"},
			{Name: "I", Meaning: "infectious with symptoms", Start: "300"},
			{Name: "Iv", Meaning: "infectious without symptoms", Start: "7316"},
			{Name: "R", Meaning: "recovered", Start: "3.2652e7"},
		},
		Parameters: append([]model.Parameter{
			amount("Λ", "births", 1589357, peoplePerMonth, "births"),
			amount("μ", "death_rate", 1.142e-3, perMonth, "death rate"),
			amount("σ", "progression_rate", 2.17, perMonth, "rate of becoming infectious"),
			amount("γ", "recovery_rate", 3, perMonth, "recovery rate with symptoms"),
			amount("γv", "asymptomatic_recovery_rate", 6, perMonth, "recovery rate without symptoms"),
			amount("ω", "waning_rate", 0.0033, perMonth, "rate at which vaccine protection wanes"),
			share("η", "waned_susceptibility", 0.01, "susceptibility after waning, relative to the unvaccinated"),
			share("ξ", "asymptomatic_infectiousness", 0.001, "infectiousness without symptoms, relative to with"),
			share("θ", "symptomatic_fraction", 0.004, "share of infections after waning that show symptoms"),
			amount("p", "vaccination_rate", 0.00014, perMonth, "rate at which each susceptible is vaccinated"),
			amount("a", "transmission_rate", 1.9616e-9, perPersonMonth, "scale of transmission"),
			within(1, math.Inf(1), "c", "seasonal_offset", 1.346, "", "the constant added to the seasonal sine"),
			phase(2),
		}, controls()...),
		Definitions: []model.Definition{helper("f", "(1 - u1) * a * (c + sin(2 * pi / 12 * t + φ)) * (I + ξ * Iv)")},
		Flows: append([]model.Flow{
			flow("", "S", "Λ"),
			flow("S", "V1", "(1 + u3) * p * S"),
			flow("V1", "V2", "ω * V1"),
			infection("S", "E", "f * S"),
			infection("V2", "Ev", "η * f * V2"),
			onset("E", "σ * E"),
			onset("Ev", "θ * σ * Ev"),
			flow("Ev", "Iv", "(1 - θ) * σ * Ev"),
			flow("I", "R", "(1 + u2) * γ * I"),
			flow("Iv", "R", "γv * Iv"),
		}, deaths("μ", "S", "V1", "V2", "E", "Ev", "I", "Iv", "R")...),
	}
}
