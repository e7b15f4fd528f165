package system

import (
	"math"
	"slices"

	"github.com/rubeola-project/rubeola/engine/internal/graph"
)

// findSeasons collects the largest parts of the rates that depend on t and on no state.
func (b *builder) findSeasons() {
	g, time := b.g, b.g.Slot(b.equations.Time)
	rates := b.bare(b.equations.Rates)
	timed := g.Depends(func(slot int) bool { return slot == time })
	moving := g.Depends(func(slot int) bool { return slot > time })
	var seasons []graph.Node
	collect := func(nodes []graph.Node) {
		for _, n := range nodes {
			if timed[n] && !moving[n] {
				seasons, timed[n] = append(seasons, n), false
			}
		}
	}
	for _, n := range g.Needed(rates) {
		if moving[n] {
			collect(g.Args(n))
		}
	}
	collect(rates)
	b.UsesTime, b.seasons, b.seasonCount = len(seasons) > 0, g.Enclose(seasons), len(seasons)
}

// SeasonStep is the longest step that will not miss a part of the model's period. A built-in season is a
// sine, where a custom one may be a short pulse.
func (m *Model) SeasonStep() float64 {
	if m.Spec.Name == "" {
		return m.Spec.Period / 16
	}
	return m.Spec.Period / 4
}

// Repeats tests, at a few dozen times from t on, that the rates have the period that the model states.
func (m *Model) Repeats(t float64) bool {
	const samples = 13
	n, period := m.seasonCount, m.Spec.Period
	first, later, scale := make([]float64, samples*n), make([]float64, n), make([]float64, n)
	time := func(sample int) float64 { return t + period*(float64(sample)+1/math.Pi)/samples }
	for sample := range samples {
		m.evaluate(m.seasons, time(sample), nil, first[sample*n:][:n])
		for i := range scale {
			scale[i] = max(scale[i], math.Abs(first[sample*n+i]))
		}
	}
	// A period may be written to a few digits, as 365.25 or 52.1775 are, so later periods may drift a little.
	for _, periods := range []float64{1, 10, 100} {
		for sample := range samples {
			m.evaluate(m.seasons, time(sample)+periods*period, nil, later)
			for i, x := range later {
				if math.Abs(x-first[sample*n+i]) > 1e-4*periods*scale[i] {
					return false
				}
			}
		}
	}
	return true
}

// Swings reports that the rates change in the period from t on, as those of a seasonal model without amplitude do not.
func (m *Model) Swings(t float64) bool {
	const samples = 13
	first, later := make([]float64, m.seasonCount), make([]float64, m.seasonCount)
	m.evaluate(m.seasons, t, nil, first)
	for sample := 1.0; sample < samples; sample++ {
		if m.evaluate(m.seasons, t+m.Spec.Period*sample/samples, nil, later); !slices.Equal(first, later) {
			return true
		}
	}
	return false
}
