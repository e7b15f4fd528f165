package fit

import (
	"context"
	"maps"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/engine/reproduction"
)

// scenario is a model, and other values of some of its quantities that a fit should recover from its cases.
type scenario struct {
	model *model.Model
	truth map[string]float64
	times []float64
	// differenced is how many of the unknowns have no exact derivative.
	differenced int
}

func scenarios() map[string]scenario {
	type values = map[string]float64
	ages := func() *model.Model {
		return must(catalog.AgeStructured(catalog.Ages{Bands: []float64{0, 12, 60, 240}, Doses: []catalog.Dose{{Age: 12, Coverage: 0.5}}}))
	}
	endemic := ages()
	endemic.StartEndemic = true
	atRest := with(catalog.SeasonalSEIR(), values{"seasonal_amplitude": 0, "vaccine_coverage": 0.2})
	atRest.StartEndemic = true
	atRest.Campaigns = []model.Campaign{{Name: "round", Source: "S", Target: "R", Fraction: new(0.1), Timing: model.Timing{Time: 100}}}
	imported := sir(1, 0.4)
	imported.Importations = []model.Importation{{Name: "trip", Target: "I", Count: 1, Timing: model.Timing{Time: 3.5}}}
	imported.Schedules = []model.Schedule{{Parameter: "beta", Times: []float64{12}, Values: []float64{0.6}}}
	root := outbreak("beta * S * I^power / 1e4", values{"beta": 1, "gamma": 0.4, "power": 0.8})
	root.InitialState = values{"S": 1e4, "R": 20}
	root.Flows = append(root.Flows, model.Flow{Target: "I", Rate: "5"})
	stiff := sir(1, 0.4)
	stiff.Compartments = append(stiff.Compartments, model.Compartment{Name: "E"})
	stiff.Flows[0].Target = "E"
	stiff.Flows = append(stiff.Flows, model.Flow{Source: "E", Target: "I", Rate: "1e5 * E"})
	return map[string]scenario{
		"logistic": {catalog.LogisticSEIR(), values{"transmission_rate": 3, "vaccination_rate": 0.1, "initial.I": 0.08}, every(2, 40), 0},
		"seasonal": {catalog.SeasonalSEIR(), values{"transmission_rate": 1.3e-9, "seasonal_amplitude": 0.5, "initial.E": 4000}, every(1, 36), 0},
		"waning":   {catalog.WaningImmunity(), values{"transmission_rate": 1.4e-9, "seasonal_offset": 2, "seasonal_phase": 1.2}, every(1, 36), 0},
		"two doses": {
			catalog.TwoDose(), values{"transmission_rate": 0.06, "dose_interval": 2.5, "dose2_coverage": 0.6, "initial.I": 2}, every(1, 30), 1,
		},
		"network": {
			must(catalog.ContactNetwork(catalog.Degrees{Max: 5, PoissonMean: new(3.0)})),
			values{"recovery_rate[4]": 1, "recovery_rate": 2.5, "population": 500, "initial.I": 9}, every(0.25, 40), 0,
		},
		"ages":                  {ages(), values{"transmission_rate": 28, "dose1_coverage": 0.8}, every(1, 36), 0},
		"an endemic start":      {endemic, values{"transmission_rate": 28, "dose1_coverage": 0.8}, every(1, 24), 0},
		"a start at rest":       {atRest, values{"transmission_rate": 4e-9, "round.fraction": 0.02}, every(10, 20), 0},
		"an importation":        {imported, values{"beta": 0.8, "trip.count": 40}, every(1, 30), 0},
		"a stiff model":         {stiff, values{"beta": 0.8, "gamma": 0.3}, every(2, 12), 0},
		"a root of nobody":      {root, values{"beta": 2, "power": 0.9}, every(1, 30), 2},
		"a switch in time":      {outbreak("(t < day ? beta : beta / 2) * S * I / 1e4", values{"beta": 1, "gamma": 0.4, "day": 5}), values{"beta": 1.2, "day": 6.4}, every(1, 30), 1},
		"a switch in the state": {outbreak("(R < 500 ? beta : beta / 2) * S * I / 1e4", values{"beta": 1, "gamma": 0.4}), values{"beta": 1.2, "gamma": 0.3}, every(1, 30), 2},
	}
}

func (s scenario) cases(changes map[string]float64) []float64 {
	values := map[string]float64{}
	maps.Copy(values, s.model.Overrides)
	maps.Copy(values, s.truth)
	maps.Copy(values, changes)
	return simulated(with(s.model, values), "cases", s.times)
}

// request gives no bounds.
func (s scenario) request() Request {
	r := Request{Model: s.model, Starts: 8, Observations: []Observations{{Output: "cases", Times: s.times, Values: s.cases(nil)}}}
	for _, name := range slices.Sorted(maps.Keys(s.truth)) {
		r.Estimate = append(r.Estimate, Unknown{Name: name})
	}
	return r
}

func TestDerivativesMatchDifferencesOfSimulations(t *testing.T) {
	for name, s := range scenarios() {
		t.Run(name, func(t *testing.T) {
			request := s.request()
			request.Estimate = append(request.Estimate, Unknown{Name: reportingFraction})
			var x []float64
			for _, u := range request.Estimate[:len(s.truth)] {
				x = append(x, s.truth[u.Name])
			}
			const reported = 0.4
			check := func(d *descent, _ int) error {
				d.moveTo(append(x, reported))
				if err := d.begin(stage{share: 1, tolerance: 1e-10}); err != nil {
					return err
				}
				differenced := 0
				for j, u := range request.Estimate {
					want, got := s.cases(nil), make([]float64, len(s.times))
					if j < len(x) {
						const h = 1e-4
						floats.SubTo(want, s.cases(map[string]float64{u.Name: x[j] * (1 + h)}), s.cases(map[string]float64{u.Name: x[j] * (1 - h)}))
						floats.Scale(reported/(2*h*x[j]), want)
					}
					for i := range got {
						got[i] = d.row(i)[j]
					}
					if miss := floats.Distance(got, want, 2) / floats.Norm(want, 2); !(miss < 1e-4) {
						t.Errorf("the derivatives by %s are out by %.2g", u.Name, miss)
					}
					if d.differenced(j) {
						differenced++
					}
				}
				if differenced != s.differenced {
					t.Errorf("%d unknowns are differenced, want %d", differenced, s.differenced)
				}
				return nil
			}
			for _, interpret := range []bool{false, true} {
				if err := must(NewStudy(engine.Env{Interpret: interpret}, request)).eachDescent(t.Context(), 1, check); err != nil {
					t.Fatal(err)
				}
			}
		})
	}
}

func TestEveryKindOfModelGivesBackItsValues(t *testing.T) {
	for name, s := range scenarios() {
		t.Run(name, func(t *testing.T) {
			r := run(t, s.request())
			for _, e := range r.Estimates {
				near(t, e.Name, e.Value, s.truth[e.Name], 1e-3)
			}
			if r.Status != engine.Converged {
				t.Errorf("status %d, with warnings %q", r.Status, r.Warnings)
			}
			again, fitted := simulated(r.Model, "cases", s.times), r.Series[0].Fitted.Values
			if miss := floats.Distance(again, fitted, 2) / floats.Norm(fitted, 2); !(miss < 1e-5) {
				t.Errorf("simulating the fitted model misses the fitted values by %.2g", miss)
			}
			direct, err := reproduction.Compute(context.Background(), engine.Env{}, reproduction.Request{Model: r.Model, SkipElasticities: true})
			if err == nil {
				near(t, "R0", r.R0, direct.R0, 1e-9)
			} else if !math.IsNaN(r.R0) {
				t.Errorf("R0 is %g, though %v", r.R0, err)
			}
		})
	}
}

func TestSeveralSeriesAfterABurnIn(t *testing.T) {
	truth := sir(0.9, 0.3)
	cases := observe(truth, "cases", every(1, 30), Poisson, 0, 1)
	cases.Values = scatter(floats.ScaleTo(cases.Values, 0.25, simulated(truth, "cases", cases.Times)), Poisson, 0, 1)
	sick := observe(truth, "I", []float64{6.5, 9, 15.25, 16, 22, 40}, LogNormal, 0.01, 2)
	weekly := observe(truth, "recoveries", every(7, 5), Normal, 5, 3)
	request := Request{
		Model: sir(2, 2), Observations: []Observations{sick, cases, weekly}, StartTime: -5,
		Estimate: []Unknown{{Name: "beta"}, {Name: "gamma"}, {Name: "reporting_fraction[1]"}},
	}
	request.Observations[1].Times, request.Observations[1].Values = cases.Times[5:], cases.Values[5:]
	for _, o := range request.Observations {
		floats.AddConst(-5, o.Times)
	}
	for j, e := range run(t, request).Estimates {
		want := []float64{0.9, 0.3, 0.25}[j]
		if near(t, e.Name, e.Value, want, 0.05); !(math.Abs(e.Value-want) < 4*e.StandardError) {
			t.Errorf("%s is %g ± %g, want %g", e.Name, e.Value, e.StandardError, want)
		}
	}
}

func TestTheRequestsModelIsLeftAlone(t *testing.T) {
	s := scenarios()["network"]
	s.model.Overrides = map[string]float64{"death_rate": 0.01}
	request := s.request()
	s.model.Overrides["recovery_rate[2]"] = 9 // the bare unknown replaces it
	r := run(t, request)
	if want := (map[string]float64{"death_rate": 0.01, "recovery_rate[2]": 9}); !maps.Equal(s.model.Overrides, want) || s.model.Parameters[0].Value != 300 {
		t.Errorf("the request's model now has %v and %g people", s.model.Overrides, s.model.Parameters[0].Value)
	}
	if got, want := slices.Sorted(maps.Keys(r.Model.Overrides)), []string{"death_rate", "initial.I", "recovery_rate[4]"}; !slices.Equal(got, want) {
		t.Errorf("the fitted model overrides %v, want %v", got, want)
	}
}
