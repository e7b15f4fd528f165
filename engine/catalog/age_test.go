package catalog_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	tm "github.com/rubeola-project/rubeola/engine/internal/testmodel"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/engine/reproduction"
	"github.com/rubeola-project/rubeola/engine/simulate"
)

func ages(a catalog.Ages, overrides tm.Values) *model.Model {
	return tm.With(tm.Must(catalog.AgeStructured(a)), overrides)
}

func r0(t *testing.T, m *model.Model) *reproduction.Result {
	return tm.Must(reproduction.Compute(t.Context(), engine.Env{}, reproduction.Request{Model: m, SkipElasticities: true}))
}

// last is an output in the second of two rows.
func last(t *testing.T, m *model.Model, stop float64, output string) float64 {
	whole, _, err := simulate.Collect(t.Context(), engine.Env{}, simulate.Request{Model: m, Times: engine.Times{Stop: stop, Step: stop}, Outputs: []string{output}})
	if err != nil {
		t.Fatal(err)
	}
	return whole.Series[0].Values[1]
}

func TestAlikeBandsEqualTheSeasonalModel(t *testing.T) {
	banded := ages(catalog.Ages{MassAction: true, Doses: []catalog.Dose{{Coverage: 0.8216}}}, tm.Values{"death_rate": 0.00053, "transmission_rate": 1.2527e-9})
	banded.InitialState = tm.Values{"S": 1.29e9, "E": 18527, "I": 1754, "R": 640000}
	for _, output := range []string{"S", "I", "cases"} {
		tm.Near(t, output, last(t, banded, 60, output), last(t, catalog.SeasonalSEIR(), 60, output), 1e-6)
	}
	tm.Near(t, "R0", r0(t, banded).R0, r0(t, catalog.SeasonalSEIR()).R0, 1e-7)
}

func TestSusceptiblesConvergeToTheSurvivalCurve(t *testing.T) {
	// μ = 0.01 and ρ = 0.001·age, so the density at age 40 is A·exp(−0.4 − 0.8).
	errorAt := func(width float64) float64 {
		var bands, rates []float64
		for age := 0.0; age <= 60; age += width {
			bands, rates = append(bands, age), append(rates, 0.001*age)
		}
		state := r0(t, ages(catalog.Ages{Bands: bands, ByBand: map[string][]float64{"vaccination_rate": rates}}, tm.Values{"death_rate": 0.01})).DiseaseFree
		return math.Abs(state["S[40]"]/width/(1.34e6*math.Exp(-1.2)) - 1)
	}
	if coarse, fine := errorAt(1), errorAt(0.25); fine > 0.01 || math.Abs(coarse/fine-4) > 0.3 {
		t.Errorf("errors %g and %g do not fall with the width", coarse, fine)
	}
}

func TestARowIsThePersonWhoMakesTheContacts(t *testing.T) {
	for _, a := range []catalog.Ages{{Bands: []float64{0, 120}}, {Bands: []float64{0, 60, 120}, ContactBands: []float64{0, 120}}} {
		a.Contacts = [][]float64{{2, 1}, {3, 4}}
		m := ages(a, tm.Values{"seasonal_amplitude": 0, "transmission_rate": 7, "births": 0})
		m.InitialState = tm.Values{"S[0]": 3000, "S[120]": 990, "I[120]": 10}
		const instant = 1e-7
		tm.Near(t, "the force on the first band", last(t, m, instant, "infections[0]")/instant/3000, 0.01*7, 1e-5)
	}
}

func TestDosesProtectTheirShareAtAnyAge(t *testing.T) {
	for _, age := range []float64{0, 0.4, 9, 9.3, 30} {
		doses := []catalog.Dose{{Age: age, Coverage: 0.9, Efficacy: new(0.8)}, {Age: 31, Coverage: 0.5}}
		state := r0(t, ages(catalog.Ages{Doses: doses}, nil)).DiseaseFree
		tm.Near(t, "the susceptible share at five", state["S[60]"]/(state["S[60]"]+state["V[60]"]), (1-0.72)*0.5, 1e-10)
	}
	protected := func(age float64) float64 {
		return r0(t, ages(catalog.Ages{Doses: []catalog.Dose{{Age: age, Coverage: 1}}}, tm.Values{"maternal_protection": 1})).DiseaseFree["V"]
	}
	if early, late := protected(2), protected(12); !(early < 0.5*late) {
		t.Errorf("maternal antibodies should blunt an early dose: %g against %g protected", early, late)
	}
}

func TestADoseInsideABandTakesTheEfficacyOfEachEnd(t *testing.T) {
	a := catalog.Ages{Bands: []float64{0, 6, 12, 24}, Doses: []catalog.Dose{{Age: 9, Coverage: 1, EfficacyByBand: []float64{0, 0.5, 0.9, 1}}}}
	state := r0(t, ages(a, nil)).DiseaseFree
	tm.Near(t, "the protected share", state["V[24]"]/(state["S[24]"]+state["V[24]"]), (0.5+0.9)/2, 1e-10)
}

func TestATransposedMatrixGetsAWarning(t *testing.T) {
	a := catalog.Ages{Bands: []float64{0, 120}, Population: []float64{3000, 1000}, Contacts: [][]float64{{2, 1}, {3, 4}}}
	if warnings := r0(t, ages(a, nil)).Warnings; len(warnings) > 0 {
		t.Errorf("a reciprocal matrix: %q", warnings)
	}
	a.Contacts = [][]float64{{2, 3}, {1, 4}}
	if !slices.ContainsFunc(r0(t, ages(a, nil)).Warnings, func(w string) bool { return strings.Contains(w, "may be transposed") }) {
		t.Error("no warning for its transpose")
	}
}

func TestRefusals(t *testing.T) {
	two := []float64{0, 12}
	for field, c := range map[string]struct {
		ages  catalog.Ages
		words string
	}{
		"band_ages[2]":               {catalog.Ages{Bands: []float64{0, 12, 6}}, "ascending"},
		"band_ages[0]":               {catalog.Ages{Bands: []float64{12, 24}}, "must be 0"},
		"contacts.rows[1].values":    {catalog.Ages{Bands: two, Contacts: [][]float64{{1, 2}, {3}}}, "square"},
		"contacts.rows[0].values[1]": {catalog.Ages{Bands: two, Contacts: [][]float64{{1, -2}, {3, 4}}}, "0 or more"},
		"contacts":                   {catalog.Ages{Contacts: [][]float64{{1, 2}, {3, 4}}}, "contact_ages"},
		"population":                 {catalog.Ages{Bands: two, Population: []float64{1}}, "1 values for 2 bands"},
		"doses[0].coverage":          {catalog.Ages{Doses: []catalog.Dose{{Coverage: 90}}}, "0.9"},
		`by_band["deathrate"]`:       {catalog.Ages{ByBand: map[string][]float64{"deathrate": nil}}, "death_rate"},
	} {
		_, err := catalog.AgeStructured(c.ages)
		tm.Refused(t, err, "model.age_structured."+field, c.words)
	}
	_, err := catalog.ContactNetwork(catalog.Degrees{Probabilities: []float64{0, 0}})
	tm.Refused(t, err, "model.contact_network.degree_probabilities", "sum to zero")
}
