package catalog

import "github.com/rubeola-project/rubeola/engine/model"

// TwoDose has two routine doses a fixed time apart. The defaults give the paper's reduced system, and a
// waned_transmission_rate of 0.011 its full one.
func TwoDose() *model.Model {
	cases := func(source, rate string) model.Flow {
		return model.Flow{Source: source, Target: "I", Rate: rate, Name: "cases", Infection: true}
	}
	return &model.Model{
		Name:    "two_dose",
		Summary: "Two routine doses a fixed time apart",
		Citation: "Li, Wang, Sun, Tang, Xie and Pang (2017), " +
			`"Modeling and analysis of the secondary routine dose against measles in China"`,
		TimeUnit: model.Year,
		Compartments: []model.Compartment{
			{Name: "N", Meaning: "infants before the first dose", Start: "20.597"},
			{Name: "S", Meaning: "susceptible", Start: "20"},
			{Name: "I", Meaning: "infectious", Start: "1"},
			{Name: "R", Meaning: "recovered"},
			{Name: "V1", Meaning: "protected, awaiting the second dose", Start: "27"},
			{Name: "V2", Meaning: "protected by the second dose", Start: "80"},
			{Name: "W", Meaning: "protected by one dose, and waning", Start: "120"},
		},
		Parameters: []model.Parameter{
			amount("λ", "births", 20.75, "people per year", "births"),
			amount("d", "exit_rate", 0.069, perYear, "rate of leaving the modelled ages"),
			amount("dʹ", "child_death_rate", 0.00743, perYear, "death rate of young children"),
			amount("β", "transmission_rate", 0.1, perPersonYear, "transmission to the susceptible"),
			amount("βʹ", "waned_transmission_rate", 0, perPersonYear, "transmission to those with one waning dose"),
			amount("γ", "recovery_rate", 0.9, perYear, "recovery rate"),
			amount("δ", "waning_rate", 0.02, perYear, "rate at which one dose wanes"),
			amount("τ", "dose_interval", 1.5, "years", "time between the doses"),
			share("η1", "dose1_coverage", 0.91, "coverage of the first dose"),
			share("ρ1", "dose1_efficacy", 0.98, "efficacy of the first dose"),
			share("η2", "dose2_coverage", 0.3, "coverage of the second dose"),
			share("ρ2", "dose2_efficacy", 0.94, "efficacy of the second dose"),
			share("ηc", "catch_up_coverage", 0.3, "second-dose coverage among those whom the first missed"),
			share("ρc", "catch_up_efficacy", 0.94, "efficacy of that catch-up dose"),
		},
		Definitions: []model.Definition{
			helper("q", "ρ1 * η1"),
			helper("due", "q * delay(N, τ) * exp(-dʹ * τ)"),
			helper("caught", "(1 - q) * ρc * ηc * delay(N, τ) * exp(-d * τ - β * integral(I, τ))"),
		},
		Flows: append(append([]model.Flow{
			flow("", "N", "λ"),
			flow("N", "S", "(1 - q) * N"),
			flow("N", "V1", "q * N"),
			flow("V1", "V2", "ρ2 * η2 * due"),
			flow("V1", "W", "(1 - ρ2 * η2) * due"),
			flow("S", "V2", "caught"),
			flow("W", "S", "δ * W"),
			cases("S", "β * S * I"),
			cases("W", "βʹ * W * I"),
			flow("I", "R", "γ * I"),
		}, deaths("dʹ", "N", "V1")...), deaths("d", "S", "I", "R", "V2", "W")...),
	}
}
