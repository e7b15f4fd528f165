package plot

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	gplot "gonum.org/v1/plot"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// Sweep draws what a whole sweep has to show: quantile bands over time,
// sensitivity bars, a curve over one factor or a map over two, and otherwise
// each measure against each factor.
func (a Axes) Sweep(request *pb.SweepRequest, result *pb.SweepResponse) *Figure {
	s := sweep{a, &Figure{}, request, result}
	summary := result.GetSummary()
	var banded []string
	for _, band := range summary.GetBands() {
		if name := band.GetOutput(); !slices.Contains(banded, name) {
			banded = append(banded, name)
			title := fmt.Sprintf("%s, in %d samples", name, summary.GetSamples()-summary.GetFailed())
			a.quantiles(a.overTime(s.Figure, title, a.outputUnit(name, band.GetTimes())), name, summary.GetBands())
		}
	}
	// A value measure has a column for each time, and its bands stand for them all.
	measures := slices.DeleteFunc(slices.Clone(summary.GetMeasures()), func(m *pb.MeasureSummary) bool {
		return len(banded) > 0 && strings.Contains(m.GetName(), "@")
	})
	for _, measure := range measures {
		values, factors := column(result.GetMeasures(), measure.GetName()), result.GetFactors()
		switch {
		case len(measure.GetPrcc()) > 0 || len(measure.GetSobolIndices()) > 0:
			s.correlations(measure)
			s.sobolIndices(measure)
		case len(values) == 0:
			s.distribution(measure)
		case len(factors) == 2 && request.GetDesign() == pb.Design_DESIGN_GRID:
			s.grid(measure.GetName(), values)
		default:
			for _, factor := range factors {
				s.against(factor, measure.GetName(), values)
			}
		}
	}
	return s.Figure
}

type sweep struct {
	Axes
	*Figure
	request *pb.SweepRequest
	result  *pb.SweepResponse
}

// measure finds the request's measure for a column. The names that the server
// gives are the kind and the output, as in peak(I).
func (s sweep) measure(name string) *pb.Measure {
	for _, m := range s.request.GetMeasures() {
		standard := strings.ToLower(strings.TrimPrefix(m.GetKind().String(), "MEASURE_KIND_"))
		if m.GetOutput() != "" {
			standard += "(" + m.GetOutput() + ")"
		}
		if cmp.Or(m.GetName(), standard) == name {
			return m
		}
	}
	return nil
}

func (s sweep) isR0(name string) bool {
	return s.measure(name).GetKind() == pb.MeasureKind_MEASURE_KIND_R0
}

func (s sweep) measureName(name string) string {
	if name == "r0" {
		return "R0"
	}
	return name
}

func (s sweep) measureLabel(name string) string {
	m, unit := s.measure(name), ""
	isStock := s.output(m.GetOutput()).GetKind() == pb.OutputKind_OUTPUT_KIND_COMPARTMENT
	isTotal := m.GetKind() == pb.MeasureKind_MEASURE_KIND_TOTAL
	switch isFlow := s.isFlow(m.GetOutput()); {
	case m.GetKind() == pb.MeasureKind_MEASURE_KIND_PEAK_TIME:
		unit = s.timeUnit() + "s"
	case m.GetKind() == pb.MeasureKind_MEASURE_KIND_FADE_OUT:
		unit = "probability"
	case isStock && isTotal:
		unit = "person-" + s.timeUnit() + "s"
	case isFlow && !isTotal:
		unit = "people per " + s.timeUnit()
	case isStock || isFlow:
		unit = "people"
	}
	return withUnit(s.measureName(name), unit)
}

// scaled returns where a factor's values stand on an axis.
func (s sweep) scaled(axis *gplot.Axis, factor *pb.Series) []float64 {
	if !slices.ContainsFunc(s.request.GetFactors(), func(f *pb.Factor) bool { return f.GetName() == factor.GetName() && f.GetLogarithmic() }) {
		return factor.GetValues()
	}
	axis.Tick.Marker = gplot.TickerFunc(powerTicks)
	return logarithms(factor.GetValues())
}

func (s sweep) against(factor *pb.Series, name string, values []float64) {
	p := s.add(s.measureName(name)+" against "+factor.GetName(), s.parameterLabel(factor.GetName()), s.measureLabel(name))
	x := s.scaled(&p.X, factor)
	if s.isR0(name) {
		p.level("R0 = 1", 1, dashed(grey))
	}
	if !slices.ContainsFunc(s.result.GetFactors(), func(f *pb.Series) bool { return !slices.IsSorted(f.GetValues()) }) { // The samples are one path.
		p.line("", x, values, solid(blue))
		return
	}
	var someX, someY []float64
	n := min(len(x), len(values))
	for i := range min(n, maxPoints) {
		at := i * n / min(n, maxPoints)
		someX, someY = append(someX, x[at]), append(someY, values[at])
	}
	label := ""
	if n > maxPoints {
		label = fmt.Sprintf("%d of %d samples", maxPoints, n)
	}
	p.points(label, someX, someY, dot(translucent(blue, 0.6)))
}

// grid draws a measure of two factors: a curve for each level of one if it has
// few, and otherwise a map.
func (s sweep) grid(name string, values []float64) {
	const few = 4
	across, by := s.result.GetFactors()[0], s.result.GetFactors()[1]
	if len(levels(across.GetValues())) < len(levels(by.GetValues())) {
		across, by = by, across
	}
	if len(levels(by.GetValues())) > few {
		s.surface(name, values)
		return
	}
	p := s.add(s.measureName(name)+", by "+s.parameterLabel(by.GetName()), s.parameterLabel(across.GetName()), s.measureLabel(name))
	curves := newSurface(by.GetValues(), s.scaled(&p.X, across), values)
	for i, level := range curves.x {
		p.line(short(level), curves.y, curves.z[i], solid(ordered.at(float64(i)/float64(max(1, len(curves.x)-1)))))
	}
	if s.isR0(name) {
		p.level("R0 = 1", 1, dashed(grey))
	}
}

func (s sweep) distribution(measure *pb.MeasureSummary) {
	x, y := []float64{measure.GetMinimum()}, []float64{0}
	for _, q := range measure.GetQuantiles() {
		x, y = append(x, q.GetValue()), append(y, q.GetProbability())
	}
	p := s.add("Quantiles of "+s.measureName(measure.GetName()), s.measureLabel(measure.GetName()), "share of samples at or below")
	p.points("", append(x, measure.GetMaximum()), append(y, 1), dot(blue))
}

func (s sweep) correlations(measure *pb.MeasureSummary) {
	var bars []bar
	for _, correlation := range measure.GetPrcc() {
		bars = append(bars, bar{correlation.GetName(), correlation.GetValue()})
	}
	if len(bars) > 0 {
		p := s.add("Sensitivity of "+s.measureName(measure.GetName()), "partial rank correlation", "")
		p.ranked(bars)
		include(&p.X, -1, 1)
	}
}

func (s sweep) sobolIndices(measure *pb.MeasureSummary) {
	if len(measure.GetSobolIndices()) == 0 {
		return
	}
	p := s.add("Sobol indices of "+s.measureName(measure.GetName()), "share of the variance", "")
	var names []string
	for i, index := range measure.GetSobolIndices() {
		row := -float64(i)
		names = append(names, index.GetName())
		p.box("alone", 0, index.GetFirstOrder(), row, row+0.35, blue)
		p.box("with interactions", 0, index.GetTotal(), row-0.35, row, vermilion)
		for j, interval := range []*pb.Interval{index.GetFirstOrderInterval(), index.GetTotalInterval()} {
			y := row + 0.175 - 0.35*float64(j)
			p.segment("95% interval", interval.GetLower(), interval.GetUpper(), y, y, solid(ink))
		}
	}
	p.rows(names)
	include(&p.X, 0, 1)
}
