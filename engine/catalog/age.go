package catalog

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/internal/spelling"
)

// Ages is the structure of an age model. Ages are in months, and bands are given by the age at which
// each begins, ascending from 0; the last is open. The zero value is 50 bands that mix alike.
type Ages struct {
	Bands []float64
	// ByBand gives parameters a value for each band.
	ByBand map[string][]float64
	// Contacts has a row for the person who makes the contacts. It lies on ContactBands, or else on Bands.
	Contacts     [][]float64
	ContactBands []float64
	// Population lies on PopulationBands, or else on Bands. By default it is the stationary one.
	Population, PopulationBands []float64
	// MassAction leaves out the division by each band's population.
	MassAction bool
	Doses      []Dose
}

// Dose is a routine dose. The numbers of the first become the parameters dose1_age, dose1_coverage and
// dose1_efficacy, and so on.
type Dose struct {
	Age, Coverage float64
	// Efficacy is 1 when nil. EfficacyByBand takes its place.
	Efficacy       *float64
	EfficacyByBand []float64
}

const ageField = "model.age_structured."

// AgeStructured is the seasonal SEIR model on age bands, with maternal immunity and routine doses.
func AgeStructured(ages Ages) (*model.Model, error) {
	if len(ages.Bands) == 0 {
		ages.Bands = defaultBands()
	}
	if err := ages.check(); err != nil {
		return nil, err
	}
	n := len(ages.Bands)
	groups, width, ageing := make([]string, n), make([]float64, n), make([]float64, n)
	for i, age := range ages.Bands {
		if groups[i], width[i] = strconv.FormatFloat(math.Abs(age), 'f', -1, 64), 1; i+1 < n {
			width[i] = ages.Bands[i+1] - age
			ageing[i] = 1 / width[i]
		}
	}
	newborn := func(target, rate string) model.Flow {
		return model.Flow{Target: target, Rate: rate, Groups: groups[:1]}
	}
	m := &model.Model{
		Name:           "age_structured",
		Summary:        "Age bands, contact matrices and routine doses",
		Citation:       "After Huang, Ruan, Wu and Zhou (2018), Theory in Biosciences 137, 185-195, system 5.1",
		TimeUnit:       model.Month,
		Period:         12,
		Groups:         groups,
		SizeExpression: "size",
		Compartments: []model.Compartment{
			{Name: "M", Meaning: "protected by maternal antibodies"},
			{Name: "S", Meaning: "susceptible", Start: "0.065 * size"},
			{Name: "E", Meaning: "exposed"},
			{Name: "I", Meaning: "infectious", Start: "0.0001 * size"},
			{Name: "R", Meaning: "recovered", Start: "0.9349 * size"},
			{Name: "V", Meaning: "protected by vaccine"},
		},
		Parameters: []model.Parameter{
			amount("A", "births", 1.34e6, peoplePerMonth, "births"),
			amount("μ", "death_rate", 0.001, perMonth, "death rate"),
			amount("σ", "progression_rate", 2, perMonth, "rate of becoming infectious"),
			amount("γ", "recovery_rate", 1.579, perMonth, "recovery rate"),
			amount("ρ", "vaccination_rate", 0, perMonth, "rate at which each susceptible is vaccinated, beside the routine doses"),
			amount("a", "transmission_rate", 24, perMonth, "mean transmission for each unit of the contact matrix"),
			share("b", "seasonal_amplitude", 0.3346, "relative size of the seasonal swing"),
			phase(8),
			share("m", "maternal_protection", 0, "share of newborns protected by maternal antibodies"),
			amount("ω", "maternal_waning_rate", 0.25, perMonth, "rate at which maternal protection wanes"),
		},
		Definitions: []model.Definition{
			{Name: "N", Expression: "M + S + E + I + R + V", Meaning: "population"},
			helper("β", "a * (1 + b * sin(2 * pi / 12 * t + φ))"),
		},
		Flows: append([]model.Flow{
			newborn("M", "A * m"),
			newborn("S", "A * (1 - m) * missed_at_birth"),
			newborn("V", "A * (1 - m) * (1 - missed_at_birth)"),
			flow("M", "S", "ω * M"),
			flow("S", "V", "ρ * S"),
			infection("S", "E", "β * exposure * S"),
			onset("E", "σ * E"),
			flow("I", "R", "γ * I"),
			flow("S", "S[next]", "ageing * missed * S"),
			flow("S", "V[next]", "ageing * (1 - missed) * S"),
		}, deaths("μ", "M", "S", "E", "I", "R", "V")...),
	}
	for _, name := range []string{"M", "E", "I", "R", "V"} {
		m.Flows = append(m.Flows, flow(name, name+"[next]", "ageing * "+name))
	}
	if err := ages.setByBand(m); err != nil {
		return nil, err
	}
	ages.addDoses(m)
	m.Parameters = append(m.Parameters, byGroup("age", ages.Bands), byGroup("width", width), byGroup("ageing", ageing))
	ages.addPopulation(m)
	ages.addContacts(m)
	return m, nil
}

func (a Ages) setByBand(m *model.Model) error {
	var faults fault.List
	var names []string
	for _, p := range m.Parameters {
		names = append(names, p.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(a.ByBand)) {
		if i := slices.Index(names, name); i >= 0 {
			m.Parameters[i].ByGroup = append([]float64{}, a.ByBand[name]...)
		} else {
			faults.Add(fault.Key(ageField+"by_band", name), "unknown parameter %q; %s", name, spelling.Hint(name, names))
		}
	}
	return faults.Err()
}

// addDoses vaccinates children as they pass from one band to the next. A dose at an age inside a band is
// shared between the band's two ends, so that results change smoothly with the age.
func (a Ages) addDoses(m *model.Model) {
	missed, missedAtBirth := []string{"1"}, []string{"1"}
	for i, dose := range a.Doses {
		numbered := strings.NewReplacer("#", strconv.Itoa(i+1)).Replace
		efficacy := share("", numbered("dose#_efficacy"), 1, numbered("efficacy of routine dose #"))
		if len(dose.EfficacyByBand) > 0 {
			efficacy.ByGroup = dose.EfficacyByBand
		} else if dose.Efficacy != nil {
			efficacy.Value = *dose.Efficacy
		}
		m.Parameters = append(m.Parameters,
			within(0, a.Bands[len(a.Bands)-1], "", numbered("dose#_age"), dose.Age, "months", numbered("age at routine dose #")),
			share("", numbered("dose#_coverage"), dose.Coverage, numbered("coverage of routine dose #")),
			efficacy)
		m.Definitions = append(m.Definitions,
			// The share of the dose that has been given on entering each band, and its chance of protecting.
			helper(numbered("given#"), numbered("min(max((age + width - dose#_age) / width, 0), 1)")),
			helper(numbered("take#"), numbered("dose#_coverage * dose#_efficacy")))
		// The second part of a dose is for those whom the first left susceptible.
		missed = append(missed, numbered("(1 - take#[next] * (given#[next] - given#) / max(1 - take# * given#, 1e-12))"))
		missedAtBirth = append(missedAtBirth, numbered("(1 - take# * given#)"))
	}
	m.Definitions = append(m.Definitions,
		helper("missed", strings.Join(missed, " * ")), helper("missed_at_birth", strings.Join(missedAtBirth, " * ")))
}

func (a Ages) addPopulation(m *model.Model) {
	if len(a.Population) > 0 {
		m.Parameters = append(m.Parameters, byGroup("size", rebin(a.Population, a.or(a.PopulationBands), a.Bands)))
		return
	}
	first := fmt.Sprintf("A[%q]", m.Groups[0])
	m.Definitions = append(m.Definitions, helper("size", first+" * exp(-sum_before(log(1 + μ * width))) / (ageing + μ)"))
}

// addContacts pools the bands into those of the contact matrix, mixes there, and spreads the result back.
func (a Ages) addContacts(m *model.Model) {
	contacts, bands := a.Contacts, a.or(a.ContactBands)
	if len(contacts) == 0 {
		contacts, bands = [][]float64{{1}}, []float64{0}
	}
	spread := overlaps(a.Bands, bands)
	m.Matrices = []model.Matrix{{Name: "pool", Rows: transpose(spread)}, {Name: "C", Rows: contacts}, {Name: "spread", Rows: spread}}
	prevalence := "dot(pool, I) / max(dot(pool, N), 1e-100)"
	if a.MassAction {
		prevalence = "dot(pool, I)"
	} else if len(a.Population) > 0 {
		m.Warnings = reciprocity(contacts, rebin(a.Population, a.or(a.PopulationBands), bands))
	}
	m.Definitions = append(m.Definitions, helper("exposure", "dot(spread, dot(C, "+prevalence+"))"))
}

// or is the given bands, or else the model's.
func (a Ages) or(bands []float64) []float64 {
	if len(bands) == 0 {
		return a.Bands
	}
	return bands
}
