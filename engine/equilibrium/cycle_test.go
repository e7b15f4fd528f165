package equilibrium_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/equilibrium"
	"github.com/rubeola-project/rubeola/engine/model"
)

func column(c *equilibrium.Cycle, name string) []float64 {
	return c.Series[slices.IndexFunc(c.Series, func(s engine.Series) bool { return s.Name == name })].Values
}

// rungeKutta integrates with equal steps of the classical method, and shows each state that it reaches.
func rungeKutta(f func(t float64, x []float64) []float64, x []float64, span float64, steps int, see func(x []float64)) []float64 {
	h := span / float64(steps)
	along := func(share float64, slope []float64) []float64 {
		return floats.AddScaledTo(make([]float64, len(x)), x, share*h, slope)
	}
	for i := range steps {
		t := float64(i) * h
		k1 := f(t, x)
		k2 := f(t+h/2, along(0.5, k1))
		k3 := f(t+h/2, along(0.5, k2))
		k4 := f(t+h, along(1, k3))
		for j := range k1 {
			k1[j] += 2*k2[j] + 2*k3[j] + k4[j]
		}
		x = along(1.0/6, k1)
		see(x)
	}
	return x
}

// measlesWithVariations is S, E and I of measles, and then three columns of their variational equations.
func measlesWithVariations(amplitude float64) func(t float64, x []float64) []float64 {
	return func(t float64, x []float64) (rates []float64) {
		β := 1800e-6 * (1 + amplitude*math.Cos(2*math.Pi*t))
		for v := range slices.Chunk(x, 3) {
			births, infections := 0.0, β*(x[0]*v[2]+v[0]*x[2])
			if rates == nil {
				births, infections = 0.02e6, infections/2
			}
			rates = append(rates, births-infections-0.02*v[0], infections-35.86*v[1], 35.84*v[1]-100.02*v[2])
		}
		return rates
	}
}

func TestMeaslesCyclesAgreeWithTheVariationalEquations(t *testing.T) {
	for _, c := range []struct {
		amplitude float64
		years     int
		stable    bool
	}{{0.05, 1, true}, {0.2, 2, true}, {0.26, 4, true}, {0.28, 1, false}} {
		r := find(t, measles(c.amplitude))
		cycle := r.Cycle
		if cycle == nil || cycle.ForcingPeriods != c.years || cycle.Period != float64(c.years) || cycle.Stable != c.stable {
			t.Fatalf("at amplitude %g: %+v, %q", c.amplitude, cycle, r.Warnings)
		}
		if !c.stable {
			warns(t, r.Warnings, "no stable cycle was found")
		}
		start := []float64{cycle.People["S"], cycle.People["E"], cycle.People["I"], 1, 0, 0, 0, 1, 0, 0, 0, 1}
		least, most := math.Inf(1), 0.0
		end := rungeKutta(measlesWithVariations(c.amplitude), start, cycle.Period, 20_000*c.years, func(x []float64) {
			least, most = min(least, x[2]), max(most, x[2])
		})
		near(t, "S after a period", end[0], start[0], 1e-8)
		near(t, "I after a period", end[2], start[2], 1e-7)
		near(t, "the least I", cycle.Ranges["I"].Lower, least, 1e-6)
		near(t, "the greatest I", cycle.Ranges["I"].Upper, most, 1e-6)

		var eigen mat.Eigen
		eigen.Factorize(mat.NewDense(3, 3, end[3:]), mat.EigenNone)
		want := append(eigen.Values(nil), complex(math.Exp(-0.02*cycle.Period), 0)) // the last is that of R
		slices.SortStableFunc(want, func(a, b complex128) int { return int(1e9 * (cmplx.Abs(b) - cmplx.Abs(a))) })
		nearAll(t, "multipliers", cycle.Multipliers, want[:3], 1e-5)
	}
}

func TestNoCycleIsLongerThanAsked(t *testing.T) {
	r, err := equilibrium.Find(t.Context(), engine.Env{}, equilibrium.Request{Model: measles(0.2), MaxCyclePeriods: 1})
	if err != nil || r.Cycle.ForcingPeriods != 1 || r.Cycle.Stable || real(r.Cycle.Multipliers[0]) > -1 {
		t.Fatalf("want the annual cycle that has doubled its period, got %+v, %v", r, err)
	}
	warns(t, r.Warnings, "max_cycle_periods")
}

func TestAClosedPopulationHasTheSameCycleWithoutUnitMultipliers(t *testing.T) {
	closed := measles(0.2)
	closed.Compartments = append(closed.Compartments, model.Compartment{Name: "D"})
	closed.Flows[0].Rate = "0.02 * (S + E + I + R)"
	closed.Flows[7].Target = "D"
	got, want := findCycle(t, closed), findCycle(t, measles(0.2))
	near(t, "the peak", got.Ranges["I"].Upper, want.Ranges["I"].Upper, 1e-6)
	nearAll(t, "multipliers", got.Multipliers, want.Multipliers[1:], 1e-5)
	if !got.Stable {
		t.Error("the cycle is not stable")
	}
}

func TestSeasonsOfNoAmplitudeAreNoForcing(t *testing.T) {
	if r := find(t, measles(0)); r.Cycle != nil || !r.Endemic.Stable || len(r.Warnings) > 0 {
		t.Errorf("got %+v", r)
	}
}

func TestPangsCycle(t *testing.T) {
	c := findCycle(t, catalog.LogisticSEIR())
	near(t, "the period", c.Period, 30.41915575, 1e-8) // an independent solver's
	near(t, "the multiplier of R", real(c.Multipliers[2]), math.Exp(-0.02*c.Period), 1e-6)
	if !c.Stable || c.ForcingPeriods != 0 || c.Multipliers[0] != 1 {
		t.Errorf("got %+v", c)
	}
}

// The susceptible fall by some sixty powers of ten, which equal steps in their logarithms follow with ease.
func TestACycleThroughDeepTroughs(t *testing.T) {
	c := findCycle(t, with(catalog.LogisticSEIR(), values{"transmission_rate": 50}))
	start := []float64{math.Log(c.People["S"]), math.Log(c.People["E"]), math.Log(c.People["I"])}
	end := rungeKutta(func(_ float64, x []float64) []float64 {
		return []float64{0.6 - 0.8*math.Exp(x[0]) - 50*math.Exp(x[2]), 50*math.Exp(x[0]+x[2]-x[1]) - 0.22, 0.2*math.Exp(x[1]-x[2]) - 0.22}
	}, start, c.Period, 100_000, func([]float64) {})
	if !floats.EqualApprox(start, end, 1e-6) || !c.Stable || c.Ranges["S"].Lower > 1e-40 {
		t.Errorf("a period of %g takes %v to %v, and S through %v", c.Period, start, end, c.Ranges["S"])
	}
}

// ring has the circle of radius √a about (2, 2) as an orbit, with the period 2π and the multiplier exp(−4πa).
// I follows X and has no effect on it.
func ring(a, cubic float64) *model.Model {
	const growth = "(a + cubic * ((X - 2)^2 + (Y - 2)^2))"
	return custom("X Y I", values{"a": a, "cubic": cubic}, values{"X": 2, "Y": 2, "I": 1},
		"> X : "+growth+" * (X - 2) - (Y - 2)", "> Y : "+growth+" * (Y - 2) + (X - 2)", ">> I : X * I", "I > : I + I^2")
}

func TestACycleWithAClosedForm(t *testing.T) {
	for _, a := range []float64{0.1, 0.01} {
		m := ring(a, -1)
		m.InitialState["X"] = 2.5
		c := findCycle(t, m)
		near(t, "the period", c.Period, 2*math.Pi, 1e-8)
		near(t, "the radius", c.Ranges["Y"].Upper-2, math.Sqrt(a), 1e-7)
		nearAll(t, "multipliers", c.Multipliers[:2], []complex128{1, complex(math.Exp(-4*math.Pi*a), 0)}, 1e-6)
	}
}

// settlesOn checks that a long run of a forced model ends on the cycle, in one of its phases.
func settlesOn(t *testing.T, m *model.Model, c *equilibrium.Cycle, periods float64) {
	t.Helper()
	var times []float64
	for _, time := range c.Times {
		times = append(times, time+periods*c.Period)
	}
	run, cycle, parts := simulated(t, m, "I", times), column(c, "I"), len(times)-1
	best := math.Inf(1)
	for shift := 0; shift < parts; shift += parts / c.ForcingPeriods {
		worst := 0.0
		for i, x := range run {
			worst = max(worst, math.Abs(cycle[(i+shift)%parts]/x-1))
		}
		best = min(best, worst)
	}
	if !(best < 1e-5) || !c.Stable {
		t.Errorf("a long run is %g away from the cycle, whose multipliers are %v", best, c.Multipliers)
	}
}

func TestCyclesOfSchedulesCampaignsAndDelaysAreWhereARunSettles(t *testing.T) {
	terms, campaigns, latent, threshold := measles(0), measles(0), measles(0.1), measles(0.05)
	terms.Schedules = []model.Schedule{{Parameter: "beta", Times: []float64{0, 0.5, 0.7}, Values: []float64{2e-3, 1.3e-3, 1.9e-3}, Period: 1}}
	campaigns.Campaigns = []model.Campaign{{Source: "S", Target: "R", Fraction: new(0.2), Timing: model.Timing{Time: 0, Every: 4}}}
	threshold.Flows[1].Rate += " * (I > 200 ? 0.99 : 1)"
	latent.Flows = append(latent.Flows, model.Flow{Source: "S", Target: "R", Rate: "0.01 * delay(S, 1.3) * exp(-1e-3 * integral(I, 0.4))"})
	latent.Campaigns = []model.Campaign{{Source: "S", Target: "R", Fraction: new(0.02), Timing: model.Timing{Time: 0.5, Every: 1}}}
	for name, m := range map[string]*model.Model{"school terms": terms, "campaigns": campaigns, "delays": latent, "a threshold": threshold} {
		t.Run(name, func(t *testing.T) { settlesOn(t, m, findCycle(t, m), 300) })
	}
}

func TestDelayCyclesWithoutForcing(t *testing.T) {
	windowed := findCycle(t, windowedImmunity(10))
	delayed := findCycle(t, fixedImmunity(10))
	near(t, "the period", delayed.Period, windowed.Period, 1e-6)
	nearAll(t, "multipliers", delayed.Multipliers[:2], windowed.Multipliers[:2], 1e-4)

	const rows = 20_000
	times := floats.Span(make([]float64, rows+1), 400, 400+windowed.Period)
	run := simulated(t, fixedImmunity(10), "I", times)
	near(t, "I after a period", run[rows], run[0], 1e-6)
	near(t, "the least I", windowed.Ranges["I"].Lower, slices.Min(run), 1e-6)
	near(t, "the greatest I", windowed.Ranges["I"].Upper, slices.Max(run), 1e-6)
}

// With mass action and equal rates, the totals of the age model follow the seasonal one.
func TestAgeBandsCycleAsTheirTotalsDo(t *testing.T) {
	rates := values{"transmission_rate": 2e-8, "death_rate": 0.001}
	ages := findCycle(t, with(ageModel(t, catalog.Ages{MassAction: true}), rates))
	rates["vaccine_coverage"] = 0
	totals := findCycle(t, with(catalog.SeasonalSEIR(), rates))
	near(t, "the peak", ages.Ranges["I"].Upper, totals.Ranges["I"].Upper, 1e-6)
	near(t, "the leading multiplier", real(ages.Multipliers[0]), math.Exp(-0.012), 1e-4)
}
