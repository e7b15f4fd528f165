package control

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	tm "github.com/rubeola-project/rubeola/engine/internal/testmodel"
	"github.com/rubeola-project/rubeola/engine/model"
)

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	free := func(name string, upper float64) Control { return Control{Parameter: name, Upper: &upper, Weight: 0.1} }
	grouped := func(name string, upper float64) Control {
		return Control{Parameter: name, Upper: &upper, LinearWeight: 0.1, PerGroup: true, Start: new(1.0)}
	}
	interrupted := tm.New(tm.Values{"beta": 1, "u": 0, "v": 0.01, "none": 0}, tm.Values{"S": 0.9, "I": 0.1},
		"S => I: (1 - u) * beta * (t < 2.2 ? 1 : 1.5) * S * (delay(I, 0.7) + delay(I, none)) / 2", "I -> R: 0.3 * I", "S -> R: v * S * exp(-integral(S, 1.1))")
	interrupted.Schedules = []model.Schedule{{Parameter: "beta", Times: []float64{0, 1}, Values: []float64{1, 2}, Linear: true, Period: 2.3}}
	interrupted.Campaigns = []model.Campaign{
		{Name: "drive", Source: "S", Target: "R", Fraction: new(0.0), Timing: model.Timing{Every: 1.5}},
		{Source: "I", Target: "R", Doses: new(0.01), Timing: model.Timing{Time: 3}},
	}
	for _, c := range []struct {
		model    *model.Model
		controls []Control
	}{
		{catalog.LogisticSEIR(), []Control{free("vaccination_rate", 0.8)}},
		{catalog.SeasonalSEIR(), []Control{free("recovery_rate", 3), free("seasonal_phase", 1)}},
		{catalog.WaningImmunity(), []Control{free("contact_reduction", 0.2), free("vaccination_boost", 50)}},
		{tm.Must(catalog.ContactNetwork(catalog.Degrees{Max: 6})), []Control{grouped("contact_reduction", 0.8), free("treatment_boost[3]", 1)}},
		{catalog.TwoDose(), []Control{free("dose1_coverage", 1), free("transmission_rate", 0.1), free("catch_up_coverage", 1)}},
		{tm.Must(catalog.AgeStructured(catalog.Ages{Bands: []float64{0, 2, 12, 60}, Doses: []catalog.Dose{{Age: 1}}})),
			[]Control{grouped("vaccination_rate", 0.2), free("dose1_coverage", 1)}},
		{interrupted, []Control{free("u", 0.5), free("v", 0.2), {Parameter: "drive.fraction", Upper: new(0.2), DecisionInterval: 1.5}}},
	} {
		t.Run(c.model.Name, func(t *testing.T) {
			for _, way := range []struct {
				env    engine.Env
				solver engine.Solver
			}{
				{engine.Env{}, engine.Solver{RelativeTolerance: new(1e-12)}},
				{engine.Env{Interpret: true}, engine.Solver{RelativeTolerance: new(1e-12)}},
				{engine.Env{}, engine.Solver{RelativeTolerance: new(1e-9), Method: engine.Stiff}},
			} {
				c.controls[0].Budget = new(0.01)
				p := tm.Must(check(way.env, Request{
					Model: c.model, Times: engine.Times{Stop: 6, Step: 6}, Controls: c.controls, DiscountRate: 0.05, CostBudget: new(0.001),
					Burden: []Burden{{Output: "cases"}, {Output: "I", Weight: new(2.0)}}, Terminal: []Burden{{Output: "I"}},
					Caps: []Cap{{"cases", 1}}, Solver: way.solver,
				}))
				if err := p.prepare(t.Context()); err != nil {
					t.Fatal(err)
				}
				checkGradient(t, p)
			}
		})
	}
}

func checkGradient(t *testing.T, p *problem) {
	random := rand.New(rand.NewPCG(5, 6))
	l := p.newLagrangian(t.Context(), p.newTrace(), p.firstMesh(8), duals{})
	plan, gradient := make([]float64, l.driver.size), make([]float64, l.driver.size)
	for i, upper := range l.prices.upper {
		plan[i] = upper * (0.2 + 0.6*random.Float64())
	}
	// The cap is made to bind for part of the run, and the constraints to weigh about as much as the cost.
	cost := tm.Must(l.Value(plan))
	p.caps[0].factor = l.trace.Observed(len(l.marks) / 2)[0] * 0.9
	tm.Must(l.Value(plan))
	for i := range l.budgets {
		l.budgets[i].scale *= max(1, l.excess[i])
	}
	l.penalty = cost / 10
	tm.Must(l.Value(plan))
	if err := l.Gradient(gradient); err != nil {
		t.Fatal(err)
	}
	for _, b := range l.driver.blocks {
		direction := make([]float64, len(plan))
		for i := b.span().from; i < b.span().to; i++ {
			direction[i] = math.Copysign(l.prices.upper[i]*random.Float64(), gradient[i])
		}
		at := func(step float64) float64 {
			return tm.Must(l.Value(floats.AddScaledTo(make([]float64, len(plan)), plan, step, direction)))
		}
		const h = 1e-5
		tm.Near(t, "the slope", floats.Dot(gradient, direction), (at(h)-at(-h))/(2*h), 2e-6)
	}
}
