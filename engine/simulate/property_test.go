package simulate_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	tm "github.com/rubeola-project/rubeola/engine/internal/testmodel"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/engine/reproduction"
)

// randomClosedModel moves people among five compartments, at rates that span five orders of magnitude.
func randomClosedModel(random *rand.Rand) *model.Model {
	names := []string{"A", "B", "C", "D", "E"}
	initial := tm.Values{}
	for _, name := range names {
		initial[name] = 1000 * random.Float64()
	}
	lines := []string{"total = A + B + C + D + E", "A -> B: k * A"}
	for range 8 {
		order := random.Perm(len(names))
		factor := []string{"1", names[order[2]] + " / total", "(1 + sin(t))", "(mod(t, 3) < 1)"}[random.IntN(4)]
		lines = append(lines, fmt.Sprintf("%s -> %s: %g * %[1]s * %[4]s", names[order[0]], names[order[1]], math.Pow(10, 5*random.Float64()-2), factor))
	}
	m := tm.New(tm.Values{"k": 0.1}, initial, lines...)
	m.Schedules = []model.Schedule{{Parameter: "k", Times: []float64{1, 2}, Values: []float64{0, 1}, Period: 2.5, Linear: random.IntN(2) == 0}}
	m.Campaigns = []model.Campaign{{Source: "C", Target: "A", Doses: new(300 * random.Float64()), Timing: model.Timing{Time: 0.7, Every: 4}}}
	return m
}

func TestPeopleAreConservedAndNeverNegative(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 40 {
		columns, summary := run(t, engine.Env{}, randomClosedModel(random), engine.Times{Stop: 30, Step: 0.5}, "total", "A", "B", "C", "D", "E")
		for _, total := range columns["total"] {
			tm.Near(t, "the total", total, columns["total"][0], 1e-11)
		}
		for name, values := range columns {
			if floats.Min(values) < -1e-9 || len(summary.Warnings) > 1 { // one may be of unused doses
				t.Errorf("%s falls to %g; %q", name, floats.Min(values), summary.Warnings)
			}
		}
	}
}

func TestASplitRunEqualsAWholeOne(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 40 {
		m, split := randomClosedModel(random), 20*random.Float64()
		whole, _ := run(t, engine.Env{}, m, engine.Times{Points: []float64{split, 20}})
		for name := range m.InitialState {
			m.InitialState[name] = max(whole[name][0], 0)
		}
		rest, _ := run(t, engine.Env{Interpret: true}, m, engine.Times{Start: split, Points: []float64{20}})
		for name := range m.InitialState {
			tm.Near(t, name, 1+rest[name][0], 1+whole[name][1], 2e-6)
		}
	}
}

func TestInfectionGrowsExactlyWhenR0IsAboveOne(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for i := range 48 {
		m := catalog.All()[1+i%5]
		m.Overrides = tm.Values{}
		for _, p := range m.Parameters {
			if !p.Internal && p.Value > 0 && p.Name != "seasonal_offset" {
				m.Overrides[p.Name] = p.Value * (0.7 + 0.3*random.Float64())
			}
		}
		if i%2 == 0 && m.Name != "two_dose" {
			m.Campaigns = []model.Campaign{{Source: "S", Target: "R", Fraction: new(0.1), Timing: model.Timing{Time: 5, Every: 24}}}
		}
		// R0 is proportional to transmission, so this puts it 1% to one side of the threshold.
		request := reproduction.Request{Model: m, SkipElasticities: true}
		target := 1 + math.Copysign(0.01, random.NormFloat64())
		m.Overrides["transmission_rate"] *= target / tm.Must(reproduction.Compute(t.Context(), engine.Env{}, request)).R0
		result := tm.Must(reproduction.Compute(t.Context(), engine.Env{}, request))
		tm.Near(t, m.Name+" R0", result.R0, target, 1e-7)

		m.InitialState, m.Overrides["initial.I"] = result.DiseaseFree, 1e-30
		columns, _ := run(t, engine.Env{}, m, engine.Times{Points: []float64{48, 72}}, "I")
		if grew := columns["I"][1] > columns["I"][0]; grew != (target > 1) {
			t.Errorf("%s with R0 = %g: I goes %v", m.Name, target, columns["I"])
		}
	}
}
