package fit

import (
	"flag"
	"fmt"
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

var replicates = flag.Int("replicates", 40, "data sets for each row of the coverage study")

type share struct{ inside, all float64 }

func (s *share) add(interval *engine.Interval, truth float64) {
	if s.all++; interval != nil && interval.Lower <= truth && truth <= interval.Upper {
		s.inside++
	}
}

// TestCoverage fits simulated data, from wide bounds and a model that is far from the truth, and counts how
// often the 95% intervals hold the truth. A missing interval counts as a miss.
func TestCoverage(t *testing.T) {
	type values = map[string]float64
	const held = 6
	seasonal := values{"transmission_rate": 1.28e-9, "seasonal_amplitude": 0.5, "seasonal_phase": 1, "initial.E": 3000}
	seasonalBounds := []Unknown{
		between("transmission_rate", 5e-10, 3e-9), between("seasonal_amplitude", 0, 1), between("seasonal_phase", -3.15, 3.15), between("initial.E", 100, 1e5),
	}
	epidemic := values{"beta": 0.9, "gamma": 0.4, reportingFraction: 0.3}
	epidemicBounds := []Unknown{between("beta", 0.05, 10), between("gamma", 0.02, 5), {Name: reportingFraction}}
	for _, c := range []struct {
		name     string
		model    *model.Model
		truth    values
		estimate []Unknown
		count    int
		noise    Noise
		spread   float64
	}{
		{"seasonal, normal", catalog.SeasonalSEIR(), seasonal, seasonalBounds, 48, Normal, 500},
		{"seasonal, log-normal", catalog.SeasonalSEIR(), seasonal, seasonalBounds, 48, LogNormal, 0.2},
		{"seasonal, negative binomial", catalog.SeasonalSEIR(), seasonal, seasonalBounds, 48, NegativeBinomial, 20},
		{"outbreak, Poisson", sir(3, 1), epidemic, epidemicBounds, 24, Poisson, 0},
		{"outbreak, negative binomial", sir(3, 1), epidemic, epidemicBounds, 24, NegativeBinomial, 20},
	} {
		t.Run(c.name, func(t *testing.T) {
			truth, times := with(c.model, maps.Clone(c.truth)), every(1, c.count+held)
			delete(truth.Overrides, reportingFraction)
			means := simulated(truth, "cases", times)
			if reported, ok := c.truth[reportingFraction]; ok {
				floats.Scale(reported, means)
			}
			r0 := must(reproduction.Compute(t.Context(), engine.Env{}, reproduction.Request{Model: truth, SkipElasticities: true})).R0
			shares := map[string]*share{"Wald": {}, "profile": {}, "R0": {}, "forecast": {}}
			for seed := range uint64(*replicates) {
				r := run(t, Request{
					Model: c.model, Estimate: c.estimate, Starts: 8, Seed: uint32(seed), Profile: true, HoldOut: held,
					Observations: []Observations{{Output: "cases", Times: times, Values: scatter(means, c.noise, c.spread, seed), Noise: c.noise}},
				})
				for _, e := range r.Estimates {
					shares["Wald"].add(e.Interval, c.truth[e.Name])
					shares["profile"].add(e.ProfileInterval, c.truth[e.Name])
				}
				shares["R0"].add(r.R0Interval, r0)
				shares["forecast"].inside += r.Series[0].HoldOut.Coverage
				shares["forecast"].all++
			}
			// A small study is allowed its own sampling error.
			line, margin := "", max(3*math.Sqrt(0.95*0.05/float64(*replicates))-0.03, 0)
			for _, kind := range slices.Sorted(maps.Keys(shares)) {
				covered := shares[kind].inside / shares[kind].all
				if line += fmt.Sprintf("  %s %.1f%%", kind, 100*covered); covered < 0.90-margin || covered > 0.98+margin {
					t.Errorf("%s intervals hold the truth %.1f%% of the time", kind, 100*covered)
				}
			}
			t.Log(line)
		})
	}
}
