package plot

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strings"

	gplot "gonum.org/v1/plot"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// R0 draws the elasticities of R0 that are large enough to see.
func (Axes) R0(result *pb.ComputeR0Response) *Figure {
	f := &Figure{}
	var bars []bar
	for _, elasticity := range result.GetElasticities() {
		if math.Abs(elasticity.GetValue()) > 1e-6 {
			bars = append(bars, bar{elasticity.GetName(), elasticity.GetValue()})
		}
	}
	if len(bars) > 0 {
		f.add("What moves R0 = "+short(result.GetR0()), "elasticity (% change in R0 for a rise of 1%)", "").ranked(bars)
	}
	return f
}

type bar struct {
	name  string
	value float64
}

// ranked draws bars from the longest down.
func (p *panel) ranked(bars []bar) {
	const most = 40
	slices.SortStableFunc(bars, func(a, b bar) int { return cmp.Compare(math.Abs(b.value), math.Abs(a.value)) })
	if len(bars) > most {
		p.title += fmt.Sprintf(" (the largest %d of %d)", most, len(bars))
		bars = bars[:most]
	}
	var names []string
	var values []float64
	for _, b := range bars {
		label := fmt.Sprintf("%s: %.3g", b.name, b.value)
		if math.IsNaN(b.value) {
			label = b.name + ": undefined"
		}
		names, values = append(names, label), append(values, b.value)
	}
	p.bars(names, values)
}

var (
	regimes = map[pb.RegimeKind]struct {
		label string
		fill  color.NRGBA
	}{
		pb.RegimeKind_REGIME_KIND_ELIMINATION:         {"dies out", green},
		pb.RegimeKind_REGIME_KIND_STEADY:              {"steady", blue},
		pb.RegimeKind_REGIME_KIND_RECURRING_OUTBREAKS: {"recurring outbreaks", vermilion},
	}
	thresholdNames = map[pb.ThresholdKind]string{
		pb.ThresholdKind_THRESHOLD_KIND_ELIMINATION:        "R0 = 1",
		pb.ThresholdKind_THRESHOLD_KIND_HOPF_SUPERCRITICAL: "Hopf",
		pb.ThresholdKind_THRESHOLD_KIND_HOPF_SUBCRITICAL:   "subcritical Hopf",
	}
)

// Thresholds draws a bifurcation diagram, and R0 below it.
func (a Axes) Thresholds(request *pb.FindThresholdsRequest, result *pb.FindThresholdsResponse) *Figure {
	f := &Figure{stacked: true}
	names := request.GetParameters()
	if len(names) == 0 {
		return f
	}
	parameter := withUnit(strings.Join(names, " = "), a.parameterUnit(names[0]))
	diagram, reproduction := f.add("Long-run infection", parameter, "people infected"), f.add("R0", parameter, "new cases per case")
	for _, regime := range result.GetRegimes() {
		if look, ok := regimes[regime.GetKind()]; ok {
			reproduction.box(look.label, regime.GetLower(), regime.GetUpper(), math.Inf(-1), math.Inf(1), translucent(look.fill, 0.14))
		}
	}
	branch := result.GetBranch()
	pick := func(value func(i int, point *pb.BranchPoint) (float64, bool)) []float64 {
		values := make([]float64, len(branch))
		for i, point := range branch {
			var ok bool
			if values[i], ok = value(i, point); !ok {
				values[i] = math.NaN()
			}
		}
		return values
	}
	// The disease-free state is the stable one where R0 is below 1.
	stable := func(i int) bool {
		point := branch[min(max(i, 0), len(branch)-1)]
		return point.GetStable() || point.GetInfected() == 0 && point.GetR0() < 1
	}
	unstable := func(i int) bool { return !stable(i) && branch[min(max(i, 0), len(branch)-1)].R0 != nil }
	x := pick(func(_ int, p *pb.BranchPoint) (float64, bool) { return p.GetValue(), true })
	diagram.band("range of the cycle", x,
		pick(func(_ int, p *pb.BranchPoint) (float64, bool) { return p.GetCycle().GetLower(), p.GetCycle() != nil }),
		pick(func(_ int, p *pb.BranchPoint) (float64, bool) { return p.GetCycle().GetUpper(), p.GetCycle() != nil }),
		translucent(vermilion, 0.25))
	diagram.line("stable state", x, pick(func(i int, p *pb.BranchPoint) (float64, bool) {
		return p.GetInfected(), p.R0 != nil && stable(i)
	}), solid(blue))
	diagram.line("unstable state", x, pick(func(i int, p *pb.BranchPoint) (float64, bool) {
		return p.GetInfected(), p.R0 != nil && (unstable(i-1) || unstable(i) || unstable(i+1))
	}), dashed(blue))
	reproduction.level("", 1, thin(ink))
	reproduction.line("", x, pick(func(_ int, p *pb.BranchPoint) (float64, bool) { return p.GetR0(), p.R0 != nil }), solid(blue))
	for _, threshold := range result.GetThresholds() {
		diagram.upright("", threshold.GetValue(), thin(grey))
		diagram.title += fmt.Sprintf("; %s at %s", thresholdNames[threshold.GetKind()], short(threshold.GetValue()))
	}
	return f
}

// Equilibria draws the steady states, their eigenvalues, and the cycle if there is one.
func (a Axes) Equilibria(result *pb.FindEquilibriaResponse) *Figure {
	f := &Figure{}
	var compartments []string
	for _, output := range a.Model.GetOutputs() {
		if output.GetKind() == pb.OutputKind_OUTPUT_KIND_COMPARTMENT {
			compartments = append(compartments, output.GetName())
		}
	}
	title := "Steady states"
	if result.R0 != nil {
		title += ", R0 = " + short(result.GetR0())
	}
	states := f.add(title, "people (logarithmic scale; zeros are not shown)", "")
	states.rows(compartments)
	states.X.Tick.Marker = gplot.TickerFunc(powerTicks)
	spectrum := f.add("Leading eigenvalues", "growth rate (per "+a.timeUnit()+")", "frequency (radians per "+a.timeUnit()+")")
	spectrum.upright("", 0, thin(grey))
	for _, e := range []struct {
		*pb.Equilibrium
		name   string
		colour color.Color
		offset float64
	}{{result.GetDiseaseFree(), "disease-free", green, 0.1}, {result.GetEndemic(), "endemic", vermilion, -0.1}} {
		if e.Equilibrium == nil {
			continue
		}
		label, glyph := e.name+", stable", dot(e.colour)
		if !e.GetStable() {
			label, glyph = e.name+", unstable", ring(e.colour)
		}
		glyph.Radius = 3.5
		var people, rows, growth, frequency []float64
		for i, name := range compartments {
			people, rows = append(people, e.GetState()[name]), append(rows, e.offset-float64(i))
		}
		for _, eigenvalue := range e.GetEigenvalues() {
			growth, frequency = append(growth, eigenvalue.GetReal()), append(frequency, eigenvalue.GetImaginary())
		}
		states.points(label, logarithms(people), rows, glyph)
		spectrum.points(label, growth, frequency, glyph)
	}
	include(&states.X, math.Floor(states.X.Min), math.Ceil(states.X.Max))
	if len(result.GetCycle().GetOrbit().GetSeries()) > 0 {
		a.cycle(f, result.GetCycle(), result.GetEndemic())
	}
	return f
}

// cycle draws I, or else the compartment that swings most, over time and
// against the first compartment.
func (a Axes) cycle(f *Figure, cycle *pb.Cycle, endemic *pb.Equilibrium) {
	orbit := cycle.GetOrbit()
	swing := func(s *pb.Series) float64 {
		if s.GetName() == "I" {
			return math.Inf(1)
		}
		span := cycle.GetRanges()[s.GetName()]
		return 1 - span.GetLower()/span.GetUpper()
	}
	first := orbit.GetSeries()[0]
	shown := slices.MaxFunc(orbit.GetSeries(), func(a, b *pb.Series) int { return cmp.Compare(swing(a), swing(b)) })
	title, style := "Stable cycle", solid(blue)
	if !cycle.GetStable() {
		title, style = "Unstable cycle", dashed(blue)
	}
	across, up := withUnit(first.GetName(), "people"), withUnit(shown.GetName(), "people")
	course := a.overTime(f, fmt.Sprintf("%s of %s %ss", title, short(cycle.GetPeriod()), a.timeUnit()), up)
	course.line("", a.place(orbit.GetTimes()), shown.GetValues(), style)
	phase := f.add("Phase plane", across, up)
	phase.line("cycle", first.GetValues(), shown.GetValues(), style)
	if state := endemic.GetState(); state != nil {
		course.level("endemic state", state[shown.GetName()], thin(vermilion))
		phase.points("endemic state", []float64{state[first.GetName()]}, []float64{state[shown.GetName()]}, dot(vermilion))
	}
}
