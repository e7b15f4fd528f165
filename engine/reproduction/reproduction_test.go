package reproduction_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	tm "github.com/rubeola-project/rubeola/engine/internal/testmodel"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/engine/reproduction"
)

func compute(t testing.TB, m *model.Model) *reproduction.Result {
	t.Helper()
	result, err := reproduction.Compute(t.Context(), engine.Env{}, reproduction.Request{Model: m})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// open is an SIR model with births and deaths, whose R0 is 4 at S = 1000.
func open(more ...string) *model.Model {
	return tm.New(tm.Values{"beta": 0.002, "births": 10, "mu": 0.01}, tm.Values{"S": 500, "I": 1},
		append([]string{"-> S: births", "S -> : mu * S", "I -> R: 0.49 * I", "I -> : mu * I", "R -> : mu * R"}, more...)...)
}

func forced(m *model.Model, period float64) *model.Model {
	m.Period = period
	return m
}

func TestClosedForms(t *testing.T) {
	const infection = "S => I: beta * S * I"
	pulses := open(infection)
	pulses.Campaigns = []model.Campaign{{Source: "S", Target: "R", Fraction: new(0.6), Timing: model.Timing{Time: 100, Every: 48}}}
	// The mean of S under pulse vaccination (Shulgin, Stone and Agur 1998).
	meanS := 1000 * (1 - 0.6*math.Expm1(0.48)/(0.48*(0.6+math.Expm1(0.48))))
	delayedPulses := open("S => I: beta * S * I", "R -> : 0.01 * delay(R, 1)")
	delayedPulses.Campaigns = pulses.Campaigns
	terms := open(infection)
	terms.Schedules = []model.Schedule{{Parameter: "beta", Times: []float64{0, 3}, Values: []float64{0.004, 0.001}, Period: 12}}
	closed := tm.Values{"S": 99, "I": 1}
	latent := []string{"S => E: beta * S * I", "E -> I: exp(-3 * mu) * beta * delay(S * I, 3)", "E -> : mu * E"}

	for name, c := range map[string]struct {
		model    *model.Model
		want     float64
		infected string
	}{
		"closed":               {tm.SIR(), 2, "I"},
		"open":                 {open(infection), 4, "I"},
		"with a count of dead": {open(infection, "S -> D: mu * S"), 2, "I"},
		"waning":               {open(infection, "S -> R: 0.02 * S", "R -> S: 0.01 * R"), 2, "I"},
		"reinfection":          {open(infection, "S -> R: mu * S", "R => I: beta * R * I / 2"), 3, "I"},
		"two stages":           {open("S => E: beta * S * I", "E -> I: 0.03 * E", "E -> : mu * E"), 3, "I E"},
		"saturating":           {open("S => I: S * (1 - exp(-beta * I))"), 4, "I"},
		"through water":        {open("S => I: beta * S * W / (1 + W)", "-> W: 3 * I", "W -> : 6 * W"), 2, "I W"},
		"without susceptibles": {tm.New(nil, tm.Values{"I": 1}, "=> I: 0.03 * (100 - I) * I", "I -> : I"), 3, "I"},
		"host and vector": {tm.New(nil, tm.Values{"S": 1, "U": 4}, "S => I: 2 * S * V", "U => V: 3 * U * I", "I -> S: I", "V -> U: 6 * V"),
			2, "I V"},
		"vectors infected at the start": {tm.New(nil, tm.Values{"S": 1, "U": 1, "V": 3},
			"S => I: 2 * S * V", "U => V: 3 * U * I", "I -> S: I", "V -> U: 6 * V"), 2, "V I"},
		"water foul at the start":   {tm.New(nil, tm.Values{"S": 1, "W": 1e6}, "S => I: S * W", "-> W: 2 * I", "W -> : W", "I -> R: I"), 2, "W I"},
		"reinfection listed first":  {tm.New(nil, closed, "R => I: 0.001 * R * I", "S => I: 0.02 * S * I", "I -> R: I"), 2, "I"},
		"relapse and reinfection":   {open(infection, "R -> I: mu * R", "R => I: beta * R * I / 2"), 2 / (0.5 - 0.49/2), "I R"},
		"guarded by max":            {open("S => E: max(beta * S * I, 0)", "E -> I: 0.03 * max(E, 0)", "E -> : mu * E"), 3, "I E"},
		"guarded by a condition":    {open("S => I: I > 0 ? beta * S * I : 0"), 4, "I"},
		"a fixed latent period":     {open(latent...), 4 * math.Exp(-0.03), "I E"},
		"a fixed infectious period": {tm.New(nil, closed, "S => I: 0.01 * S * I", "I -> R: 0.01 * delay(S * I, 3)"), 3, "I"},
		// With one infected compartment, the mean is exact.
		"seasons":             {forced(open("S => I: beta * (1 + 0.8 * cos(2 * pi * t / 12)) * S * I"), 12), 4, "I"},
		"weeks within a year": {forced(open("S => I: beta * (1 + cos(2 * pi * t / 7)) * S * I"), 364), 4, "I"},
		"seasonal births":     {forced(open(infection, "-> S: 5 * sin(2 * pi * t / 12)"), 12), 4, "I"},
		"a switch in time":    {forced(open("S => I: (mod(t, 12) < 3 ? 2 : 0.5) * beta * S * I"), 12), 3.5, "I"},
		"school terms":        {terms, 3.5, "I"},
		"pulses":              {pulses, 0.004 * meanS, "I"},
		"pulses and a delay":  {delayedPulses, 0.004 * meanS, "I"},
		"a delay and a period that does nothing": {forced(open(append(latent, "-> R: 1 + sin(2 * pi * t / 12)")...), 12),
			4 * math.Exp(-0.03), "I E"},
	} {
		t.Run(name, func(t *testing.T) {
			result := compute(t, c.model)
			tm.Near(t, "R0", result.R0, c.want, 2e-7)
			tm.Near(t, "the time average", result.TimeAveraged, c.want, 2e-7)
			if got := strings.Join(result.Infected, " "); got != c.infected {
				t.Errorf("the infected are %s, want %s", got, c.infected)
			}
		})
	}
}

// Reference values are SciPy's.
func TestBuiltInModels(t *testing.T) {
	tm.BothBackEnds(t, func(t *testing.T, env engine.Env) {
		for _, c := range []struct {
			model        *model.Model
			r0, averaged float64
		}{
			{tm.With(catalog.LogisticSEIR(), tm.Values{"vaccination_rate": 0.4}), 4.13223, 4.13223},
			{tm.With(catalog.LogisticSEIR(), tm.Values{"vaccination_rate": 0.4, "crowding": 1e-11}), 4.13223e11, 4.13223e11},
			{tm.With(catalog.LogisticSEIR(), tm.Values{"vaccination_rate": 0.9}), 0, 0},
			{tm.With(catalog.LogisticSEIR(), tm.Values{"death_rate": 0}), 7.5, 7.5},
			{tm.With(catalog.TwoDose(), tm.Values{"births": 0}), 0, 0},
			{catalog.SeasonalSEIR(), 0.352688, 0.357625},
			{catalog.WaningImmunity(), 1.00769, 1.09012},
			{tm.Must(catalog.ContactNetwork(catalog.Degrees{PowerLawExponent: new(2.0)})), 0.695769, 0.703537},
			{catalog.TwoDose(), 6.86915, 6.86915},
			{tm.With(catalog.TwoDose(), tm.Values{"waned_transmission_rate": 0.011}), 8.53269, 8.53269},
		} {
			result := tm.Must(reproduction.Compute(t.Context(), env, reproduction.Request{Model: c.model}))
			tm.Near(t, c.model.Name, result.R0, c.r0, 5e-6)
			tm.Near(t, c.model.Name+" averaged", result.TimeAveraged, c.averaged, 5e-6)
		}
	})
}

func TestNetworkR0FollowsTheDegreesMoments(t *testing.T) {
	r0 := func(d catalog.Degrees) float64 { return compute(t, tm.Must(catalog.ContactNetwork(d))).R0 }
	single := r0(catalog.Degrees{Probabilities: []float64{1}})
	tm.Near(t, "measured", r0(catalog.Degrees{Probabilities: []float64{3, 0, 1}}), single*(3+9)/(3+3), 1e-8)
	tm.Near(t, "Poisson", r0(catalog.Degrees{PoissonMean: new(7.0), Max: 300}), single*(7+1), 1e-8)
}

// Without deaths, every place is filled and everybody's vaccine wanes.
func TestNetworkWithoutDeathsOrPeople(t *testing.T) {
	network := func(values tm.Values) *model.Model {
		return tm.With(tm.Must(catalog.ContactNetwork(catalog.Degrees{Probabilities: []float64{3, 0, 1}})), values)
	}
	tm.Near(t, "without deaths", compute(t, network(tm.Values{"death_rate": 0})).TimeAveraged, 0.3*1.2*2/3, 1e-7)
	tm.Near(t, "without people", compute(t, network(tm.Values{"population": 0})).R0, 0, 0)
}

func TestTheMeanResolvesEverySeasonOfALongPeriod(t *testing.T) {
	m := forced(open("S => I: beta * (1 + cos(2 * pi * t / 12)) * S * I"), 12)
	m.Campaigns = []model.Campaign{{Source: "S", Target: "R", Fraction: new(0.0), Timing: model.Timing{Every: 59}}}
	result := tm.Must(reproduction.Compute(t.Context(), engine.Env{}, reproduction.Request{Model: m, SkipElasticities: true}))
	tm.Near(t, "the time average", result.TimeAveraged, 4, 1e-8)
}

// While the infected are few, the doses reach them all.
func TestDosesForTheInfected(t *testing.T) {
	m := tm.New(nil, tm.Values{"S": 1000}, "S => I: 0.003 * S * I", "I -> S: I")
	m.Campaigns = []model.Campaign{{Source: "I", Target: "S", Doses: new(5.0), Efficacy: new(0.9), Timing: model.Timing{Every: 2}}}
	tm.Near(t, "R0", compute(t, m).R0, 3/(1+math.Log(10)/2), 2e-7)
}

func TestZeroForWantOfSusceptiblesIsExplained(t *testing.T) {
	result := compute(t, tm.New(nil, tm.Values{"S": 1}, "S => I: 3 * S * I", "I -> R: I", "S -> V: 0.01 * S"))
	if result.R0 != 0 || !strings.Contains(strings.Join(result.Warnings, " "), "at_initial_state") {
		t.Errorf("R0 is %g, with warnings %q", result.R0, result.Warnings)
	}
}

func TestAMissingMarkGetsAWarning(t *testing.T) {
	for words, m := range map[string]*model.Model{
		"flows[6] looks like an infection": open("S => I: beta * S * I", "V -> I: beta * V * I"),
		"flows[5] depends on":              open("S => I: beta * S * (I + A)", "S -> A: beta * S * (I + A)", "A -> R: A"),
		"":                                 open("S => I: S * (I + 0 * R) / (S + I + R)", "S -> Q: beta * S * I", "Q -> S: Q"),
	} {
		if got := strings.Join(compute(t, m).Warnings, " "); !strings.HasPrefix(got, words) || words == "" && got != "" {
			t.Errorf("the warnings are %q, want %q", got, words)
		}
	}
}

// The seasonal strain leads in the mean rates, from which the search starts, but not in truth.
func TestTheLeadingStrainIsNotLost(t *testing.T) {
	m := forced(tm.New(nil, tm.Values{"S": 1}, "S => E: 3 * (1 + 0.9 * cos(2 * pi * t / 12)) * S * I", "E -> I: E", "I -> R: I",
		"S => B: 280 * S * B", "B -> R: 100 * B"), 12)
	tm.Near(t, "R0", compute(t, m).R0, 2.8, 2e-7)
}

func TestAStrainThatDipsFarBelowAnother(t *testing.T) {
	r0 := func(amplitude float64) (*reproduction.Result, error) {
		m := tm.New(tm.Values{"a": amplitude}, tm.Values{"S": 1}, "S => A: 3 * (1 + a * cos(2 * pi * t / 365)) * S * A", "A -> R: A",
			"S => B: 0.002 * S * B", "B -> R: 0.001 * B")
		return reproduction.Compute(t.Context(), engine.Env{}, reproduction.Request{Model: forced(m, 365), SkipElasticities: true})
	}
	tm.Near(t, "R0 with a dip to 1e-8", tm.Must(r0(0.3)).R0, 3, 2e-7)
	if result, err := r0(0.9); err != nil {
		tm.Unsolvable(t, err, "too far below")
	} else {
		tm.Near(t, "R0 with a dip to 1e-23", result.R0, 3, 1e-5)
	}
}

func TestGroupsThatInfectOneWay(t *testing.T) {
	r0 := func(n int, fill func(i int, row []float64)) float64 {
		m := tm.New(nil, tm.Values{"S": float64(n)}, "S => I: S * dot(C, I)", "I -> S: I")
		rows := make([][]float64, n)
		for i := range n {
			m.Groups, rows[i] = append(m.Groups, fmt.Sprint(i)), make([]float64, n)
			fill(i, rows[i])
		}
		m.Matrices = []model.Matrix{{Name: "C", Rows: rows}}
		return compute(t, m).R0
	}
	tm.Near(t, "down a river", r0(5, func(i int, row []float64) { row[i], row[min(i+1, 4)] = 2, 2 }), 2, 1e-12)
	// The geometric mean of the links.
	ring := r0(60, func(i int, row []float64) { row[(i+1)%60] = float64(1 + i%7) })
	tm.Near(t, "round a ring", ring, math.Pow(math.Pow(5040, 8)*24, 1.0/60), 1e-10)
}

func TestElasticities(t *testing.T) {
	elasticity := func(r *reproduction.Result, name string) float64 {
		return r.Elasticities[slices.IndexFunc(r.Elasticities, func(e reproduction.Elasticity) bool { return e.Name == name })].Value
	}
	flat := compute(t, tm.With(catalog.SeasonalSEIR(), tm.Values{"seasonal_amplitude": 0}))
	for name, want := range (tm.Values{
		"births": 1, "vaccine_coverage": -0.8216 / (1 - 0.8216), "recovery_rate": -1.579 / (1.579 + 0.00053), "seasonal_phase": 0,
	}) {
		tm.Near(t, name, elasticity(flat, name), want, 2e-6)
	}
	// The offset is on the edge of its range here.
	at := func(offset float64) *reproduction.Result {
		return compute(t, tm.With(catalog.WaningImmunity(), tm.Values{"seasonal_offset": offset}))
	}
	tm.Near(t, "the offset", elasticity(at(1), "seasonal_offset"), math.Log(at(1.0001).R0/at(1).R0)/math.Log(1.0001), 2e-4)
}

func TestWhatIsHeldStill(t *testing.T) {
	m := open("S => I: beta * S * I")
	m.Schedules = []model.Schedule{{Parameter: "beta", Times: []float64{10, 20}, Values: []float64{0.002, 0.001}, Linear: true}}
	m.Campaigns = []model.Campaign{{Source: "S", Target: "R", Fraction: new(1.0)}}
	result := tm.Must(reproduction.Compute(t.Context(), engine.Env{}, reproduction.Request{Model: m, Time: new(15.0)}))
	if tm.Near(t, "R0", result.R0, 3, 1e-12); len(result.Warnings) != 2 {
		t.Errorf("warnings: %q", result.Warnings)
	}
	result = tm.Must(reproduction.Compute(t.Context(), engine.Env{}, reproduction.Request{Model: m, AtInitialState: true}))
	tm.Near(t, "R0 at the start", result.R0, 4*0.501, 1e-12)
}

func TestRefusals(t *testing.T) {
	fail := func(m *model.Model) error {
		_, err := reproduction.Compute(t.Context(), engine.Env{}, reproduction.Request{Model: m})
		return err
	}
	const seasonal = "S => I: beta * (1 + sin(t)) * S * I"
	tm.Refused(t, fail(open("S -> I: beta * S * I")), "model.custom.flows", "infection")
	tm.Refused(t, fail(open(seasonal)), "model.custom.period", "depend on t")
	tm.Refused(t, fail(forced(open(seasonal), 12)), "model.custom.period", "do not repeat")
	tm.Refused(t, fail(tm.New(nil, nil, "S => I: S * I / (S + I)", "I -> : I")), "model.initial_state", "required")
	tm.Unsolvable(t, fail(open("S => I: beta * S * (I + 1) / (S + I + R)")), "even when nobody is")
	tm.Unsolvable(t, fail(open("S => I: beta * S * I", "-> S: 0.02 * S")), "does not settle")
	tm.Unsolvable(t, fail(tm.New(nil, tm.Values{"S": 1}, "-> S: 1", "S => I: S * I", "I -> R: I")), "does not settle")
	tm.Unsolvable(t, fail(tm.New(nil, tm.Values{"S": 1}, "S => I: S * I")), "never recover")
	clash := forced(open(seasonal), 2*math.Pi)
	clash.Campaigns = []model.Campaign{{Source: "S", Target: "R", Fraction: new(0.1), Timing: model.Timing{Every: 12}}}
	tm.Unsolvable(t, fail(clash), "no common period")
}

func BenchmarkNetwork(b *testing.B) {
	for _, degrees := range []int{21, 210, 500, 2100} {
		b.Run(fmt.Sprint(degrees), func(b *testing.B) {
			m := tm.Must(catalog.ContactNetwork(catalog.Degrees{PowerLawExponent: new(2.0), Max: degrees}))
			b.ReportAllocs()
			for b.Loop() {
				compute(b, m)
			}
		})
	}
}

func ExampleCompute() {
	result, err := reproduction.Compute(context.Background(), engine.Env{}, reproduction.Request{Model: catalog.WaningImmunity()})
	if err != nil {
		panic(err)
	}
	fmt.Printf("R0 %.4f, time-averaged %.4f\n", result.R0, result.TimeAveraged)
	// Output: R0 1.0077, time-averaged 1.0901
}
