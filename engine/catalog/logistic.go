package catalog

import "github.com/rubeola-project/rubeola/engine/model"

// LogisticSEIR has recurring outbreaks without seasons. The defaults are the paper's scaled case 3.
func LogisticSEIR() *model.Model {
	return &model.Model{
		Name:     "logistic_seir",
		Summary:  "Recurring outbreaks without seasons",
		Citation: "Pang, Ruan, Liu, Zhao and Zhang (2015), Applied Mathematics and Computation 256, 131-147",
		TimeUnit: model.Month,
		Compartments: []model.Compartment{
			{Name: "S", Meaning: "susceptible", Start: "0.5"},
			{Name: "E", Meaning: "exposed", Start: "0.1"},
			{Name: "I", Meaning: "infectious", Start: "0.05"},
			{Name: "R", Meaning: "recovered or vaccinated"},
		},
		Parameters: []model.Parameter{
			amount("r", "growth_rate", 0.8, perMonth, "growth rate of the susceptibles"),
			amount("b", "crowding", 1, "per person", "one over the carrying capacity"),
			amount("β", "transmission_rate", 2, perPersonMonth, "transmission"),
			amount("μ", "vaccination_rate", 0.2, perMonth, "rate at which each susceptible is vaccinated"),
			amount("d", "death_rate", 0.02, perMonth, "death rate"),
			amount("α", "progression_rate", 0.2, perMonth, "rate of becoming infectious"),
			amount("δ", "recovery_rate", 0.2, perMonth, "recovery rate"),
		},
		Flows: append([]model.Flow{
			flow("", "S", "r * S * (1 - b * S)"),
			infection("S", "E", "β * S * I"),
			flow("S", "R", "μ * S"),
			onset("E", "α * E"),
			flow("I", "R", "δ * I"),
		}, deaths("d", "E", "I", "R")...),
	}
}
