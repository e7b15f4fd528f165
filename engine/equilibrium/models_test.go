package equilibrium_test

import (
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/equilibrium"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/engine/simulate"
)

type values = map[string]float64

// custom writes each flow as "source > target : rate", with ">>" for an infection.
func custom(compartments string, parameters, initial values, flows ...string) *model.Model {
	m := &model.Model{InitialState: initial}
	for name := range strings.FieldsSeq(compartments) {
		m.Compartments = append(m.Compartments, model.Compartment{Name: name})
	}
	for name, value := range parameters {
		m.Parameters = append(m.Parameters, model.Parameter{Name: name, Value: value})
	}
	slices.SortFunc(m.Parameters, func(a, b model.Parameter) int { return strings.Compare(a.Name, b.Name) })
	for _, text := range flows {
		ends, rate, _ := strings.Cut(text, " : ")
		source, target, _ := strings.Cut(ends, ">")
		m.Flows = append(m.Flows, model.Flow{
			Source: strings.TrimSpace(source), Target: strings.Trim(target, "> "), Rate: rate, Infection: strings.Contains(ends, ">>"),
		})
	}
	return m
}

func with(m *model.Model, overrides values) *model.Model {
	m.Overrides = overrides
	return m
}

func grouped(m *model.Model, groups int) *model.Model {
	for i := range groups {
		m.Groups = append(m.Groups, "g"+strconv.Itoa(i))
	}
	return m
}

// measles has the rates of Olsen and Schaffer (1990), in years, for a million people.
func measles(amplitude float64) *model.Model {
	m := custom("S E I R", values{"beta": 1800e-6, "b": amplitude}, values{"S": 60000, "E": 500, "I": 200, "R": 939300},
		"> S : 0.02 * 1e6", "S >> E : beta * (1 + b * cos(2 * pi * t)) * S * I", "E > I : 35.84 * E", "I > R : 100 * I",
		"S > : 0.02 * S", "E > : 0.02 * E", "I > : 0.02 * I", "R > : 0.02 * R")
	m.Period = 1
	return m
}

// fixedImmunity is the closed SIRS model of Hethcote, Stech and van den Driessche (1981). Its start has always
// had one person infectious, and so lag people immune.
func fixedImmunity(lag float64) *model.Model {
	return custom("S I R", values{"beta": 3, "lag": lag}, values{"S": 999 - lag, "I": 1, "R": lag},
		"S >> I : beta * S * I / 1000", "I > R : I", "R > S : delay(I, lag)")
}

// windowedImmunity is the same model, with the immune written as an integral.
func windowedImmunity(lag float64) *model.Model {
	return custom("I", values{"beta": 3, "lag": lag}, values{"I": 1}, ">> I : beta * (1000 - I - integral(I, lag)) * I / 1000", "I > : I")
}

// hutchinson is the delayed logistic equation, whose Hopf point lies at r·lag = π/2.
func hutchinson(r, lag float64) *model.Model {
	return custom("I", values{"r": r, "lag": lag}, values{"I": 0.5}, ">> I : (r + 1) * I", "I > : I + r * I * delay(I, lag)")
}

func ageModel(t testing.TB, ages catalog.Ages) *model.Model {
	t.Helper()
	m, err := catalog.AgeStructured(ages)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func network(t testing.TB, degrees catalog.Degrees) *model.Model {
	t.Helper()
	m, err := catalog.ContactNetwork(degrees)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func find(t testing.TB, m *model.Model) *equilibrium.Result {
	t.Helper()
	r, err := equilibrium.Find(t.Context(), engine.Env{}, equilibrium.Request{Model: m})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func findCycle(t testing.TB, m *model.Model) *equilibrium.Cycle {
	t.Helper()
	r := find(t, m)
	if r.Cycle == nil {
		t.Fatalf("no cycle: %q", r.Warnings)
	}
	return r.Cycle
}

func scan(t testing.TB, m *model.Model, parameter string, lower, upper float64, points int) *equilibrium.ThresholdsResult {
	t.Helper()
	r, err := equilibrium.Thresholds(t.Context(), engine.Env{}, equilibrium.ThresholdsRequest{
		Model: m, Parameters: strings.Fields(parameter), Lower: lower, Upper: upper, Points: points,
	})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// simulated is a compartment at the given times of a plain run.
func simulated(t *testing.T, m *model.Model, name string, times []float64) []float64 {
	t.Helper()
	r, _, err := simulate.Collect(t.Context(), engine.Env{}, simulate.Request{
		Model: m, Times: engine.Times{Points: times}, Outputs: []string{name}, Solver: engine.Solver{RelativeTolerance: new(1e-11)},
	})
	if err != nil {
		t.Fatal(err)
	}
	return r.Series[0].Values
}

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %.12g, want %.12g", name, got, want)
	}
}

func nearAll(t *testing.T, name string, got, want []complex128, tolerance float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b complex128) bool { return cmplx.Abs(a-b) <= tolerance*cmplx.Abs(b) }) {
		t.Errorf("%s are %v, want %v", name, got, want)
	}
}

func warns(t *testing.T, warnings []string, phrase string) {
	t.Helper()
	if !strings.Contains(strings.Join(warnings, "\n"), phrase) {
		t.Errorf("no warning says %q: %q", phrase, warnings)
	}
}

// quadratic gives the roots of λ² + bλ + c, in the order in which eigenvalues are listed.
func quadratic(b, c float64) []complex128 {
	root := cmplx.Sqrt(complex(b*b/4-c, 0))
	return []complex128{complex(-b/2, 0) + root, complex(-b/2, 0) - root}
}
