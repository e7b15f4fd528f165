package catalog

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/model"
)

// Degrees is the distribution of the number of contacts, over 1 to Max. Set at most one of the first
// three fields. The zero value is a Poisson law of mean 10 up to 21.
type Degrees struct {
	PoissonMean, PowerLawExponent *float64
	// Probabilities are weights of the degrees 1, 2 and so on.
	Probabilities []float64
	Max           int
}

// mostGroups keeps a description small. The limit on states is what usually binds.
const mostGroups = 200_000

// ContactNetwork groups people by their number of contacts. The paper prints no rates, so the defaults are ours.
func ContactNetwork(degrees Degrees) (*model.Model, error) {
	count := cmp.Or(degrees.Max, len(degrees.Probabilities), 21)
	if err := degrees.check(count); err != nil {
		return nil, err
	}
	groups, k := make([]string, count), make([]float64, count)
	for i := range groups {
		groups[i], k[i] = strconv.Itoa(i+1), float64(i+1)
	}
	law, weight := degrees.law(k)
	return &model.Model{
		Name:           "contact_network",
		Summary:        "Groups by number of contacts",
		Citation:       "Xue and others (2021), Advances in Difference Equations 2021:138",
		TimeUnit:       model.Month,
		Period:         12,
		Groups:         groups,
		SizeExpression: "pk",
		Compartments: []model.Compartment{
			{Name: "S", Meaning: "susceptible", Start: "Nk * 210 / 300"},
			{Name: "V1", Meaning: "protected by vaccine", Start: "Nk * 60 / 300"},
			{Name: "V2", Meaning: "vaccinated, with waned protection", Start: "Nk * 24 / 300"},
			{Name: "E", Meaning: "exposed"},
			{Name: "Ev", Meaning: "exposed after waning"},
			{Name: "I", Meaning: "infectious", Start: "Nk * 3 / 300"},
			{Name: "R", Meaning: "recovered"},
		},
		Parameters: slices.Concat([]model.Parameter{
			amount("N", "population", 300, "people", "places in the network"),
			amount("ν", "recruitment_rate", 0.1, perMonth, "rate at which an empty place is filled"),
			amount("μ", "death_rate", 0.001142, perMonth, "death rate"),
			amount("σ", "progression_rate", 2.17, perMonth, "rate of becoming infectious"),
			amount("γ", "recovery_rate", 3, perMonth, "recovery rate"),
			amount("p", "vaccination_rate", 0.05, perMonth, "rate at which each susceptible is vaccinated"),
			amount("ω", "waning_rate", 0.05, perMonth, "rate at which vaccine protection wanes"),
			share("η", "waned_susceptibility", 0.3, "susceptibility after waning, relative to the unvaccinated"),
			amount("a", "transmission_rate", 1.2, "per contact per month", "mean transmission"),
			share("b", "seasonal_amplitude", 0.3, "relative size of the seasonal swing"),
			phase(0),
		}, controls(), law, []model.Parameter{byGroup("k", k)}),
		Definitions: []model.Definition{
			helper("weight", weight),
			helper("pk", "weight / sum(weight)"),
			helper("Nk", "N * pk"),
			helper("Θ", "sum(k * I) / max(sum(k * Nk), 1e-100)"),
			helper("f", "(1 - u1) * k * (a * (1 + b * sin(2 * pi / 12 * t + φ)) * Θ)"),
		},
		Flows: append([]model.Flow{
			flow("", "S", "ν * (Nk - (S + V1 + V2 + E + Ev + I + R))"),
			flow("S", "V1", "(1 + u3) * p * S"),
			flow("V1", "V2", "ω * V1"),
			infection("S", "E", "f * S"),
			infection("V2", "Ev", "η * f * V2"),
			onset("E", "σ * E"),
			onset("Ev", "σ * Ev"),
			flow("I", "R", "(1 + u2) * γ * I"),
		}, deaths("μ", "S", "V1", "V2", "E", "Ev", "I", "R")...),
	}, nil
}

func (d Degrees) check(count int) error {
	const field = "model.contact_network."
	var faults fault.List
	measured := len(d.Probabilities) > 0
	switch {
	case d.PoissonMean != nil && (d.PowerLawExponent != nil || measured):
		faults.Add(field+"poisson_mean", "cannot be given with power_law_exponent or degree_probabilities")
	case d.PowerLawExponent != nil && measured:
		faults.Add(field+"power_law_exponent", "cannot be given with degree_probabilities")
	case d.PoissonMean != nil:
		faults.Positive(field+"poisson_mean", *d.PoissonMean)
	case measured && faults.Numbers(field+"degree_probabilities", d.Probabilities, 0, 1e300) && slices.Max(d.Probabilities) == 0:
		faults.Add(field+"degree_probabilities", "sum to zero; at least one must be above 0")
	}
	if count < 1 || count > mostGroups {
		faults.Add(field+"max_degree", "must be from 1 to the limit of %d, not %d", mostGroups, count)
	} else if measured && count != len(d.Probabilities) {
		faults.Add(field+"max_degree", "is %d, but there are %d degree_probabilities", count, len(d.Probabilities))
	}
	return faults.Err()
}

// law is an expression for the weight of each degree, and the parameters that it needs.
func (d Degrees) law(k []float64) ([]model.Parameter, string) {
	switch {
	case len(d.Probabilities) > 0:
		return []model.Parameter{byGroup("measured", d.Probabilities)}, "measured"
	case d.PowerLawExponent != nil:
		return []model.Parameter{amount("r", "power_law_exponent", *d.PowerLawExponent, "", "exponent of the degrees' power law")}, "k^-r"
	}
	mean, logFactorials := 10.0, make([]float64, len(k))
	if d.PoissonMean != nil {
		mean = *d.PoissonMean
	}
	for i := range k {
		logFactorials[i], _ = math.Lgamma(k[i] + 1)
	}
	// The weights are m^k / k!, divided by about the largest of them so that none overflows.
	peak := "min(max(m, 1), sum(1))"
	return []model.Parameter{
		within(1e-100, math.Inf(1), "m", "poisson_mean", mean, "contacts", "mean of the degrees' Poisson law"),
		byGroup("log_factorial", logFactorials),
	}, "exp(k * log(m) - log_factorial - " + peak + " * (1 + log(m / " + peak + ")))"
}
