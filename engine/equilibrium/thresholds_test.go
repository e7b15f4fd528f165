package equilibrium_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/equilibrium"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/engine/reproduction"
)

const (
	dies, steady, recurs, unknown = equilibrium.Elimination, equilibrium.Steady, equilibrium.RecurringOutbreaks, equilibrium.Undetermined
	r0IsOne, super, sub           = equilibrium.EliminationThreshold, equilibrium.SupercriticalHopf, equilibrium.SubcriticalHopf
)

func hasThresholds(t *testing.T, r *equilibrium.ThresholdsResult, want ...equilibrium.Threshold) {
	t.Helper()
	if len(r.Thresholds) != len(want) {
		t.Fatalf("the thresholds are %+v, want %+v; %q", r.Thresholds, want, r.Warnings)
	}
	for i, got := range r.Thresholds {
		near(t, "the threshold", got.Value, want[i].Value, 1e-8)
		near(t, "its frequency", got.Frequency, want[i].Frequency, 1e-8)
		if got.Kind != want[i].Kind {
			t.Errorf("got %+v, want %+v", got, want[i])
		}
	}
}

func hasRegimes(t *testing.T, r *equilibrium.ThresholdsResult, want ...equilibrium.RegimeKind) {
	t.Helper()
	var kinds []equilibrium.RegimeKind
	end := r.Branch[0].Value
	for _, regime := range r.Regimes {
		if regime.Lower != end || regime.Upper <= end {
			t.Errorf("the regimes %+v do not tile the range", r.Regimes)
		}
		kinds, end = append(kinds, regime.Kind), regime.Upper
	}
	if !slices.Equal(kinds, want) || end != r.Branch[len(r.Branch)-1].Value {
		t.Fatalf("the regimes are %+v, want the kinds %v; %q", r.Regimes, want, r.Warnings)
	}
}

// The closed forms are those of Pang and others (2015). Two points are enough, since each side of a threshold
// is searched again.
func TestPangsVaccinationThresholds(t *testing.T) {
	const r, a, x = 0.8, 0.44, 0.22 * 0.22 / 0.4
	for _, points := range []int{2, 0} {
		got := scan(t, catalog.LogisticSEIR(), "vaccination_rate", 0, 1, points)
		hasThresholds(t, got,
			equilibrium.Threshold{Value: r*(1-x) - r*a*(a+r*x)/0.4, Kind: super, Frequency: math.Sqrt(a * r * x)},
			equilibrium.Threshold{Value: r * (1 - x), Kind: r0IsOne})
		hasRegimes(t, got, recurs, steady, dies)
		for _, p := range got.Branch {
			near(t, "the number infected", p.Infected, max(r*(1-x)-p.Value, 0)/2*2.1, 1e-9)
			if cycles := p.Value < got.Thresholds[0].Value; (p.Cycle != nil) != cycles || p.Stable != (!cycles && p.Infected > 0) ||
				cycles && !(p.Cycle.Lower < p.Infected && p.Infected < p.Cycle.Upper) {
				t.Errorf("got %+v with the cycle %+v", p, p.Cycle)
			}
		}
	}
}

func TestPangsGrowthRateHasHopfPointsOfBothKinds(t *testing.T) {
	m := with(catalog.LogisticSEIR(), values{"transmission_rate": 10.0 / 3, "vaccination_rate": 0.4, "progression_rate": 0.18, "recovery_rate": 0.18})
	got := scan(t, m, "growth_rate", 0.41, 20, 30)
	roots := quadratic(-15, 9) // of the Routh-Hurwitz condition
	hopf := func(r complex128, kind equilibrium.ThresholdKind) equilibrium.Threshold {
		return equilibrium.Threshold{Value: real(r), Kind: kind, Frequency: math.Sqrt(0.4 * real(r) / 15)}
	}
	hasThresholds(t, got, equilibrium.Threshold{Value: 3.0 / 7, Kind: r0IsOne}, hopf(roots[1], super), hopf(roots[0], sub))
	hasRegimes(t, got, dies, steady, recurs, steady)
}

// In the ring, z' = (a + i) z + cubic·z|z|² for z = X + iY. The eigenvector's squared length is |X|² times
// 1 + 1 + 1/2 for X, Y and I, so the unit one has |X|² = 2/5, and the coefficient is 4·cubic·|X|².
func TestLyapunovCoefficientOfTheNormalForm(t *testing.T) {
	for cubic, kind := range map[float64]equilibrium.ThresholdKind{-0.7: super, 0.01: sub} {
		m := ring(0, cubic)
		m.Flows[0].Rate += " - 0.25 * (X - 2)"
		m.Flows[1].Rate += " - 0.25 * (Y - 2)"
		got := scan(t, m, "a", 0.2, 0.31, 4)
		hasThresholds(t, got, equilibrium.Threshold{Value: 0.25, Kind: kind, Frequency: 1})
		near(t, "the coefficient", got.Thresholds[0].LyapunovCoefficient, 1.6*cubic, 1e-7)
	}
}

func TestAHopfPointOfNoKnownKindIsAWarning(t *testing.T) {
	got := scan(t, ring(0, 0), "a", -0.1, 0.13, 2)
	hasThresholds(t, got)
	warns(t, got.Warnings, "its kind is undetermined")
}

// At r = π/2 + ε the cycle of Hutchinson's equation has the amplitude √(40 ε / (3π − 2)), which fixes the
// coefficient: the amplitude's square is also −4 Re λ / (ω l₁).
func TestHutchinsonsHopfPoints(t *testing.T) {
	got := scan(t, hutchinson(1, 1), "r", 0.5, 9, 2)
	if len(got.Thresholds) != 2 {
		t.Fatalf("got %+v", got)
	}
	for i, ω := range []float64{math.Pi / 2, 5 * math.Pi / 2} {
		near(t, "the Hopf point", got.Thresholds[i].Value, ω, 1e-9)
		near(t, "its frequency", got.Thresholds[i].Frequency, ω, 1e-9)
	}
	const speed = math.Pi / 2 / (1 + math.Pi*math.Pi/4) // of the root's real part
	near(t, "the coefficient", got.Thresholds[0].LyapunovCoefficient, -4*speed/(math.Pi/2)*(3*math.Pi-2)/40, 1e-7)
	hasRegimes(t, got, steady, recurs, recurs)

	const ε = 1e-3
	small := findCycle(t, hutchinson(math.Pi/2+ε, 1)).Ranges["I"]
	near(t, "the amplitude", (small.Upper-small.Lower)/2, math.Sqrt(40*ε/(3*math.Pi-2)), 2e-3)
}

func TestFixedImmunityHasTheSameHopfPointHoweverItIsWritten(t *testing.T) {
	windowed, delayed := scan(t, windowedImmunity(10), "beta", 1.2, 3, 3), scan(t, fixedImmunity(10), "beta", 1.2, 3, 3)
	hasRegimes(t, windowed, steady, recurs)
	hasThresholds(t, delayed, windowed.Thresholds...)
	hopf := windowed.Thresholds[0]
	ω, force := hopf.Frequency, (hopf.Value-1)/11
	near(t, "sin(ωτ)", math.Sin(10*ω), -ω, 1e-8)
	near(t, "the force of infection", force, ω*ω/(1-math.Cos(10*ω)), 1e-8)
	// The longer form's eigenvector also has parts in S and R, and the coefficient falls with its squared length.
	squares := 1 + ω*ω/(force*force) + (2-2*math.Cos(10*ω))/(ω*ω)
	near(t, "the coefficient", delayed.Thresholds[0].LyapunovCoefficient*squares, hopf.LyapunovCoefficient, 1e-5)
}

// Groups that mix alike act as one population, and their Hopf point hides behind a slow eigenvalue for each.
func TestHopfPointsOfManyGroups(t *testing.T) {
	logistic := func(groups int) *model.Model {
		return grouped(custom("S E I", values{"mu": 0.2}, values{"S": 0.5, "E": 0.1, "I": 0.05},
			"> S : 0.8 * sum(S) / sum(1) * (1 - sum(S))", "S >> E : 2 * S * sum(I)", "S > : mu * S", "E > I : 0.2 * E", "E > : 0.02 * E", "I > : 0.22 * I"), groups)
	}
	hasThresholds(t, scan(t, logistic(300), "mu", 0.1, 0.8, 4), scan(t, logistic(1), "mu", 0.1, 0.8, 4).Thresholds...)
	delayed := grouped(custom("I", values{"r": 1}, values{"I": 0.5}, ">> I : (r + 1) * sum(I) / sum(1)", "I > : I + r * I * sum(delay(I, 1))"), 40)
	hasThresholds(t, scan(t, delayed, "r", 1, 1.6, 2), equilibrium.Threshold{Value: math.Pi / 2, Kind: super, Frequency: math.Pi / 2})
}

func TestLisCoverageThresholds(t *testing.T) {
	first := scan(t, with(catalog.TwoDose(), values{"dose2_coverage": 1, "catch_up_coverage": 1}), "dose1_coverage", 0, 1, 0)
	hasThresholds(t, first, equilibrium.Threshold{Value: 0.8800809133, Kind: r0IsOne})
	hasRegimes(t, first, steady, dies)
	second := scan(t, with(catalog.TwoDose(), values{"dose1_coverage": 1}), "dose2_coverage catch_up_coverage", 0, 1, 0)
	hasThresholds(t, second, equilibrium.Threshold{Value: 0.9262589926, Kind: r0IsOne})
}

func TestUnderForcingTheThresholdIsThatOfThePeriodicR0(t *testing.T) {
	for parameter, m := range map[string]*model.Model{
		"vaccine_coverage": catalog.SeasonalSEIR(), "contact_reduction": catalog.WaningImmunity(),
		"vaccination_rate": ageModel(t, catalog.Ages{}), "treatment_boost": with(network(t, catalog.Degrees{}), values{"transmission_rate": 1}),
	} {
		got := scan(t, m, parameter, 0, 1, 5)
		hasRegimes(t, got, recurs, dies)
		if m.Overrides == nil {
			m.Overrides = values{}
		}
		m.Overrides[parameter] = got.Thresholds[0].Value
		r, err := reproduction.Compute(t.Context(), engine.Env{}, reproduction.Request{Model: m, SkipElasticities: true})
		if err != nil {
			t.Fatal(err)
		}
		near(t, "R0 at the threshold of "+m.Name, r.R0, 1, 1e-7)
	}
}

// Between the threshold of the campaigns and that of their mean rate, only the mean rates have an endemic state.
func TestCampaignsEliminateBeforeTheirMeanRateDoes(t *testing.T) {
	m := custom("S I", nil, nil, "> S : 0.1", "S >> I : 5 * S * I", "I > : I", "S > : 0.1 * S")
	m.Compartments = append(m.Compartments, model.Compartment{Name: "V"})
	m.Campaigns = []model.Campaign{{Name: "drive", Source: "S", Target: "V", Fraction: new(0.5), Timing: model.Timing{Every: 1}}}
	got := scan(t, m, "drive.fraction", 0, 1, 21)
	hasRegimes(t, got, recurs, dies)
	p, growth := got.Thresholds[0].Value, math.Expm1(0.1)
	near(t, "R0 at the threshold", 5*(1-p*growth/(0.1*(p+growth))), 1, 1e-7) // Shulgin, Stone and Agur (1998)
}

func TestABackwardBifurcationIsNotCalledElimination(t *testing.T) {
	m := custom("S I", values{"beta": 1}, nil, "> S : 1", "S >> I : beta * S * I * (1 + 6 * I)", "I > : I", "S > : S")
	got := scan(t, m, "beta", 0, 2, 21)
	hasRegimes(t, got, dies, unknown, steady)
	near(t, "the fold", got.Regimes[0].Upper, 24.0/49, 1e-4) // where (1 − I)(1 + 6I) is greatest
	warns(t, got.Warnings, "although R0 is below 1")
}

// Just past a fold the search wanders, and must not find a state by changing the population.
func TestTheFoldOfAClosedPopulation(t *testing.T) {
	m := custom("S I R", values{"k": 1}, values{"S": 0.6, "I": 0.1, "R": 0.3}, "S >> I : k * S * I^2", "I > R : I", "R > S : 0.05 * R")
	got := scan(t, m, "k", 70, 100, 30)
	hasRegimes(t, got, dies, unknown)
	near(t, "the fold", got.Regimes[0].Upper, 84, 1e-4) // where 1/(k I) + 21 I = 1 has a double root
}

func TestOneValueWithoutAnAnswerSpoilsNothing(t *testing.T) {
	m := custom("S I", values{"gamma": 1}, values{"S": 99, "I": 1}, "S >> I : 0.02 * S * I", "I > S : gamma * I")
	got := scan(t, m, "gamma", 0, 4, 5) // R0 is infinite at the first point, and exactly 1 at the third
	hasThresholds(t, got, equilibrium.Threshold{Value: 2, Kind: r0IsOne})
	hasRegimes(t, got, steady, dies)
	warns(t, got.Warnings, "at 0, R0 is undetermined")
	hasRegimes(t, scan(t, m, "initial.S", 0, 100, 4), dies, steady)
}

func TestAScanIsTheSameOnAnyWorkersAndCloseOnTheInterpreter(t *testing.T) {
	request := equilibrium.ThresholdsRequest{Model: catalog.LogisticSEIR(), Parameters: []string{"transmission_rate"}, Upper: 4, Points: 60}
	var results []*equilibrium.ThresholdsResult
	for _, env := range []engine.Env{{Workers: 1}, {Workers: 5}, {Interpret: true}} {
		r, err := equilibrium.Thresholds(t.Context(), env, request)
		if err != nil {
			t.Fatal(err)
		}
		results = append(results, r)
	}
	if !reflect.DeepEqual(results[0], results[1]) {
		t.Error("the number of workers changed the result")
	}
	hasThresholds(t, results[2], results[0].Thresholds...)
}

func BenchmarkThresholds(b *testing.B) {
	for _, c := range []struct {
		name, parameter string
		model           *model.Model
		upper           float64
	}{
		{"logistic_seir", "vaccination_rate", catalog.LogisticSEIR(), 0.79},
		{"two_dose", "dose1_coverage", with(catalog.TwoDose(), values{"dose2_coverage": 1, "catch_up_coverage": 1}), 1},
		{"seasonal_seir", "vaccine_coverage", catalog.SeasonalSEIR(), 1},
		{"waning_immunity", "vaccination_rate", catalog.WaningImmunity(), 0.0014},
		{"into_chaos", "b", measles(0), 0.4},
		{"delay_cycles", "lag", windowedImmunity(1), 12},
		{"contact_network", "transmission_rate", network(b, catalog.Degrees{}), 2},
		{"age_structured", "vaccination_rate", ageModel(b, catalog.Ages{}), 0.05},
	} {
		b.Run(c.name, func(b *testing.B) {
			request := equilibrium.ThresholdsRequest{Model: c.model, Parameters: []string{c.parameter}, Upper: c.upper}
			for b.Loop() { // a new cache, so that compiling counts
				if _, err := equilibrium.Thresholds(b.Context(), engine.Env{Cache: engine.NewCache(engine.DefaultCacheBytes)}, request); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
