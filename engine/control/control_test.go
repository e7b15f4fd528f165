package control_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/control"
	tm "github.com/rubeola-project/rubeola/engine/internal/testmodel"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/engine/simulate"
)

func optimize(t testing.TB, request control.Request, want engine.Convergence) *control.Result {
	t.Helper()
	result, err := control.Optimize(t.Context(), engine.Env{}, request, nil)
	if err != nil {
		t.Fatal(err)
	}
	if result.Status != want {
		t.Fatalf("status %d, want %d; residual %g; %q", result.Status, want, result.OptimalityResidual, result.Warnings)
	}
	return result
}

func column(series []engine.Series, name string) []float64 {
	return series[slices.IndexFunc(series, func(s engine.Series) bool { return s.Name == name })].Values
}

func warned(r *control.Result, words string) bool {
	return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, words) })
}

// epidemic counts the cases of the SIR model over 100 days, under a control of transmission.
func epidemic(c control.Control) control.Request {
	c.Parameter = "u"
	return control.Request{
		Model: tm.SIR(), Times: engine.Times{Stop: 100, Step: 0.5}, Burden: []control.Burden{{Output: "cases"}}, Controls: []control.Control{c},
	}
}

func waning() control.Request {
	return control.Request{
		Model: catalog.WaningImmunity(), Times: engine.Times{Stop: 48, Step: 0.125}, Burden: []control.Burden{{Output: "I"}},
		Controls: []control.Control{
			{Parameter: "contact_reduction", Upper: new(0.2), Weight: 20},
			{Parameter: "treatment_boost", Upper: new(0.2), Weight: 200},
			{Parameter: "vaccination_boost", Upper: new(5.0), Weight: 0.2},
		},
	}
}

func network(degrees int, months float64) control.Request {
	request := control.Request{
		Model: tm.Must(catalog.ContactNetwork(catalog.Degrees{Max: degrees})), Times: engine.Times{Stop: months, Step: 0.25},
		Burden: []control.Burden{{Output: "I"}},
	}
	for i, name := range []string{"contact_reduction", "treatment_boost", "vaccination_boost"} {
		request.Controls = append(request.Controls, control.Control{Parameter: name, Upper: new([]float64{0.8, 1, 1}[i]), Weight: 6, PerGroup: true})
	}
	return request
}

func TestRiccatiSolution(t *testing.T) {
	// For x' = u and the cost ½∫ e^(−rt) (x² + u²) + ½ e^(−rT) p x², the value is ½ p x² where p² + r p = 1.
	const r = 0.3
	p := (math.Sqrt(r*r+4) - r) / 2
	for _, step := range []float64{0.5, 2} {
		result := optimize(t, control.Request{
			Model: tm.New(tm.Values{"u": 0}, tm.Values{"x": 1}, "-> x: u", "square = x^2"), Times: engine.Times{Start: 3, Stop: 5, Step: step},
			Burden: []control.Burden{{Output: "square", Weight: new(0.5)}}, Terminal: []control.Burden{{Output: "square", Weight: new(p / 2)}},
			Controls:     []control.Control{{Parameter: "u", Lower: -10, Upper: new(10.0), Weight: 1}},
			DiscountRate: r, Tolerance: new(1e-6), Adjoints: true,
		}, engine.Converged)
		tm.Near(t, "the cost", result.Objective, p/2, 1e-6)
		tm.Near(t, "its parts", result.BurdenCost+result.ControlCost, result.Objective, 1e-15)
		tm.Near(t, "the cost without control", result.ObjectiveWithoutControl, -math.Expm1(-2*r)/(2*r)+math.Exp(-2*r)*p/2, 1e-8)
		for row, time := range result.Times {
			tm.Near(t, "the adjoint", result.Adjoints[0].Values[row], p*math.Exp(-(p+r)*(time-3)), 1e-4)
		}
	}
}

// TestPontryaginConditions writes each paper's adjoint equation for I and its formula for the controls by hand.
func TestPontryaginConditions(t *testing.T) {
	verify := func(t *testing.T, request control.Request, conditions func(x, λ, u func(string) float64) (slope float64, best tm.Values)) *control.Result {
		request.Tolerance, request.Adjoints, request.Times.Step = new(2e-8), true, 1.0/64
		r := optimize(t, request, engine.Converged)
		var slopeError, slopeSize float64
		controlErrors, adjoint := tm.Values{}, column(r.Adjoints, "I")
		for row := 1; row < len(r.Times)-1; row++ {
			at := func(series []engine.Series) func(string) float64 {
				return func(name string) float64 { return column(series, name)[row] }
			}
			x := func(name string) float64 {
				if name == "t" {
					return r.Times[row]
				}
				return at(r.Series)(name)
			}
			slope, best := conditions(x, at(r.Adjoints), at(r.Controls))
			slopeError, slopeSize = slopeError+math.Abs((adjoint[row+1]-adjoint[row-1])*32-slope), slopeSize+math.Abs(slope)
			for _, c := range request.Controls {
				controlErrors[c.Parameter] += math.Abs(at(r.Controls)(c.Parameter)-min(max(best[c.Parameter], 0), *c.Upper)) / *c.Upper / float64(len(r.Times))
			}
		}
		if slopeError > 2e-3*slopeSize || adjoint[len(adjoint)-1] != 0 {
			t.Errorf("the adjoint of I misses its equation by %.2g, and ends at %g", slopeError/slopeSize, adjoint[len(adjoint)-1])
		}
		for name, miss := range controlErrors {
			if miss > 2e-3 {
				t.Errorf("%s misses the minimum of the Hamiltonian by %.2g of its range on average", name, miss)
			}
		}
		return r
	}
	t.Run("logistic", func(t *testing.T) {
		r := verify(t, control.Request{
			Model: tm.With(catalog.LogisticSEIR(), tm.Values{"vaccination_rate": 0}), Times: engine.Times{Stop: 50},
			Burden: []control.Burden{{Output: "I", Weight: new(2.0)}}, Controls: []control.Control{{Parameter: "vaccination_rate", Upper: new(0.8), Weight: 0.001}},
		}, func(x, λ, _ func(string) float64) (float64, tm.Values) {
			return -2 + 2*x("S")*(λ("S")-λ("E")) + 0.22*λ("I"), tm.Values{"vaccination_rate": λ("S") * x("S") / 0.001}
		})
		tm.Near(t, "the cost", r.Objective, 3.17283, 1e-5)
	})
	t.Run("waning", func(t *testing.T) {
		r := verify(t, waning(), func(x, λ, u func(string) float64) (float64, tm.Values) {
			β := 1.9616e-9 * (1.346 + math.Sin(2*math.Pi*x("t")/12+2))
			harm := β * (x("S")*(λ("E")-λ("S")) + 0.01*x("V2")*(λ("Ev")-λ("V2")))
			return -1 - (1-u("contact_reduction"))*harm + (3*(1+u("treatment_boost"))+1.142e-3)*λ("I"), tm.Values{
				"contact_reduction": harm * (x("I") + 0.001*x("Iv")) / 20,
				"treatment_boost":   3 * x("I") * λ("I") / 200,
				"vaccination_boost": 0.00014 * x("S") * (λ("S") - λ("V1")) / 0.2,
			}
		})
		tm.Near(t, "the cost", r.Objective, 1158.53, 1e-5)
	})
}

func TestABudgetBuysOneBlockAtFullStrength(t *testing.T) { // Britton and Leskelä 2023
	solve := func(budget float64) *control.Result {
		return optimize(t, epidemic(control.Control{Upper: new(0.5), Budget: &budget}), engine.Converged)
	}
	r := solve(10)
	u := r.Controls[0].Values
	first := slices.IndexFunc(u, func(x float64) bool { return x > 0.499 })
	if block := u[first : first+34]; floats.Min(block) < 0.499 || r.ControlSummaries[0].Effort > 10 {
		t.Errorf("effort %g in the plan %v", r.ControlSummaries[0].Effort, u)
	}
	tm.Near(t, "the cost", r.Objective, 0.594903, 2e-4)
	tm.Near(t, "the cases averted", *r.CasesAverted, r.ObjectiveWithoutControl-r.Objective, 1e-6)
	tm.Near(t, "the marginal value", *r.ControlSummaries[0].BudgetMarginalValue, solve(9.5).Objective-solve(10.5).Objective, 0.03)
}

func TestAStiffModelHasThePlanOfItsSlowPart(t *testing.T) {
	request := epidemic(control.Control{Upper: new(0.8), Weight: 0.05})
	want := optimize(t, request, engine.Converged).Objective
	request.Model = tm.New(tm.Values{"u": 0}, tm.Values{"S": 0.99, "I": 0.01}, "S => E: (1 - u) * 0.5 * S * I", "E -> I: 1e8 * E", "I -> R: 0.25 * I")
	tm.Near(t, "the cost", optimize(t, request, engine.Converged).Objective, want, 1e-4)
}

func TestACostBudget(t *testing.T) {
	solve := func(budget float64) *control.Result {
		request := epidemic(control.Control{Upper: new(0.8), Weight: 0.01})
		request.CostBudget = &budget
		return optimize(t, request, engine.Converged)
	}
	r := solve(0.01)
	if r.ControlCost > 0.01 || r.ControlCost < 0.00999 {
		t.Errorf("spent %g of 0.01", r.ControlCost)
	}
	tm.Near(t, "the marginal value", *r.CostBudgetMarginalValue, (solve(0.009).Objective-solve(0.011).Objective)/0.002, 0.03)
	if value := *solve(1).CostBudgetMarginalValue; value != 0 {
		t.Errorf("a budget that does not bind is worth %g", value)
	}
}

func TestTheLeastEffortUnderACap(t *testing.T) {
	// Wait until I reaches the cap, then hold it there until S is 1/R0 (Miclo, Spiro and Weibull 2022).
	const limit = 0.08
	s := 0.9
	for range 200 {
		s = 1 - limit + math.Log(s/0.99)/2
	}
	request := epidemic(control.Control{Upper: new(0.8), LinearWeight: 1})
	request.Burden[0].Weight, request.Caps, request.Tolerance = new(0.0), []control.Cap{{Output: "I", Limit: limit}}, new(1e-3)
	r := optimize(t, request, engine.Converged)
	tm.Near(t, "the effort", r.Objective, (s-0.5-math.Log(2*s)/2)/(0.25*limit), 3e-3)
	tm.Near(t, "the peak", r.CapSummaries[0].Peak, limit, 1e-3)
	if highest := floats.Max(column(r.Series, "I")); highest > r.CapSummaries[0].Peak*(1+1e-6) {
		t.Errorf("a row has %g, above the peak", highest)
	}
}

func TestInfeasibleProblemsGetTheNearestPlan(t *testing.T) {
	request := epidemic(control.Control{Upper: new(0.1), Weight: 0.5})
	request.Caps = []control.Cap{{Output: "I", Limit: 0.05}}
	r := optimize(t, request, engine.Infeasible)
	// The peak of an SIR epidemic at the strongest control.
	if tm.Near(t, "the peak", r.CapSummaries[0].Peak, 1-(1+math.Log(1.8*0.99))/1.8, 1e-3); !warned(r, "no plan was found") {
		t.Errorf("warnings: %q", r.Warnings)
	}
	r = optimize(t, epidemic(control.Control{Lower: 0.2, Upper: new(0.5), Budget: new(5.0)}), engine.Infeasible)
	tm.Near(t, "the effort", r.ControlSummaries[0].Effort, 20, 1e-9)
}

func TestSimulatingTheSchedulesReproducesThePlan(t *testing.T) {
	request := network(5, 12)
	request.Burden[0].Output, request.Model.Overrides = "cases", tm.Values{"transmission_rate": 4, "recovery_rate[2]": 2}
	request.Model.Schedules = []model.Schedule{{Parameter: "contact_reduction", Times: []float64{0, 2}, Values: []float64{0, 0.2}, Linear: true, Period: 5}}
	request.Model.Campaigns = []model.Campaign{{Source: "S", Target: "V1", Fraction: new(0.2), Timing: model.Timing{Time: 4}}}
	request.Controls[0].Start, request.Controls[0].Stop = new(1.0), new(7.5)
	request.Controls[1] = control.Control{Parameter: "recovery_rate", Lower: 3, Upper: new(4.0), LinearWeight: 1, Stop: new(9.0), DecisionInterval: 2}
	r := optimize(t, request, engine.Converged)

	request.Model.Schedules = r.Schedules
	whole, _, err := simulate.Collect(t.Context(), engine.Env{}, simulate.Request{Model: request.Model, Times: request.Times, Outputs: []string{"cases"}})
	if err != nil {
		t.Fatal(err)
	}
	tm.Near(t, "the burden", floats.Sum(whole.Series[0].Values), r.BurdenCost, 1e-7)
	var byGroup, shares float64
	for i, group := range r.BurdenSummaries[0].Groups {
		byGroup, shares = byGroup+group.Total, shares+r.ControlSummaries[0].Groups[i].Share
	}
	tm.Near(t, "the burden by group", byGroup, r.BurdenCost, 1e-7)
	tm.Near(t, "the shares of effort", shares, 1, 1e-12)
	for row, u := range column(r.Controls, "recovery_rate")[:36] {
		if decided := column(r.Controls, "recovery_rate")[row/8*8]; u != decided {
			t.Errorf("at t = %g the control is %g, though %g was decided", r.Times[row], u, decided)
		}
	}
	tm.Near(t, "the model's own schedule before the start", column(r.Controls, "contact_reduction[3]")[2], 0.05, 1e-12)
}

func TestAPlanFromTheEndemicStateReplays(t *testing.T) {
	m := tm.With(catalog.SeasonalSEIR(), tm.Values{"transmission_rate": 1e-8, "vaccine_coverage": 0.5})
	m.StartEndemic = true
	times := engine.Times{Stop: 48, Step: 48}
	r := optimize(t, control.Request{
		Model: m, Times: times, Burden: []control.Burden{{Output: "cases"}}, Controls: []control.Control{{Parameter: "vaccine_coverage", Weight: 1e5}},
	}, engine.Converged)
	m.Schedules = r.Schedules
	whole, _, err := simulate.Collect(t.Context(), engine.Env{}, simulate.Request{Model: m, Times: times, Outputs: []string{"cases"}})
	if err != nil {
		t.Fatal(err)
	}
	tm.Near(t, "the burden", whole.Series[0].Values[1], r.BurdenCost, 1e-7)
}

func TestAShortTransientInALongHorizon(t *testing.T) {
	r := optimize(t, control.Request{
		Model: tm.New(tm.Values{"u": 0}, tm.Values{"x": 1}, "x -> : u", "square = x^2"), Times: engine.Times{Stop: 1000, Step: 100},
		Burden: []control.Burden{{Output: "square", Weight: new(0.5)}}, Controls: []control.Control{{Parameter: "u", Lower: -10, Upper: new(10.0), Weight: 1}},
	}, engine.Converged)
	if tm.Near(t, "the cost", r.Objective, 0.5, 1e-4); r.History[len(r.History)-1].Intervals > 1000 {
		t.Errorf("%d intervals", r.History[len(r.History)-1].Intervals)
	}
}

func TestStartsThatDisagreeAndTheIterationLimit(t *testing.T) {
	wells := control.Request{
		Model: tm.New(tm.Values{"u": 0}, tm.Values{"x": 1}, "-> x: 0", "wells = (u + 0.01) * (1 - u) + 1"),
		Times: engine.Times{Stop: 1, Step: 1}, Burden: []control.Burden{{Output: "wells"}},
		Controls: []control.Control{{Parameter: "u", Upper: new(1.0), DecisionInterval: 1}},
	}
	if r := optimize(t, wells, engine.Converged); !warned(r, "disagree") || r.Controls[0].Values[0] != 1 {
		t.Errorf("u = %g from %v; %q", r.Controls[0].Values[0], r.StartObjectives, r.Warnings)
	}
	request := waning()
	request.MaxIterations = 2
	if r := optimize(t, request, engine.IterationLimit); r.Objective >= r.ObjectiveWithoutControl || len(r.History) != 2 || !warned(r, "limit of 2") {
		t.Errorf("cost %g after %d iterations; %q", r.Objective, len(r.History), r.Warnings)
	}
}

func TestWorkersDoNotChangeThePlan(t *testing.T) {
	request := epidemic(control.Control{Upper: new(0.8), Weight: 0.05})
	request.Starts = 6
	one, many := tm.Must(control.Optimize(t.Context(), engine.Env{Workers: 1}, request, nil)), tm.Must(control.Optimize(t.Context(), engine.Env{Workers: 4}, request, nil))
	if !slices.Equal(one.Controls[0].Values, many.Controls[0].Values) || !slices.Equal(one.StartObjectives, many.StartObjectives) {
		t.Errorf("costs %v and %v", one.StartObjectives, many.StartObjectives)
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		control      control.Control
		field, words string
	}{
		{control.Control{Parameter: "contact_reducton"}, "parameter", `did you mean "contact_reduction"`},
		{control.Control{Parameter: "initial.S"}, "parameter", "initial value"},
		{control.Control{Parameter: "treatment_boost", Upper: new(1.0)}, "parameter", "has a control already"},
		{control.Control{Parameter: "contact_reduction", Upper: new(1.5)}, "upper", "from 0 to 1"},
		{control.Control{Parameter: "contact_reduction", Lower: 0.5, Upper: new(0.2)}, "upper", "below lower"},
		{control.Control{Parameter: "births"}, "upper", "required"},
		{control.Control{Parameter: "contact_reduction", Start: new(50.0)}, "start", "before its end"},
		{control.Control{Parameter: "contact_reduction", Start: new(5.0), Stop: new(4.0)}, "stop", "after the start"},
		{control.Control{Parameter: "contact_reduction", Weight: -1}, "weight", "0 or more"},
		{control.Control{Parameter: "contact_reduction", PerGroup: true}, "per_group", "no groups"},
		{control.Control{Parameter: "contact_reduction", DecisionInterval: 1e-9}, "decision_interval", "limit"},
	} {
		request := waning()
		request.Controls[2] = c.control
		request.Controls = request.Controls[1:]
		tm.Refused(t, control.Check(engine.Env{}, request), "controls[1]."+c.field, c.words)
	}
}

func BenchmarkWaning(b *testing.B) {
	for b.Loop() {
		optimize(b, waning(), engine.Converged)
	}
}

func BenchmarkNetwork(b *testing.B) {
	for _, size := range [][2]int{{21, 12}, {210, 12}, {21, 120}} {
		b.Run(fmt.Sprintf("%d degrees %d months", size[0], size[1]), func(b *testing.B) {
			b.ReportAllocs()
			var r *control.Result
			for b.Loop() {
				r = optimize(b, network(size[0], float64(size[1])), engine.Converged)
			}
			b.ReportMetric(float64(len(r.History)), "iterations")
		})
	}
}
