package simulate_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	tm "github.com/rubeola-project/rubeola/engine/internal/testmodel"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/engine/simulate"
)

func run(t testing.TB, env engine.Env, m *model.Model, times engine.Times, outputs ...string) (map[string][]float64, *simulate.Summary) {
	t.Helper()
	whole, summary, err := simulate.Collect(t.Context(), env, simulate.Request{Model: m, Times: times, Outputs: outputs})
	if err != nil {
		t.Fatal(err)
	}
	columns := map[string][]float64{"t": whole.Times}
	for _, series := range whole.Series {
		columns[series.Name] = series.Values
	}
	return columns, summary
}

func until(stop float64) engine.Times { return engine.Times{Points: []float64{stop}} }

func TestClosedForms(t *testing.T) {
	one := tm.Values{"x": 1}
	scheduled := func(s model.Schedule) *model.Model {
		m := tm.New(tm.Values{"k": 1}, one, "-> x: k")
		s.Parameter = "k"
		m.Schedules = []model.Schedule{s}
		return m
	}
	pulsed := tm.New(nil, one, "-> x: delay(x, 1)")
	pulsed.Importations = []model.Importation{{Target: "x", Count: 1, Timing: model.Timing{Time: 0.3}}}
	for name, c := range map[string]struct {
		model      *model.Model
		stop, want float64
	}{
		"decay":                 {tm.New(nil, one, "x -> : 0.3 * x"), 10, math.Exp(-3)},
		"a negative rate":       {tm.New(nil, one, "x -> : -0.3 * x"), 10, math.Exp(3)},
		"precedence":            {tm.New(nil, one, "-> x: -2^2 + 2^3^2 / 64 + 7 / 2"), 1, 8.5},
		"a short pulse":         {tm.New(nil, one, "-> x: t > 1000 && t <= 1000.001 ? 1000 : 0"), 1e5, 2},
		"a triangular pulse":    {tm.New(nil, one, "-> x: max(0, 1 - abs(t - 777))"), 1e5, 2},
		"school terms":          {tm.New(nil, one, "-> x: mod(t, 12) < 0.01"), 1200, 2},
		"a threshold of state":  {tm.New(nil, one, "-> x: x < 2 ? 1 : 3"), 2, 5},
		"a tiny lag":            {tm.New(nil, one, "-> x: -delay(x, 1e-5)"), 10, math.Exp(-10 * (1 + 1e-5 + 1.5e-10))},
		"a step schedule":       {scheduled(model.Schedule{Times: []float64{2, 3}, Values: []float64{5, 0}}), 10, 8},
		"a linear schedule":     {scheduled(model.Schedule{Times: []float64{2, 4}, Values: []float64{0, 2}, Linear: true}), 5, 7},
		"a periodic schedule":   {scheduled(model.Schedule{Times: []float64{0.1, 0.2}, Values: []float64{3, 0}, Period: 0.3}), 30, 31},
		"a periodic ramp":       {scheduled(model.Schedule{Times: []float64{5, 6}, Values: []float64{0, 2}, Period: 4, Linear: true}), 40, 41},
		"a delay":               {tm.New(nil, one, "-> x: delay(x, 1)"), 4, 1 + 4 + 9.0/2 + 8.0/6 + 1.0/24},
		"a delay of a delay":    {tm.New(nil, one, "-> x: delay(delay(x, 0.25), 0.75)"), 2, 3.5},
		"no lag":                {tm.New(tm.Values{"lag": 0}, one, "-> x: delay(x, lag)"), 1, math.E},
		"a jump in the past":    {pulsed, 2, 3.5 + 1 + 0.7},
		"an integral of a lag":  {tm.New(nil, one, "-> x: integral(x, 1)"), 1, 1 + math.Sinh(1)},
		"an integral over time": {tm.New(nil, one, "-> x: integral(cos(t), 1)"), 2, 1 + (1 - math.Cos(2)) + math.Cos(1) - math.Cos(-1)},
		"a fast follower":       {tm.New(nil, one, "-> x: -1e9 * (x - cos(t)) - sin(t)"), 20, math.Cos(20)},
		"a stiff delay":         {tm.New(nil, one, "-> x: 1e7 * (0.5 * delay(x, 1) - x)"), 3.5, 1.0 / 16},
	} {
		t.Run(name, func(t *testing.T) {
			tm.BothBackEnds(t, func(t *testing.T, env engine.Env) {
				columns, _ := run(t, env, c.model, engine.Times{Points: []float64{c.stop, c.stop + 0.123}}, "x")
				tm.Near(t, "x", columns["x"][0], c.want, 2e-7)
			})
		})
	}
}

func TestSlidingAlongAThreshold(t *testing.T) {
	tm.BothBackEnds(t, func(t *testing.T, env engine.Env) {
		for _, c := range []struct {
			model      *model.Model
			stop, want float64
		}{
			{tm.New(nil, tm.Values{"x": 1}, "-> x: x > 1.5 ? -1 : 1"), 2, 1.5},
			// x is drained to nothing, until its inflow passes 5.
			{tm.New(nil, tm.Values{"x": 1}, "-> x: t", "x -> : t > 0.1 && !(x <= 0) ? 5 : 0"), 7, 2},
			// A lockdown holds I at 50, so that 50 recover in each unit of time.
			{tm.New(nil, tm.Values{"S": 950, "I": 50}, "S => I: (I >= 50 ? 0.0005 : 0.003) * S * I", "I -> x: I"), 10, 500},
		} {
			columns, summary := run(t, env, c.model, until(c.stop), "x")
			if tm.Near(t, "x", columns["x"][0], c.want, 3e-6); summary.Steps > 5000 {
				t.Errorf("%d steps", summary.Steps)
			}
		}
	})
}

func TestFinalSizeAndIncidence(t *testing.T) {
	columns, _ := run(t, engine.Env{}, tm.SIR(), engine.Times{Stop: 1000, Step: 1}, "S", "I", "cases", "effective_r")
	s, cases := columns["S"], columns["cases"]
	tm.Near(t, "ln S∞", math.Log(s[1000]/0.99), -2*(1-s[1000]), 1e-7)
	tm.Near(t, "all cases", floats.Sum(cases), 0.99-s[1000], 1e-10)
	// Long after the epidemic, cases are 1e-60 of the total and still right.
	growth := 0.5*s[1000] - 0.25
	tm.Near(t, "the last cases", cases[1000], 0.5*s[1000]*columns["I"][1000]*-math.Expm1(-growth)/growth, 1e-6)
	for row := range s {
		tm.Near(t, "effective_r", columns["effective_r"][row], 2*s[row], 1e-12)
	}
	if cases[0] != 0 {
		t.Errorf("the first row has %g cases", cases[0])
	}
}

// Reference values are SciPy's.
func TestBuiltInModels(t *testing.T) {
	full := tm.With(catalog.TwoDose(), tm.Values{"waned_transmission_rate": 0.011, "initial.N": 15})
	tm.BothBackEnds(t, func(t *testing.T, env engine.Env) {
		for _, c := range []struct {
			model      *model.Model
			output     string
			time, want float64
		}{
			{catalog.LogisticSEIR(), "I", 200, 0.321518},
			{catalog.SeasonalSEIR(), "I", 156, 760.216},
			{catalog.WaningImmunity(), "I", 48, 5.15454},
			{tm.Must(catalog.ContactNetwork(catalog.Degrees{})), "I[21]", 3, 0.0142787},
			{full, "W", 20, 62.2392},
		} {
			columns, _ := run(t, env, c.model, until(c.time), c.output)
			tm.Near(t, c.model.Name, columns[c.output][0], c.want, 1e-5)
		}
	})
}

func TestTheStiffMethodTakesOverAndHandsBack(t *testing.T) {
	robertson := tm.New(nil, tm.Values{"A": 1}, "A -> B: 0.04 * A", "B -> A: 1e4 * B * C", "B -> C: 3e7 * B^2")
	whole, summary, err := simulate.Collect(t.Context(), engine.Env{}, simulate.Request{
		Model: robertson, Times: until(1e11), Outputs: []string{"A"}, Solver: engine.Solver{AbsoluteTolerance: new(1e-20)},
	})
	if err != nil {
		t.Fatal(err)
	}
	tm.Near(t, "A", whole.Series[0].Values[0], 2.083340149701255e-08, 1e-6) // from the Bari test set
	if summary.StiffSteps == 0 || summary.Steps > 5000 {
		t.Errorf("%+v", summary)
	}
	passing := tm.New(nil, tm.Values{"x": 1}, "-> x: (t < 10 ? 1e6 : 1) * (cos(t) - x) - sin(t)")
	if _, summary = run(t, engine.Env{}, passing, until(5000)); summary.StiffSteps == 0 || summary.StiffSteps > summary.Steps/10 {
		t.Errorf("stiff for a five-hundredth of the time: %+v", summary)
	}
	if _, summary = run(t, engine.Env{}, catalog.WaningImmunity(), until(600)); summary.StiffSteps > 0 {
		t.Errorf("not stiff: %+v", summary)
	}
}

func TestCampaigns(t *testing.T) {
	m := tm.New(nil, tm.Values{"S[a]": 100, "S[b]": 300, "S[c]": 50}, "S -> V: 0")
	m.Groups, m.GroupSizes = []string{"a", "b", "c"}, []float64{1, 3, 4}
	m.Campaigns = []model.Campaign{
		{Name: "round", Source: "S", Target: "V", Doses: new(300.0), Groups: []string{"a", "b"}, Timing: model.Timing{Time: 0.3, Every: 0.3, Rounds: 2}},
		{Source: "S", Target: "V", Fraction: new(0.5), Efficacy: new(0.8), Groups: []string{"c"}, Timing: model.Timing{Every: 0.5}},
	}
	m.Importations = []model.Importation{{Target: "S", Count: 8, Timing: model.Timing{Time: 0.9}}}
	columns, summary := run(t, engine.Env{}, m, engine.Times{Stop: 1, Step: 0.1}, "S[*]")
	for name, want := range map[string][]float64{
		"S[a]": {100, 100, 100, 25, 25, 25, 0, 0, 0, 1, 1},
		"S[c]": {30, 30, 30, 30, 30, 18, 18, 18, 18, 22, 13.2},
	} {
		if !floats.EqualApprox(columns[name], want, 1e-12) || floats.Min(columns[name]) < 0 {
			t.Errorf("%s is %v, want %v", name, columns[name], want)
		}
	}
	if want := (simulate.CampaignReport{Name: "round", Rounds: 2, Moved: 400, UnusedDoses: 200}); summary.Campaigns[0] != want || summary.Campaigns[1].Rounds != 3 {
		t.Errorf("%+v", summary.Campaigns)
	}
}

func TestGroupsEqualTheModelWrittenOut(t *testing.T) {
	grouped := tm.New(nil, tm.Values{"S": 1000, "I[old]": 5}, "S => I: 0.001 * S * dot(C, I)", "I -> : g * I", "S -> S[next]: 0.1 * S")
	grouped.Groups, grouped.GroupSizes = []string{"young", "old"}, []float64{3, 1}
	grouped.Parameters = []model.Parameter{{Name: "g", ByGroup: []float64{0.2, 0.4}}}
	grouped.Matrices = []model.Matrix{{Name: "C", Rows: [][]float64{{2, 1}, {3, 4}}}}
	grouped.Schedules = []model.Schedule{{Parameter: "g[old]", Times: []float64{2}, Values: []float64{0.9}}}
	written := tm.New(nil, tm.Values{"S1": 750, "S2": 250, "I2": 5},
		"S1 => I1: 0.001 * S1 * (2 * I1 + I2)", "S2 => I2: 0.001 * S2 * (3 * I1 + 4 * I2)",
		"I1 -> : 0.2 * I1", "I2 -> : (t < 2 ? 0.4 : 0.9) * I2", "S1 -> S2: 0.1 * S1")
	times := engine.Times{Stop: 5, Step: 5}
	got, _ := run(t, engine.Env{}, grouped, times, "I[young]", "S", "cases", "effective_r")
	want, _ := run(t, engine.Env{}, written, times, "I1", "S1", "S2", "cases", "effective_r")
	tm.Near(t, "I[young]", got["I[young]"][1], want["I1"][1], 1e-7)
	tm.Near(t, "S", got["S"][1], want["S1"][1]+want["S2"][1], 1e-7)
	tm.Near(t, "cases", got["cases"][1], want["cases"][1], 1e-7)
	tm.Near(t, "effective_r", got["effective_r"][1], want["effective_r"][1], 1e-7)
}

func TestStartEndemic(t *testing.T) {
	seir := tm.With(catalog.SeasonalSEIR(), tm.Values{"vaccine_coverage": 0, "transmission_rate": 1e-8, "seasonal_amplitude": 0})
	ages := tm.With(tm.Must(catalog.AgeStructured(catalog.Ages{Doses: []catalog.Dose{{Age: 9, Coverage: 0.8}}})), tm.Values{"seasonal_amplitude": 0})
	network := tm.With(tm.Must(catalog.ContactNetwork(catalog.Degrees{})), tm.Values{"seasonal_amplitude": 0})
	for _, m := range []*model.Model{seir, ages, network, catalog.TwoDose(), catalog.LogisticSEIR()} {
		m.StartEndemic = true
		columns, _ := run(t, engine.Env{}, m, engine.Times{Stop: 24, Step: 24}, "I", "effective_r")
		tm.Near(t, m.Name+" I", columns["I"][1], columns["I"][0], 1e-6)
		tm.Near(t, m.Name+" effective_r", columns["effective_r"][0], 1, 1e-9)
	}
	m := catalog.SeasonalSEIR()
	m.StartEndemic = true
	_, _, err := simulate.Collect(t.Context(), engine.Env{}, simulate.Request{Model: m, Times: until(1)})
	tm.Unsolvable(t, err, "no endemic state")
}

func TestFailuresSayWhenAndWhy(t *testing.T) {
	tm.BothBackEnds(t, func(t *testing.T, env engine.Env) {
		for rate, words := range map[string]string{
			"x^2": "cannot pass t = 1", "sqrt(0.5 - t)": "cannot pass t = 0.5", "1 / (x - 1)": "at t = 0 the rate of x is +Inf",
			"cos(1e6 * t)": "limit of 20000 steps at t = 0.0",
		} {
			_, _, err := simulate.Collect(t.Context(), env, simulate.Request{
				Model: tm.New(nil, tm.Values{"x": 1}, "-> x: "+rate), Times: until(2), Solver: engine.Solver{MaxSteps: 20000},
			})
			tm.Unsolvable(t, err, words)
		}
	})
	_, summary := run(t, engine.Env{}, tm.New(nil, tm.Values{"S": 10}, "S -> V: 4"), until(10))
	if len(summary.Warnings) != 1 || !strings.Contains(summary.Warnings[0], "S went negative at t = 2.5;") {
		t.Errorf("warnings: %q", summary.Warnings)
	}
}

func TestRowsAndChunks(t *testing.T) {
	for _, c := range []struct {
		times engine.Times
		want  []float64
	}{
		{engine.Times{Stop: 0.3, Step: 0.1}, []float64{0, 0.1, 0.2, 0.3}},
		{engine.Times{Start: -1, Stop: 4, Step: 2}, []float64{-1, 1, 3, 4}},
		{engine.Times{Stop: 1, Step: 1e12}, []float64{0, 1}},
		{engine.Times{Points: []float64{0}}, []float64{0}},
	} {
		if columns, _ := run(t, engine.Env{}, tm.SIR(), c.times); !slices.Equal(columns["t"], c.want) {
			t.Errorf("%+v gives %v", c.times, columns["t"])
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	chunks := 0
	_, err := simulate.Run(ctx, engine.Env{}, simulate.Request{Model: tm.SIR(), Times: engine.Times{Stop: 1e7, Step: 1}}, func(simulate.Chunk) error {
		chunks++
		cancel()
		return nil
	})
	if chunks != 1 || !errors.Is(err, context.Canceled) {
		t.Errorf("after cancelling: %d chunks, %v", chunks, err)
	}
}
